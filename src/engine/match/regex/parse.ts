import { MAX_REGEX_DEPTH, MAX_REGEX_LENGTH, MAX_REGEX_REPEAT, MAX_REGEX_SIZE } from '../limits.ts';
import { ANY, ANY_BUT_NEWLINE, CharSet } from './char-set.ts';
import { Cursor, readCharacter, readClass, readClassEscape } from './characters.ts';
import { type Assertion, REPEATED, RegexError, sequence, sizeOf, type Tree } from './tree.ts';

/** The patterns that `<name>` can stand for. `flags` holds the letters in force where it stands, sorted. */
export type PatternSource = ReadonlyMap<string, { tree(flags: string): Tree }>;

export interface Parsed {
  tree: Tree;
  /** The patterns used, sorted. */
  patterns: string[];
  /** The patterns whose `<name>` stands inside a class, where it is only a list of characters. */
  bracketed: string[];
  warnings: string[];
}

const ESCAPED_ASSERTIONS: Readonly<Record<string, Assertion>> = {
  A: 'textStart',
  z: 'textEnd',
  b: 'wordEdge',
  B: 'noWordEdge',
};

const RUST_FLAGS: Readonly<Record<string, string>> = {
  x: 'remove it, with the spaces and comments that it allowed',
  u: 'remove it; \\w, \\d, \\s and \\b are ASCII, and \\p{L} matches any letter',
  R: "remove it; a line's trailing CR is already dropped",
};

const QUANTIFIER = /([*+?]|\{(0|[1-9]\d*)(,(0|[1-9]\d*)?)?\})(\??)/y;
const PLACEHOLDER = /<([\p{L}_][\p{L}\p{N}_[\]]*)>/uy;

export const bracketAdvice = (name: string): string =>
  `<${name}> inside [...] is a list of characters, not the pattern: write \\[<${name}>\\] to match brackets`;

class Parser {
  readonly used = new Set<string>();
  readonly bracketed = new Set<string>();
  readonly warnings = new Set<string>();
  private readonly cursor: Cursor;
  private depth = 0;

  constructor(
    source: string,
    private readonly patterns: PatternSource | undefined,
    private flags: string,
    private readonly captures: boolean,
  ) {
    this.cursor = new Cursor(source);
  }

  whole(): Tree {
    const tree = this.choice();
    if (!this.cursor.done) this.cursor.fail('this ) closes no group: write \\) for a literal parenthesis');
    return tree;
  }

  private get fold(): boolean {
    return this.flags.includes('i');
  }

  private choice(): Tree {
    const options = [this.branch()];
    while (this.cursor.take('|')) options.push(this.branch());
    return options.length === 1 ? (options[0] as Tree) : { kind: 'choice', options };
  }

  private branch(): Tree {
    const { cursor } = this;
    const items: Tree[] = [];
    while (!cursor.done && !cursor.sees('|') && !cursor.sees(')')) {
      const start = cursor.at;
      const quantifier = cursor.read(QUANTIFIER);
      if (quantifier) items.push(this.repeat(items.pop(), quantifier, start));
      else for (const atom of this.atoms()) items.push(atom);
    }
    return sequence(items);
  }

  private repeat(body: Tree | undefined, quantifier: RegExpExecArray, start: number): Tree {
    const cursor: Cursor = this.cursor;
    const [written, operator = '', least, comma, most, lazy] = quantifier;
    if (!body) cursor.fail(`${written} has nothing to repeat: write \\${operator[0]} for the character`, start);
    if (cursor.peek(QUANTIFIER)) {
      cursor.fail('one repetition cannot follow another: drop one, or group the first, as in (?:a+)+');
    }
    const min = Number(least ?? (operator === '+' ? 1 : 0));
    const open = comma === ',' || operator === '*' || operator === '+';
    const max = open ? Number.POSITIVE_INFINITY : Number(most ?? least ?? 1);
    if (min > max) cursor.fail(`${operator} runs backwards: put the smaller number first`, start);
    if ((open ? min : max) > MAX_REGEX_REPEAT) {
      cursor.fail(`${operator} repeats more than ${MAX_REGEX_REPEAT} times: use + or *`, start);
    }
    return { kind: 'repeat', body, min, max, greedy: (lazy === '?') === this.flags.includes('U') };
  }

  /** Reads one item; none for `(?i)`, and one for each character of `\Q...\E`. */
  private atoms(): Tree[] {
    const { cursor } = this;
    if (cursor.sees('(')) return this.group();
    const quoted = cursor.read(/\\Q(.*?)(?:\\E|$)/sy);
    if (quoted) return [...(quoted[1] as string)].map((text) => ({ kind: 'text', text, fold: this.fold }));
    return [this.assertion() ?? this.set() ?? this.placeholder() ?? this.character()];
  }

  private assertion(): Tree | undefined {
    const { cursor } = this;
    const lines = this.flags.includes('m');
    if (cursor.take('^')) return { kind: 'assert', assertion: lines ? 'lineStart' : 'textStart' };
    if (cursor.take('$')) return { kind: 'assert', assertion: lines ? 'lineEnd' : 'textEnd' };
    const half = cursor.peek(/\\b\{(?:start|end)(?:-half)?\}/y);
    if (half) cursor.fail(`${half[0]} is Rust-only syntax: write \\b`);
    const assertion = ESCAPED_ASSERTIONS[cursor.read(/\\([AzbB])/y)?.[1] ?? ''];
    return assertion && { kind: 'assert', assertion };
  }

