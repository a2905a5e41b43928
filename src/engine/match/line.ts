import { Buffer } from 'node:buffer';
import type { JsonValue } from '../rules.ts';
import { MAX_JSON_DEPTH, MAX_LINE_BYTES } from './limits.ts';
import { releaseView } from './words.ts';

export type Decoded = { value: JsonValue } | { reason: string };

/** A line where it lies in its block, without its line ending. */
export interface LineBytes {
  readonly bytes: Uint8Array;
  readonly start: number;
  readonly end: number;
  readonly text: () => string;
}

const NO_BYTES = Buffer.alloc(0);

/** Whether the line from `start` to its newline at `end` is over the limit. A CR does not count. */
export const isTooLong = (bytes: Buffer, start: number, end: number): boolean =>
  end - start - (bytes[end - 1] === 0x0d ? 1 : 0) > MAX_LINE_BYTES;

function nestsTooDeep(bytes: Buffer, start: number, end: number): boolean {
  let depth = 0;
  for (let at = start; at < end; at++) {
    const byte = bytes[at] as number;
    if (byte === 0x22) {
      for (at++; at < end && bytes[at] !== 0x22; at++) if (bytes[at] === 0x5c) at++;
    } else if (byte === 0x7b || byte === 0x5b) {
      if (++depth > MAX_JSON_DEPTH) return true;
    } else if (byte === 0x7d || byte === 0x5d) depth--;
  }
  return false;
}

/** A movable view of one line of valid UTF-8. It is decoded only on demand, and once for all filters. */
export class Line implements LineBytes {
  bytes: Buffer = NO_BYTES;
  start = 0;
  end = 0;
  private decoded: string | undefined = undefined;
  private parsed: Decoded | undefined = undefined;

  /** Leaves out a leading BOM and a trailing CR. */
  moveTo(bytes: Buffer, start: number, end: number): this {
    const marked = end - start >= 3 && bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf;
    this.bytes = bytes;
    this.start = marked ? start + 3 : start;
    this.end = end > this.start && bytes[end - 1] === 0x0d ? end - 1 : end;
    this.decoded = this.parsed = undefined;
    return this;
  }

  release(): void {
    this.moveTo(NO_BYTES, 0, 0);
    releaseView();
  }

  /** A copy, which keeps nothing else alive. */
  readonly text = (): string => {
    this.decoded ??= this.bytes.toString('utf8', this.start, this.end);
    return this.decoded;
  };

  /** The cheap test that every line of a JSON stream gets. */
  get looksLikeObject(): boolean {
    return this.end > this.start && this.bytes[this.start] === 0x7b && this.bytes[this.end - 1] === 0x7d;
  }

  json(): Decoded {
    this.parsed ??= this.parse();
    return this.parsed;
  }

  private parse(): Decoded {
    const text = this.text().trim();
    if (text === '') return { value: null };
    // Spares plain text the cost of an exception.
    if (!/^(?:[{["]|(?:true|false|null|[-\d][-+.\deE]*)$)/.test(text)) return { reason: 'not JSON' };
    if (nestsTooDeep(this.bytes, this.start, this.end)) return { reason: `JSON nested over ${MAX_JSON_DEPTH} deep` };
    try {
      return { value: JSON.parse(text) };
    } catch {
      return { reason: 'not JSON' };
    }
  }
}
