/** fail2ban cuts the date out of a line before it matches. Our regexes see the whole line, so they get it back. */
import { Untranslatable } from '../notes.ts';
import { canBeEmpty, isAnchor, isAnyText, isChar, type Node, replace, rewrite, takes, within } from './nodes.ts';
import { printRegex } from './print.ts';
import { parsePython } from './python-regex.ts';

/** The dates of a jail's lines. `forms` is empty if nothing is cut. */
export interface Dates {
  /** Regexes for what is cut. */
  forms: string[];
  /** `journal`: before each line, with a space after it that fail2ban does not see either. */
  place: 'journal' | 'start' | 'anywhere';
}

export const JOURNAL_DATES: Dates = { forms: [String.raw`\w{3} +\d+ \d\d:\d\d:\d\d `], place: 'journal' };

const ZONE = String.raw`(?: ?(?:Z|UTC|GMT|[+-]?\d\d:?\d\d))?`;
/** Syslog's, ISO 8601, ctime's and those of web servers. ctime's year passes for a zone. */
const USUAL = String.raw`(?:\w{3} +){0,2}\d[\w/.-]*[ :T]+\d\d?:\d\d:\d\d(?:[.,]\d+)?${ZONE}`;
const EPOCH = String.raw`\d{10}(?:\d{3}){0,2}(?:\.\d+)?`;
const TAI64N = String.raw`@[\da-f]{24}`;
/** fail2ban knows these too. They would make every regex longer, so they are added only for a log that starts so. */
const RARE = [String.raw`\w{3} \d\d?, \d{4} \d\d?:\d\d:\d\d [AP]M`, String.raw`\d\d:\d\d:\d\d`, EPOCH, TAI64N];

const NAMED: Record<string, string> = { DEFAULT: USUAL, DATE: USUAL, ISO8601: USUAL, EPOCH, LEPOCH: EPOCH, TAI64N };

/** The directives of `strptime`, by their letters. */
const DIRECTIVES: [letters: string, regex: string][] = [
  ['Y', String.raw`\d{4}`],
  ['ymdHIMSUWw', String.raw`\d\d?`],
  ['ekl', String.raw` ?\d\d?`],
  ['fj', String.raw`\d+`],
  ['aAbB', String.raw`[^\s\d/:-]+`],
  ['p', '[AaPp][Mm]'],
  ['zZ', String.raw`(?:[A-Z]{1,5}|[+-]\d\d(?::?\d\d)?)`],
  ['%', '%'],
];

/** `datepattern` has one pattern a line. `sample` holds some lines of the log. */
export function datesOf(datepattern: string | undefined, sample: readonly string[]): Dates {
  const patterns = (datepattern ?? '{DEFAULT}').split('\n').map((line) => line.trim());
  const cutting = patterns.filter((pattern) => pattern !== '' && pattern !== '{NONE}');
  const startsLine = (form: string): boolean => {
    const atStart = new RegExp(`^\\W{0,2}(?:${form})\\b`);
    return sample.some((line) => atStart.test(line));
  };
  const forms = cutting.map(formOf).flatMap((form) => (form === USUAL ? [...RARE.filter(startsLine), form] : [form]));
  const atStart = cutting.every((pattern) => /^(?:\{\^LN-BEG\}|\^(?!.*\((?!\?)))/.test(pattern));
  return { forms: [...new Set(forms)], place: atStart ? 'start' : 'anywhere' };
}

function formOf(pattern: string): string {
  const bare = pattern.replace(/^(?:\{\^LN-BEG\}|\{UNB\}|\{\*WD-BEG\}|\^|\*\*)+|(?:\{\*WD-END\}|\*\*)$/g, '');
  const whole = /^\{?(\w*)\}?$/.exec(bare)?.[1]?.toUpperCase();
  const known = whole === undefined ? undefined : NAMED[whole || 'DEFAULT'];
  if (known) return known;
  const source = bare.replace(/%(?:Ex)?(.)|\{([A-Z][A-Z\d]*)\}/g, (written, letter, name) => {
    const regex = name ? NAMED[name] : DIRECTIVES.find(([letters]) => letters.includes(letter))?.[1];
    if (regex === undefined) throw new Untranslatable('datepattern', `has ${written}, which is not known`);
    return regex;
  });
  // A backreference makes two separators agree. Each may as well match alone.
  const groupNamed = (name: string): string | undefined => new RegExp(`\\(\\?P<${name}>([^()]*)\\)`).exec(source)?.[1];
  const nodes = parsePython(source.replace(/\(\?P=(\w+)\)/g, (_, name) => `(?:${groupNamed(name) ?? '.'})`));
  // If the pattern has a group, only that is cut.
  const group = within(nodes).find((node) => node.kind === 'group' && node.tag === 'CAPTURE');
  const cut: Node[] = group?.kind === 'group' ? [{ kind: 'group', options: group.options }] : nodes;
  return printRegex(replace(cut, (node) => (node.kind === 'look' || isAnchor(node, '^') ? [] : [node])));
}

/** What is left of `[date]`, `"date"` and the like. */
const PAIRS = ['[]', '""', "''", '()', '||', '  ', '= '];

/** Lets the date stand wherever the regex shows that it was cut out. */
export function withDates(nodes: readonly Node[], { forms, place }: Dates): Node[] {
  if (forms.length === 0) return [...nodes];
  const date: Node = { kind: 'raw', source: place === 'journal' ? forms.join() : `(?:${forms.join('|')})?` };
  const fitsAfter = (node: Node, rest: readonly Node[]): boolean => {
    if (isAnchor(node, '^')) return !isAnyText(rest[0]) && (place === 'journal' || startsWithGap(rest));
    if (place === 'journal' || node.kind !== 'char') return false;
    const closers = PAIRS.filter((pair) => pair[0] === node.char && (place !== 'start' || pair === '[]'));
    const closer = rest.findIndex((next) => !canBeEmpty(next));
    const between = within(rest.slice(0, closer));
    const takesDate = between.some((inner) => takes(inner, ' ') && takes(inner, '0'));
    // Two quotes with a field between them are a value, unless the field is empty.
    const isValue = node.char !== '[' && closer > 0;
    return !takesDate && !isValue && closers.some((pair) => isChar(rest[closer], pair.slice(1)));
  };
  return rewrite(nodes, (sequence) =>
    sequence.flatMap((node, index) => (fitsAfter(node, sequence.slice(index + 1)) ? [node, date] : [node])),
  );
}

/** Whether the nodes can begin with what follows a date: a space or a mark. */
function startsWithGap(nodes: readonly Node[]): boolean {
  for (const node of nodes) {
    if (isChar(node, ':,;|-') || takes(node, ' ') || takes(node, '\t')) return true;
    if (node.kind === 'repeat' && startsWithGap([node.body])) return true;
    if (node.kind === 'group' && node.options.some(startsWithGap)) return true;
    if (!canBeEmpty(node)) return false;
  }
  return false;
}
