import type { PatternRule } from '../rules.ts';
import { type Address, bitsOf, familyOf, parseAddress, parseNetwork } from './address.ts';
import { parseRegex } from './regex/parse.ts';
import { checkWithRe2 } from './regex/re2.ts';
import { Regex } from './regex/regex.ts';
import { anchored, RegexError, type Tree } from './regex/tree.ts';

export interface PatternProblem {
  /** The config key at fault, or `name` for the pattern's own name. */
  key: string;
  /** The entry at fault, when the key holds a list. */
  index?: number;
  message: string;
}

const NEEDS_IP_TYPE = 'needs a pattern of type ip, ipv4 or ipv6: set type in place of regex';
const ADDRESS_KINDS = { ip: 'an IP address', ipv4: 'an IPv4 address', ipv6: 'an IPv6 address' };

export const fitsType = (address: Address, type: PatternRule['type']): boolean =>
  type === 'ip' || type === (familyOf(address) === 4 ? 'ipv4' : 'ipv6');

/** What a pattern matches under a regex's `flags`. */
export function patternTree({ type, regex }: PatternRule, flags: string): Tree {
  return type === 'regex' ? parseRegex(regex ?? '', undefined, flags).tree : { kind: 'address', type };
}

function regexProblem(source: string): string | undefined {
  try {
    parseRegex(source);
    checkWithRe2(source);
    return undefined;
  } catch (error) {
    if (error instanceof RegexError) return error.message;
    throw error;
  }
}

function nameProblem(name: string): string | undefined {
  if (/^[\p{L}_][\p{L}\p{N}_[\]]*$/u.test(name)) return undefined;
  return `${JSON.stringify(name)} cannot name a pattern: use letters, digits and _, and do not start with a digit`;
}

function definitionProblem({ type, regex }: PatternRule): string | undefined {
  if (type === 'regex') return regex ? regexProblem(regex) : 'a pattern needs a regex, or a type: ip, ipv4 or ipv6';
  return regex === undefined ? undefined : `a pattern of type ${type} takes no regex: remove one of the two`;
}

function ignoredAddressProblem(entry: string, type: keyof typeof ADDRESS_KINDS): string | undefined {
  const address = parseAddress(entry);
  if (address && fitsType(address, type)) return undefined;
  const advice = parseNetwork(entry) ? 'list networks under ignorecidr' : 'correct or remove it';
  return `${JSON.stringify(entry)} is not ${ADDRESS_KINDS[type]}, so it would never be ignored: ${advice}`;
}

function ignoreProblems(rule: PatternRule): (string | undefined)[] {
  const { type, ignore } = rule;
  if (type !== 'regex') return ignore.map((entry) => ignoredAddressProblem(entry, type));
  if (definitionProblem(rule)) return [];
  const whole = new Regex(anchored(patternTree(rule, '')));
  return ignore.map((entry) =>
    whole.test(entry)
      ? undefined
      : `${JSON.stringify(entry)} does not match the pattern's regex, so it would never be ignored: correct it, or use ignoreregex`,
  );
}

function networkProblem(entry: string, type: PatternRule['type']): string | undefined {
  if (type === 'regex') return `ignorecidr ${NEEDS_IP_TYPE}`;
  const quoted = JSON.stringify(entry);
  const [base = '', length] = entry.split('/');
  const address = parseAddress(base);
  if (!address) {
    const advice = base.includes(':::') ? `it has three colons in a row, so write ${entry.replace(/:{3,}/, '::')}` : '';
    return `${quoted} is not a network: ${advice || 'write one such as 192.0.2.0/24 or 2001:db8::/32'}`;
  }
  const bits = bitsOf(address);
  if (length === undefined) return `${quoted} has no prefix length: write ${entry}/${bits}, or list it under ignore`;
  if (!parseNetwork(entry)) return `${quoted} is not a network: write an address, / and a length from 0 to ${bits}`;
  if (fitsType(address, type)) return undefined;
  return `${quoted} is an IPv${familyOf(address)} network, but the pattern's type is ${type}: remove it, or use type ip`;
}

function maskProblem(length: number | undefined, family: 4 | 6, type: PatternRule['type']): string | undefined {
  if (length === undefined) return undefined;
  const key = `ipv${family}mask`;
  if (type === 'regex') return `${key} ${NEEDS_IP_TYPE}`;
  if (type !== 'ip' && type !== `ipv${family}`)
    return `${key} does nothing for type ${type}: remove it, or use type ip`;
  const bits = family === 4 ? 32 : 128;
  if (Number.isInteger(length) && length >= 0 && length <= bits) return undefined;
  return `${key} must be a whole number from 0 to ${bits}, not ${length}`;
}

/** Everything that is wrong with a pattern. */
export function checkPattern(rule: PatternRule): PatternProblem[] {
  const one = (key: string, message: string | undefined): PatternProblem[] => (message ? [{ key, message }] : []);
  const each = (key: string, messages: (string | undefined)[]): PatternProblem[] =>
    messages.flatMap((message, index) => (message ? [{ key, index, message }] : []));
  const networkProblems = rule.ignorecidr.map((entry) => networkProblem(entry, rule.type));
  return [
    ...one('name', nameProblem(rule.name)),
    ...one('regex', definitionProblem(rule)),
    ...each('ignore', ignoreProblems(rule)),
    ...each('ignoreregex', rule.ignoreregex.map(regexProblem)),
    ...each('ignorecidr', networkProblems),
    ...one('ipv4mask', maskProblem(rule.ipv4mask, 4, rule.type)),
    ...one('ipv6mask', maskProblem(rule.ipv6mask, 6, rule.type)),
  ];
}
