import { Buffer, isUtf8 } from 'node:buffer';
import { NO_MATCH } from './captures.ts';
import type { FormatWarning, FormatWatch, FrameReader } from './framing.ts';
import { isTooLong, Line, type LineBytes } from './line.ts';
import { better, type Matcher } from './matcher.ts';
import { structTarget } from './prefilter/json-need.ts';
import { allOf, anyOf, literal, mapLiterals, type Target } from './prefilter/need.ts';
import { Prefilter } from './prefilter/prefilter.ts';
import { regexTarget } from './prefilter/regex-need.ts';
import type { Match } from './results.ts';

/** `filter` is an index into the scanner's matchers. `line` and `bytes` may be used during the call only. */
export interface ScanSink {
  match(filter: number, match: Match, line: () => string, bytes: LineBytes): void;
  ignored(filter: number, exact: readonly string[], rule: string, line: () => string): void;
  unreadable(filter: number, reason: string, line: () => string): void;
  tooLong(): void;
}

const NEWLINE = 0x0a;

/** Blocks are taken in pieces that fit the processor's cache, which also bounds the cost of repairing one. */
const PIECE_BYTES = 256 * 1024;

function targetsOf(matcher: Matcher): Target[] {
  const { fields, regexes, framings } = matcher;
  // With `unwrap`, a struct filter has every line unwrapped anyway, to see whether it is JSON.
  if (fields) return [structTarget(fields)];
  return regexes.map(({ tree }, index) => {
    const target = regexTarget(tree);
    if (!framings || !matcher.readsFrame(index)) return target;
    // The search meets a line in its wrapper, which may spell some characters in another way.
    return { ...target, need: mapLiterals(target.need, ({ text }) => allOf(framings.plainPieces(text).map(literal))) };
  });
}

/** Runs a stream's filters over blocks of lines. Results come in line order, then in filter order. */
export class Scanner {
  private readonly line = new Line();
  /** Its targets are each filter's regexes in turn, a struct filter counting as one, and last the reader's marks. */
  private readonly prefilter: Prefilter;
  private readonly readsJson: boolean;
  /** Set only if some filter has a preset or `unwrap`. */
  private readonly reader: FrameReader | undefined;
  private readonly unwrapsJson: boolean;
  /** Has the same targets, and looks again at a line that its frame has rewritten. */
  private contentPrefilter: Prefilter | undefined;
  private readonly watches: readonly (FormatWatch | undefined)[];

  constructor(
    private readonly matchers: readonly Matcher[],
    private readonly sink: ScanSink,
  ) {
    this.reader = matchers.find(({ framings }) => framings)?.framings?.reader();
    const marks = this.reader ? [{ need: anyOf(this.reader.marks.map(literal)), json: false, standIns: [] }] : [];
    this.prefilter = new Prefilter([...matchers.flatMap(targetsOf), ...marks]);
    this.readsJson = matchers.some(({ fields }) => fields);
    this.unwrapsJson = matchers.some(({ fields, framings }) => fields && framings);
    this.watches = matchers.map(({ framings, presets }) => (presets.length > 0 ? framings?.watch(presets) : undefined));
  }

  /** For each filter: whether its presets seem unable to read this stream, as of now. */
  get formatWarnings(): (FormatWarning | undefined)[] {
    return this.watches.map((watch) => watch?.warning);
  }

  /**
   * `block` holds whole lines. The last newline is optional. `source` tells apart the logs of one stream, and ends in
   * `:stdout` or `:stderr` for one output of a container, whose lines the stream has already joined.
   */
  scan(block: Buffer, source = ''): void {
    for (let start = 0, end = 0; start < block.length; start = end) {
      end = block.length - start <= PIECE_BYTES ? block.length : block.lastIndexOf(NEWLINE, start + PIECE_BYTES) + 1;
      if (end <= start) {
        const newline = lineEnd(block, start);
        end = newline + 1;
        if (isTooLong(block, start, newline)) {
          this.sink.tooLong();
          continue;
        }
      }
      const piece = end - start === block.length ? block : block.subarray(start, end);
      this.scanPiece(isUtf8(piece) ? piece : Buffer.from(piece.toString()), source);
    }
    this.line.release();
  }