  private set(): Tree | undefined {
    const { cursor } = this;
    if (cursor.take('.')) return { kind: 'set', set: this.flags.includes('s') ? ANY : ANY_BUT_NEWLINE };
    const part = readClassEscape(cursor);
    if (part) return { kind: 'set', set: new CharSet([part], false, this.fold) };
    if (!cursor.sees('[')) return undefined;
    const start = cursor.at;
    const set = readClass(cursor, this.fold);
    for (const [, name = ''] of cursor.source.slice(start, cursor.at).matchAll(/<([^<>]+)>/g)) {
      if (!this.patterns?.has(name)) continue;
      this.bracketed.add(name);
      this.warnings.add(bracketAdvice(name));
    }
    return { kind: 'set', set };
  }

  private placeholder(): Tree | undefined {
    const { cursor, patterns } = this;
    const found = patterns && cursor.peek(PLACEHOLDER);
    if (!found) return undefined;
    const [written, name = ''] = found;
    const pattern = patterns.get(name);
    if (!pattern) {
      const known = [...patterns.keys()].map((other) => `<${other}>`).join(', ') || 'none';
      this.warnings.add(
        `${written} is no pattern (defined: ${known}), so it matches that very text: define it, or write [<]${name}> if that is meant`,
      );
      return undefined;
    }
    if (this.used.has(name) && this.captures) {
      cursor.fail(`${written} is used twice: split the regex in two, or define a second pattern for the other place`);
    }
    this.used.add(name);
    cursor.take(written);
    return { kind: 'capture', name, body: pattern.tree(this.flags) };
  }

  private character(): Tree {
    const { cursor } = this;
    const loose = cursor.peek(/\{(?=[ ,]*\d)[\d ]*(?:,[\d ]*)?\}/y);
    if (loose) {
      cursor.fail(`${loose[0]} is not a repetition in RE2: write it as {0,5} with no spaces, or \\{ for a brace`);
    }
    if (cursor.peek(/\\<(?:\w|\\w)/y)) {
      this.warnings.add('\\< matches a literal <, not the start of a word: write \\b for that, or [<] to be plain');
    }
    return { kind: 'text', text: String.fromCodePoint(readCharacter(cursor)), fold: this.fold };
  }

  private group(): Tree[] {
    const cursor: Cursor = this.cursor;
    const start = cursor.at;
    const outer = this.flags;
    this.refuseUnsupportedGroup();
    const name = cursor.read(/\(\?P?<([\p{L}\p{N}_]+)>/uy)?.[1];
    const flags = name === undefined ? cursor.read(/\(\?([a-zA-Z]*)(?:-([a-zA-Z]+))?([:)])/y) : null;
    if (flags) {
      this.setFlags(flags[1] ?? '', flags[2] ?? '', start);
      if (flags[3] === ')') return [];
    } else if (name === undefined) {
      if (cursor.sees('(?')) cursor.fail('unknown kind of group: write (...), (?:...), (?i:...) or (?P<name>...)');
      cursor.take('(');
    }
    if (++this.depth > MAX_REGEX_DEPTH) cursor.fail(`groups nest more than ${MAX_REGEX_DEPTH} deep`, start);
    const body = this.choice();
    if (!cursor.take(')')) cursor.fail('this ( is never closed: add ), or write \\( for a literal parenthesis', start);
    this.depth--;
    this.flags = outer;
    if (!this.captures) return [body];
    if (name === 'repeated' && this.patterns) return [{ kind: 'capture', name: REPEATED, body }];
    if (name !== undefined && this.patterns?.has(name)) {
      this.warnings.add(`the group named ${name} does not fill the pattern: write <${name}> in its place`);
    }
    return [body];
  }

  private refuseUnsupportedGroup(): void {
    const { cursor } = this;
    const look = cursor.peek(/\(\?<?[=!]/y);
    if (look) {
      cursor.fail(
        `lookaround such as ${look[0]}...) is not supported: match the text itself, or leave values out with ignore or ignoreregex, or lines with exclude`,
      );
    }
    if (cursor.sees('(?P=')) {
      cursor.fail('backreferences such as (?P=name) cannot be matched in linear time: repeat the expression instead');
    }
  }

  private setFlags(on: string, off: string, start: number): void {
    for (const flag of on + off) {
      const advice = RUST_FLAGS[flag];
      if (advice) this.cursor.fail(`the flag (?${flag}) is Rust-only syntax: ${advice}`, start);
      if (!'imsU'.includes(flag)) this.cursor.fail(`unknown flag (?${flag}): the flags are i, m, s and U`, start);
    }
    this.flags = [...'Uims'].filter((flag) => (this.flags + on).includes(flag) && !off.includes(flag)).join('');
  }
}

/** Reads RE2 syntax, or throws a `RegexError`. Without `patterns`, `<name>` is plain text and nothing captures. */
export function parseRegex(source: string, patterns?: PatternSource, flags = ''): Parsed {
  return parseWith(new Parser(source, patterns, flags, true), source);
}

/** For a regex that only tests a line. There `<name>` is any value of the pattern, and may stand several times. */
export function parseUncapturing(source: string, patterns: PatternSource): Parsed {
  return parseWith(new Parser(source, patterns, '', false), source);
}

function parseWith(parser: Parser, source: string): Parsed {
  if (source.length > MAX_REGEX_LENGTH) {
    throw new RegexError(`the regex is longer than ${MAX_REGEX_LENGTH} characters: split it in several`);
  }
  if (/\p{Surrogate}/u.test(source)) throw new RegexError('the regex holds half of a UTF-16 surrogate pair');
  const tree = parser.whole();
  if (sizeOf(tree) > MAX_REGEX_SIZE) {
    throw new RegexError(`the regex has over ${MAX_REGEX_SIZE} parts once its {n,m} are written out: use + or *`);
  }
  return { tree, patterns: [...parser.used].sort(), bracketed: [...parser.bracketed], warnings: [...parser.warnings] };
}
