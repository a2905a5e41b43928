import { Buffer } from 'node:buffer';
import { Captures, NO_MATCH } from './captures.ts';
import { Exclusions } from './exclusions.ts';
import { type Field, fieldHolds, isObject } from './fields.ts';
import type { Frame, FrameReader, Framings } from './framing.ts';
import { MAX_REPEATED } from './limits.ts';
import { Line } from './line.ts';
import type { Pattern } from './pattern.ts';
import { type Parsed, parseRegex } from './regex/parse.ts';
import { Regex } from './regex/regex.ts';
import { anchored, childrenOf, type Tree } from './regex/tree.ts';
import type { LineResult } from './results.ts';
import type { MatchRule, MessageRule } from './rule.ts';

/** A preset's regex is matched from the start of the message, and its `$` allows for trailing spaces. */
const messageSource = ({ regex }: MessageRule): string => `^${regex.replace(/\$$/, () => String.raw`\s*$`)}`;

const OPENING_BRACE = 0x7b;

const needsEnd = (tree: Tree): boolean =>
  tree.kind === 'assert' ? ['textEnd', 'lineEnd'].includes(tree.assertion) : childrenOf(tree).some(needsEnd);

/** One filter's test of a line. Its regexes must have passed `inspectRegex`. */
export class Matcher {
  /** The names of the patterns that it captures, sorted. */
  readonly patterns: readonly string[];
  /** Empty for a struct filter. */
  readonly regexes: readonly Regex[] = [];
  /** Set only for a struct filter. */
  readonly fields: readonly Field[] | undefined = undefined;
  /** For each of the first regexes, which come from `presets`: whose message it describes. */
  readonly origins: readonly MessageRule[];
  readonly presets: readonly string[];
  /** Set only if the filter has a preset or `unwrap`. */
  readonly framings: Framings | undefined;
  /** The pattern `ip`, if it captures that. */
  readonly ip: Pattern | undefined;
  /** How often it has found the client behind a proxy. */
  clientsBehindProxies = 0;
  private readonly unwraps: boolean;
  /** For each regex: whether it relies on the end of the line. */
  private readonly needsEnd: readonly boolean[];
  private readonly captures: Captures;
  private readonly exclusions: Exclusions | undefined;
  private reader: FrameReader | undefined = undefined;

  /** Without `framings`, every regex is taken as it is written and sees the whole line. */
  constructor(rule: MatchRule, patterns: ReadonlyMap<string, Pattern>, framings?: Framings) {
    const messages = (framings && rule.type === 'regex' && rule.messages) || [];
    this.origins = messages;
    this.presets = [...new Set(messages.map(({ preset }) => preset))];
    this.unwraps = framings !== undefined && rule.unwrap === true;
    this.framings = this.unwraps || messages.length > 0 ? framings : undefined;

    const sources =
      rule.type === 'regex'
        ? [...messages.map(messageSource), ...rule.regex.slice(messages.length)]
        : rule.fields.flatMap((field) => (field.test === 'regex' ? field.regex : []));
    const parsed = new Map(sources.map((source) => [source, parseRegex(source, patterns)]));
    const treeOf = (source: string) => (parsed.get(source) as Parsed).tree;
    this.patterns = [...new Set([...parsed.values()].flatMap((regex) => regex.patterns))].sort();
    this.captures = new Captures(this.patterns.map((name) => patterns.get(name) as Pattern));
    this.ip = this.patterns.includes('ip') ? patterns.get('ip') : undefined;
    this.exclusions = rule.exclude && new Exclusions(rule.exclude, patterns);
    const { names } = this.captures;
    if (rule.type === 'regex') this.regexes = sources.map((source) => new Regex(treeOf(source), names));
    else {
      this.fields = rule.fields.map((field) =>
        field.test === 'regex' ? { ...field, regex: new Regex(anchored(treeOf(field.regex)), names) } : field,
      );
    }
    this.needsEnd = this.regexes.map(({ tree }) => this.framings !== undefined && needsEnd(tree));
  }

  /** Whether a regex looks inside the line's frame. */
  readsFrame(index: number): boolean {
    return this.unwraps || index < this.origins.length;
  }

