import { Buffer } from 'node:buffer';
import { EXHAUSTED, NO_BYTES } from '../../engine/match/prefilter/pass.ts';
import { COLOUR_MARKS } from './colours.ts';
import { nextNginxError } from './nginx-errors.ts';
import { BLOB_MARK, SHORTEST_CUT } from './syslog-cuts.ts';
import { JOURNAL_MARK, JSON_FILE_MARK } from './wrappers.ts';

const NEWLINE = 0x0a;
const BACKSLASH = 0x5c;
const BRACE = 0x7b;

/** A place in the first line of its kind from `from` on, which is the start of a line. It may err towards too many. */
type Search = (bytes: Buffer, from: number) => number;

/** Node looks for a longer needle with Boyer-Moore, which is several times slower than its search for a rare first byte. */
const NEEDLE_BYTES = 6;

function mark(text: string): Search {
  const needle = Buffer.from(text.slice(0, NEEDLE_BYTES));
  return (bytes, from) => {
    const at = bytes.indexOf(needle, from);
    return at < 0 ? EXHAUSTED : at;
  };
}

/** Hops from newline to newline in long strides. A line of JSON has no syslog header, and is passed over. */
const longLine: Search = (bytes, from) => {
  for (let at = from; bytes.length - at >= SHORTEST_CUT; ) {
    let newline = bytes.lastIndexOf(NEWLINE, at + SHORTEST_CUT - 1);
    if (newline < at) {
      if (bytes[at] !== BRACE) return at;
      newline = bytes.indexOf(NEWLINE, at);
      if (newline < 0) break;
    }
    at = newline + 1;
  }
  return EXHAUSTED;
};

/** The shortest end that Docker gives a whole line. */
const JSON_FILE_END = String.raw`\n","stream":"stdout","time":"2000-01-01T00:00:00Z"}`.length;

const jsonFileLine = mark(JSON_FILE_MARK);

/** Nothing marks a part of a line in Docker's JSON but the lack of a `\n`, so this looks at the end of each record. */
const jsonFilePart: Search = (bytes, from) => {
  const first = jsonFileLine(bytes, from);
  for (let start = first; start < bytes.length; ) {
    const newline = bytes.indexOf(NEWLINE, start);
    const end = newline < 0 ? bytes.length : newline;
    let at = end - JSON_FILE_END;
    while (at > start && bytes[at] !== BACKSLASH) at--;
    const isWhole = at > start && bytes[at - 1] !== BACKSLASH && bytes[at + 1] === 0x6e && bytes[at + 2] === 0x22;
    if (!isWhole) return start;
    start = jsonFileStart(bytes, end + 1);
  }
  return EXHAUSTED;
};

function jsonFileStart(bytes: Buffer, from: number): number {
  return bytes[from] === BRACE && bytes[from + 3] === 0x6f ? from : jsonFileLine(bytes, from);
}

const escapedColour = mark('u001b');
const jsonFileColour: Search = (bytes, from) => {
  const first = jsonFileLine(bytes, from);
  return first === EXHAUSTED ? first : escapedColour(bytes, first);
};

const SEARCHES = [...COLOUR_MARKS.map(mark), longLine, jsonFilePart, jsonFileColour, nextNginxError];

/**
 * Finds the lines of a block that a search for literals cannot judge: those that were cut, those in which colour
 * codes or the journal's JSON may hide a literal, and nginx's errors. Some are left to `ODD_LINE_MARKS`.
 */
export class OddLines {
  #bytes: Buffer = NO_BYTES;
  /** The next find of each search, and the first of those. */
  readonly #finds = new Int32Array(SEARCHES.length);
  #first = -1;

  start(bytes: Buffer): void {
    this.#bytes = bytes;
    this.#finds.fill(-1);
    this.#first = -1;
  }

  /** `from` is the start of a line, and never goes back. */
  next(from: number): number {
    if (this.#first >= from) return this.#first;
    const finds = this.#finds;
    this.#first = EXHAUSTED;
    for (let index = 0; index < finds.length; index++) {
      if ((finds[index] as number) < from) finds[index] = (SEARCHES[index] as Search)(this.#bytes, from);
      this.#first = Math.min(this.#first, finds[index] as number);
    }
    return this.#first;
  }
}

/**
 * The other signs of such lines. Their first bytes are common in a web log, so a search of their own would keep stopping,
 * while they add nearly nothing to the scanner's search for literals.
 */
export const ODD_LINE_MARKS = [JOURNAL_MARK, BLOB_MARK, ' stdout P ', ' stderr P '];
