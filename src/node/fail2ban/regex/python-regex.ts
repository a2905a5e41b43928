/** Reads a regex in the syntax of Python's `re`, with fail2ban's tags. */
import { MAX_REGEX_DEPTH, MAX_REGEX_LENGTH } from '../../../engine/match/limits.ts';
import { Untranslatable } from '../notes.ts';
import { END, type Node, START } from './nodes.ts';

const CONTROLS: Record<string, string> = { a: '\x07', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

/** Tags that stand for a fixed regex. */
const FIXED_TAGS: Record<string, string> = { CIDR: '\\d+', 'F-PORT/': '\\w+', 'F-MLFFORGET/': '' };

/** The groups and tags that hold the offender, with the tag that says the same. */
const ADDRESS_GROUPS: Record<string, string> = { HOST: 'HOST', IP4: 'IP4', IP6: 'IP6', DNS: 'DNS' };

const invalid = (what: string): Untranslatable => new Untranslatable('invalid', `is no valid regex: ${what}`);
const severalLines = (): Untranslatable => new Untranslatable('several-lines', 'spans several lines');

class Parser {
  #at = 0;
  #depth = 0;

  constructor(
    private readonly source: string,
    private flags: string,
  ) {}

  whole(): Node[] {
    const options = this.#choice();
    if (this.#at < this.source.length) throw invalid('a group is closed that was never opened');
    return options.length === 1 ? options.flat() : [{ kind: 'group', options }];
  }

  #read(form: RegExp): RegExpExecArray | null {
    form.lastIndex = this.#at;
    const found = form.exec(this.source);
    if (found) this.#at = form.lastIndex;
    return found;
  }

  #choice(): Node[][] {
    const options = [this.#sequence()];
    while (this.#read(/\|/y)) options.push(this.#sequence());
    return options;
  }

  #sequence(): Node[] {
    const nodes: Node[] = [];
    for (;;) {
      if (this.flags.includes('x')) this.#read(/(?:\s|#.*)+/y);
      if (this.#read(/$|(?=[|)]|<\/F-\w+>)/y)) return nodes;
      const count = this.#read(/(?:([*+?])|\{(\d+)\}|\{(\d*),(\d*)\})([?+]?)/y);
      if (!count) {
        nodes.push(...this.#atom());
        continue;
      }
      const [, sign, exact, least, most, manner] = count;
      const body = nodes.pop();
      if (!body) throw invalid('a repetition has nothing to repeat');
      if (manner === '+') throw new Untranslatable('syntax', 'has a possessive repetition');
      const min = sign ? Number(sign === '+') : Number(exact ?? least);
      const max = sign === '?' ? 1 : Number(exact || most || Infinity);
      nodes.push({ kind: 'repeat', body, min, max, lazy: manner === '?' });
    }
  }

  #atom(): Node[] {
    const fold = this.flags.includes('i');
    if (this.#read(/\(\?#[^)]*\)|\(\?[aiLmsux]+\)/y)) return [];
    if (this.#read(/\(/y)) return [this.#group()];
    if (this.#read(/\^|\\A/y)) return [START];
    if (this.#read(/\$|\\[Zz]/y)) return [END];
    const edge = this.#read(/\\[bB]/y)?.[0];
    if (edge) return [{ kind: 'assert', source: edge as '\\b' | '\\B' }];
    const set = this.#read(/\.|\\[dDsSwW]/y)?.[0] ?? (this.#read(/\[/y) && this.#class());
    if (set) return [{ kind: 'set', source: set, fold }];
    const tag = this.#read(/<(HOST|ADDR|IP[46]|DNS|SUBNET|CIDR|SKIPLINES|F-\w+\/?)>/y)?.[1];
    if (tag) return [this.#tag(tag)];
    if (this.#read(/\\(?![0-3][0-7]{2})[1-9]/y)) throw new Untranslatable('backreference', 'has a backreference');
    return [{ kind: 'char', char: this.#character(), fold }];
  }

  #tag(name: string): Node {
    if (name === 'SKIPLINES') throw severalLines();
    if (name === 'F-ID/') return { kind: 'group', tag: 'ID', options: [parsePython('\\S+')] };
    const fixed = FIXED_TAGS[name];
    if (fixed !== undefined) return { kind: 'group', options: [parsePython(fixed)] };
    if (name.endsWith('/')) throw new Untranslatable('syntax', 'has a tag that is not known');
    if (!name.startsWith('F-')) return { kind: 'address', tag: name };
    return named(name.slice(2), this.#inside(/<\/F-\w+>/y));
  }

  #group(): Node {
    const look = this.#read(/\?(<?)([=!])/y);
    if (look) {
      const body: Node[] = [{ kind: 'group', options: this.#inside(/\)/y) }];
      return { kind: 'look', behind: look[1] === '<', negative: look[2] === '!', body };
    }
    if (this.#read(/\?P=/y)) throw new Untranslatable('backreference', 'has a backreference');
    if (this.#read(/\?\(/y)) throw new Untranslatable('backreference', 'has a condition on an earlier group');
    if (this.#read(/\?>/y)) throw new Untranslatable('syntax', 'has an atomic group');
    const name = this.#read(/\?P<(\w+)>/y)?.[1];
    if (name) return named(name.toUpperCase().replace(/^FID$/, 'ID'), this.#inside(/\)/y));
    const flags = this.#read(/\?([aiLmsux]*)(?:-([imsx]+))?:/y);
    if (!flags) return { kind: 'group', tag: 'CAPTURE', options: this.#inside(/\)/y) };
    const outer = this.flags;
    this.flags = [...outer, ...(flags[1] ?? '')].filter((flag) => !flags[2]?.includes(flag)).join('');
    const options = this.#inside(/\)/y);
    this.flags = outer;
    return { kind: 'group', options };
  }

  #inside(end: RegExp): Node[][] {
    if (++this.#depth > MAX_REGEX_DEPTH) throw invalid(`groups nest more than ${MAX_REGEX_DEPTH} deep`);
    const options = this.#choice();
    if (!this.#read(end)) throw invalid('a group is never closed');
    this.#depth--;
    return options;
  }

  /** In Python a `]` that comes first is a member, and so is any `[`. */
  #class(): string {
    let source = this.#read(/\^/y) ? '[^' : '[';
    do {
      const shorthand = this.#read(/\\[dDsSwW]/y)?.[0];
      source += shorthand ?? this.#member();
      if (!shorthand && this.#read(/-(?!\])/y)) source += `-${this.#member()}`;
    } while (!this.#read(/\]/y));
    return `${source}]`;
  }

  #member(): string {
    const char = this.#read(/\\b/y) ? '\b' : this.#character(true);
    return /[-[\]^&~<]/.test(char) ? `\\${char}` : spelled(char);
  }

  #character(inClass = false): string {
    const hex = this.#read(/\\(?:x[\da-fA-F]{2}|u[\da-fA-F]{4}|U000[\da-fA-F]{5})/y)?.[0].slice(2);
    const octal = hex ? undefined : this.#read(/\\([0-7]{1,3})/y)?.[1];
    const found = hex || octal ? undefined : this.#read(/\\([a-zA-Z])|\\?(.)/suy);
    if (found === null) throw invalid('a class is never closed');
    const char = found
      ? (found[2] ?? CONTROLS[found[1] as string])
      : String.fromCodePoint(Number.parseInt(hex ?? (octal as string), hex ? 16 : 8));
    if (char === undefined) throw new Untranslatable('syntax', 'has an escape that is not known');
    if (char === '\n' && !inClass) throw severalLines();
    return char;
  }
}

function named(name: string, options: Node[][]): Node {
  const tag = ADDRESS_GROUPS[name];
  return tag ? { kind: 'address', tag } : { kind: 'group', tag: name, options };
}

/** A character that would be invisible, or be taken for a doubled backslash, by its number. */
export function spelled(char: string): string {
  if (char === '\t') return '\\t';
  return /[\\\p{C}]|[^\S ]/u.test(char) ? `\\x{${char.codePointAt(0)?.toString(16)}}` : char;
}

/** Throws an `Untranslatable` for what no regex of ours can say. */
export function parsePython(source: string): Node[] {
  if (source.length > MAX_REGEX_LENGTH) throw invalid(`it is longer than ${MAX_REGEX_LENGTH} characters`);
  // Before Python 3.11, a flag such as (?i) held for the whole regex wherever it stood.
  const flags = [...source.matchAll(/(?<!\\)\(\?([aiLmsux]+)\)/g)].map((found) => found[1]).join('');
  return new Parser(source, flags).whole();
}