  /** Tests one line, given without its newline. The parts of a line that was cut count when the last is given. */
  matchLine(text: string): LineResult {
    const bytes = Buffer.from(text);
    const line = new Line().moveTo(bytes, 0, bytes.length);
    this.reader ??= this.framings?.reader();
    const frame = this.reader?.read(line);
    if (this.fields) return this.unlessExcluded(this.matchFields(line, frame), line, frame);
    let result = NO_MATCH;
    for (let index = 0; index < this.regexes.length && result.kind !== 'match'; index++) {
      result = better(result, this.matchRegex(index, line, frame, !text.includes('\n')));
    }
    return this.unlessExcluded(result, line, frame);
  }

  /**
   * The last word on a line's result. `exclude` sees what the user's own regexes see. A preset looks inside a
   * container's wrapper unasked, so beside one it sees the line both with the wrapper and without.
   */
  unlessExcluded(result: LineResult, line: Line, frame: Frame | undefined): LineResult {
    const { exclusions } = this;
    if (!exclusions || (result.kind !== 'match' && result.kind !== 'ignored')) return result;
    let by = this.unwraps ? -1 : exclusions.find(line);
    if (by < 0 && this.framings && frame && (this.unwraps || frame.content !== line))
      by = exclusions.find(frame.content);
    return by < 0 ? result : { kind: 'excluded', by };
  }

  /** The result of one of the filter's regexes alone. */
  matchRegex(index: number, line: Line, frame: Frame | undefined, oneLine = true): LineResult {
    if (!this.readsFrame(index)) return this.search(index, line.bytes, line.start, line.end, oneLine, 1);
    if (!frame || (frame.cut && this.needsEnd[index])) return NO_MATCH;
    const { bytes, start, end } = frame.content;
    if (index >= this.origins.length) return this.search(index, bytes, start, end, oneLine, frame.contentRepeats);
    const origin = this.origins[index] as MessageRule;
    const from = frame.messageStart(origin);
    // A regex for JSON is not even compiled on a server that logs none.
    if (from < 0 || (bytes[from] !== OPENING_BRACE && origin.regex.startsWith('\\{'))) return NO_MATCH;
    const result = this.search(index, bytes, from, frame.messageEnd, oneLine, frame.repeats);
    if (result.kind === 'none' || !origin.isRequest) return result;
    return this.lookBehind(result, index, frame, from);
  }

  /** The result of a struct filter. */
  matchFields(line: Line, frame: Frame | undefined): LineResult {
    const inside = this.unwraps ? frame : undefined;
    if (this.unwraps && !inside) return NO_MATCH;
    const json = (inside?.content ?? line).json();
    if ('reason' in json) return { kind: 'unreadable', reason: json.reason };
    const { fields = [], captures } = this;
    const holds = isObject(json.value) && fields.every((field) => fieldHolds(field, json.value, captures));
    return captures.finish(holds ? captures.judge(0, inside?.contentRepeats) : NO_MATCH);
  }

  /** Turns what a request's connection gave into the result for its client. */
  private lookBehind(result: LineResult, regex: number, frame: Frame, start: number): LineResult {
    const { ip, framings } = this;
    if (!ip || (result.kind !== 'match' && result.kind !== 'ignored')) return result;
    const peer = (result.kind === 'match' ? result.match : result).exact[0] as string;
    const client = framings?.clientOf(frame, start, peer, ip.proxies);
    if (client === peer) return result;
    if (client === undefined) return NO_MATCH;
    this.clientsBehindProxies++;
    const verdict = ip.judge(client);
    if (verdict.kind === 'invalid') return NO_MATCH;
    if (verdict.kind === 'ignored') return { kind: 'ignored', exact: [verdict.exact], rule: verdict.rule };
    const count = Math.min(MAX_REPEATED, frame.repeats);
    return { kind: 'match', match: { values: [verdict.value], exact: [verdict.exact], regex, count } };
  }

  private search(
    index: number,
    bytes: Buffer,
    start: number,
    end: number,
    oneLine: boolean,
    repeats: number,
  ): LineResult {
    const regex = this.regexes[index] as Regex;
    if (!regex.search(bytes, start, end, oneLine)) return NO_MATCH;
    const { captures } = this;
    captures.take(regex, bytes);
    return captures.finish(captures.judge(index, repeats));
  }
}

/** Combines the results of a filter's regexes, in order: the first match wins, or else the first ignored value. */
export const better = (earlier: LineResult, later: LineResult): LineResult =>
  earlier.kind === 'none' || (earlier.kind === 'ignored' && later.kind === 'match') ? later : earlier;