  /** False if it is certain that `scan` would find no match in a small block. It reports nothing. */
  mayMatch(block: Buffer, source: string): boolean {
    if (this.unwrapsJson || !isUtf8(block)) return true;
    this.prefilter.start(block);
    this.reader?.start(block, source);
    return this.prefilter.wantsEveryLine || this.nextFrom(0) < block.length;
  }

  private scanPiece(bytes: Buffer, source: string): void {
    const { prefilter, line, readsJson, reader, unwrapsJson } = this;
    prefilter.start(bytes);
    if (reader) {
      reader.start(bytes, source);
      for (const watch of this.watches) watch?.look(bytes, source);
    }
    const wantsEveryLine = prefilter.wantsEveryLine || unwrapsJson;
    let next = this.nextFrom(0);
    for (let start = 0, end = 0; start < bytes.length; start = end + 1) {
      if (!wantsEveryLine && !readsJson) {
        if (next >= bytes.length) return;
        if (next > start) start = bytes.lastIndexOf(NEWLINE, next - 1) + 1;
      }
      end = lineEnd(bytes, start);
      line.moveTo(bytes, start, end);
      if (next > end && !wantsEveryLine && !(readsJson && !line.looksLikeObject)) continue;
      this.visit(prefilter.take(end));
      next = this.nextFrom(end + 1);
    }
  }

  private nextFrom(from: number): number {
    const { next } = this.prefilter;
    return this.reader ? Math.min(next, this.reader.next(from)) : next;
  }

  private visit(woken: Uint8Array): void {
    const { matchers, line, sink } = this;
    const frame = this.reader?.read(line);
    const content = frame?.content ?? line;
    const wokenInside = frame?.rewritten ? this.wokenBy(content) : woken;
    for (let filter = 0, target = 0; filter < matchers.length; filter++) {
      const matcher = matchers[filter] as Matcher;
      let result = NO_MATCH;
      if (matcher.fields) {
        const inside = matcher.readsFrame(0);
        const wanted = (inside ? wokenInside : woken)[target++] === 1;
        // A line that is plainly not JSON goes to every struct filter, so that a wrong log format gets noticed.
        if (wanted || !(inside ? content : line).looksLikeObject) result = matcher.matchFields(line, frame);
      }
      for (let regex = 0; regex < matcher.regexes.length; regex++, target++) {
        const wanted = (matcher.readsFrame(regex) ? wokenInside : woken)[target] === 1;
        if (wanted && result.kind !== 'match') result = better(result, matcher.matchRegex(regex, line, frame));
      }
      if (result.kind === 'none') continue;
      if (result.kind === 'match' && result.match.regex < matcher.origins.length) this.watches[filter]?.matched();
      result = matcher.unlessExcluded(result, line, frame);
      const whole = matcher.framings && frame?.joined ? content : line;
      const { text } = whole;
      if (result.kind === 'match') sink.match(filter, result.match, text, whole);
      else if (result.kind === 'ignored') sink.ignored(filter, result.exact, result.rule, text);
      else if (result.kind === 'unreadable') sink.unreadable(filter, result.reason, text);
    }
  }

  private wokenBy({ bytes, start, end }: Line): Uint8Array {
    this.contentPrefilter ??= this.prefilter.follower();
    this.contentPrefilter.start(end - start === bytes.length ? bytes : bytes.subarray(start, end));
    return this.contentPrefilter.take(end - start);
  }
}

function lineEnd(bytes: Buffer, from: number): number {
  const newline = bytes.indexOf(NEWLINE, from);
  return newline < 0 ? bytes.length : newline;
}
