import type { PatternRule } from '../rules.ts';
import { greedyCuts } from './address-cuts.ts';
import { doubledBackslash } from './doubled-backslash.ts';
import { patternTree } from './pattern-check.ts';
import { bracketAdvice, type Parsed, type PatternSource, parseRegex, parseUncapturing } from './regex/parse.ts';
import { checkWithRe2 } from './regex/re2.ts';
import { Regex } from './regex/regex.ts';
import { RegexError, sequence, type Tree } from './regex/tree.ts';

export interface RegexReport {
  /** The patterns that the regex uses, sorted. */
  patterns: string[];
  errors: string[];
  warnings: string[];
}

/** A broken pattern is `checkPattern`'s to report, and must not be blamed on every regex that uses it. */
function treeOrEmpty(rule: PatternRule, flags: string): Tree {
  try {
    return patternTree(rule, flags);
  } catch (error) {
    if (error instanceof RegexError) return sequence([]);
    throw error;
  }
}

const patternSource = (patterns: readonly PatternRule[]) =>
  new Map(patterns.map((rule) => [rule.name, { tree: (flags: string) => treeOrEmpty(rule, flags) }]));

/** Checks a filter's regex. One that has no errors is fit for a `Matcher`. */
export function inspectRegex(source: string, patterns: readonly PatternRule[]): RegexReport {
  return inspect(source, patterns, (known) => {
    const parsed = parseRegex(source, known);
    return { ...parsed, warnings: [...parsed.warnings, ...greedyCuts(parsed.tree)] };
  });
}

/** A regex that matches all of these asks for nothing in a line. */
const UNLIKE_LINES = ['x', ' ', '0', '{"}', 'Dec 21 10:00:00 web1 app[1]: login failed'];

/** Checks a regex of `exclude`. */
export function inspectExclusion(source: string, patterns: readonly PatternRule[]): RegexReport {
  return inspect(source, patterns, (known) => {
    const parsed = parseUncapturing(source, known);
    const regex = new Regex(parsed.tree);
    if (UNLIKE_LINES.every((line) => regex.test(line))) {
      throw new RegexError('this regex excludes every line, so the filter would never count: look for a stray | or *');
    }
    return parsed;
  });
}

function inspect(
  source: string,
  patterns: readonly PatternRule[],
  parse: (known: PatternSource) => Parsed,
): RegexReport {
  const known = patternSource(patterns);
  const doubled = doubledBackslash(source);
  try {
    const parsed = parse(known);
    checkWithRe2(source);
    const warnings = [...(doubled ? [doubled] : []), ...parsed.warnings];
    return { patterns: parsed.patterns, errors: [], warnings };
  } catch (error) {
    if (!(error instanceof RegexError)) throw error;
    // The patterns are guessed from the text, so that the user is not also told that they are missing.
    const named = [...known.keys()].filter((name) => source.includes(`<${name}>`));
    return { patterns: named.sort(), errors: [doubled ? `${error.message}; ${doubled}` : error.message], warnings: [] };
  }
}

/** Why a regex fails to capture a pattern that it names, if brackets around the name are the cause. */
export function bracketMistake(source: string, patterns: readonly PatternRule[]): string | undefined {
  if (inspectRegex(source, patterns).errors.length > 0) return undefined;
  const parsed = parseRegex(source, patternSource(patterns));
  const lost = parsed.bracketed.find((name) => !parsed.patterns.includes(name));
  if (lost === undefined) return undefined;
  const doubled = doubledBackslash(source);
  return doubled ? `${bracketAdvice(lost)}; ${doubled}` : bracketAdvice(lost);
}
