import { MAX_LITERAL_BYTES } from '../limits.ts';
import { WORD, wordsAt, wordsOf } from '../words.ts';
import { FOLD, gramAt, HASH_BITS, hashGram, multiplierFor } from './grams.ts';
import type { Literal } from './need.ts';
import { EXHAUSTED, NO_BYTES, type Pass } from './pass.ts';
import type { Plan } from './plan.ts';

/** A literal, as seen from one of its grams. */
interface Entry {
  target: number;
  /** The part of it to compare, as words unless it is shorter than one, and where it begins in relation to the gram. */
  part: Int32Array | Uint8Array;
  offset: number;
  /** Where the whole of it ends in relation to the gram. */
  end: number;
  confirm: Literal['confirm'];
}

/**
 * The first place from `from` on, in steps of `stride`, whose gram may be in the table, or that is too near the end.
 * Most of a quiet log's cost is here. `hashGram` is written out, and `| 0` spares overflow checks: a third faster.
 */
function skim(view: DataView, from: number, stride: number, multiplier: number, table: Uint16Array): number {
  const step = stride & 15;
  const last = view.byteLength - 4 - 3 * step;
  let at = from | 0;
  for (; at <= last; at = (at + 4 * step) | 0) {
    const a = table[Math.imul(view.getInt32(at, true) | 0x20202020, multiplier) >>> 17] as number;
    const b = table[Math.imul(view.getInt32((at + step) | 0, true) | 0x20202020, multiplier) >>> 17] as number;
    const c = table[Math.imul(view.getInt32((at + 2 * step) | 0, true) | 0x20202020, multiplier) >>> 17] as number;
    const d = table[Math.imul(view.getInt32((at + 3 * step) | 0, true) | 0x20202020, multiplier) >>> 17] as number;
    if ((a | b | c | d) !== 0) return at + step * (a ? 0 : b ? 1 : c ? 2 : 3);
  }
  return at;
}

/** Finds all of a plan's literals in one sweep, at a cost that hardly depends on how many they are. */
export class LiteralPass implements Pass {
  at = EXHAUSTED;
  private readonly width: number;
  private readonly stride: number;
  /** By a gram's hash: its bucket of entries. Bucket 0 is the empty one. */
  private readonly table = new Uint16Array(1 << HASH_BITS);
  private readonly buckets: Entry[][] = [[]];
  private bytes: Buffer = NO_BYTES;
  private view: DataView = new DataView(NO_BYTES.buffer);
  /** The entries of the gram at `at`, and the first of them that is really there. */
  private found: readonly Entry[] = [];
  private index = 0;

  constructor({ shape, picks }: Plan) {
    this.width = shape.width;
    this.stride = shape.stride;
    picks.forEach((ofTarget, target) => {
      for (const { literal, bytes, window } of ofTarget ?? []) {
        const first = Math.max(0, Math.min(window, bytes.length - MAX_LITERAL_BYTES));
        const text = Uint8Array.from(bytes.subarray(first, first + MAX_LITERAL_BYTES));
        const part = text.length < WORD ? text : wordsOf(text, new Uint8Array(text.length).fill(FOLD));
        for (let at = window; at < window + shape.stride; at++) {
          const entry = { target, part, offset: first - at, end: bytes.length - at, confirm: literal.confirm };
          this.add(gramAt(bytes, at, shape.width), entry);
        }
      }
    });
  }

  start(bytes: Buffer): void {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.seek(0);
  }

  wake(end: number, woken: Uint8Array): void {
    for (; this.at <= end; this.seek(this.at + this.stride)) {
      const { found, at } = this;
      woken[(found[this.index] as Entry).target] = 1;
      for (let index = this.index + 1; index < found.length; index++) {
        const entry = found[index] as Entry;
        if (woken[entry.target] === 0 && this.standsAt(entry, at)) woken[entry.target] = 1;
      }
    }
  }

  private add(gram: number, entry: Entry): void {
    const hash = hashGram(gram, this.width);
    this.table[hash] ||= this.buckets.push([]) - 1;
    this.buckets[this.table[hash]]?.push(entry);
  }

  private seek(from: number): void {
    const { bytes, view, width, stride, table, buckets } = this;
    const multiplier = multiplierFor(width);
    for (let at = from; ; at += stride) {
      at = skim(view, at, stride, multiplier, table);
      if (at + width > bytes.length) break;
      const gram = at + 4 <= bytes.length ? view.getInt32(at, true) | 0x20202020 : gramAt(bytes, at, width);
      const found = buckets[table[Math.imul(gram, multiplier) >>> 17] as number] as Entry[];
      for (let index = 0; index < found.length; index++) {
        if (!this.standsAt(found[index] as Entry, at)) continue;
        this.at = at;
        this.found = found;
        this.index = index;
        return;
      }
    }
    this.at = EXHAUSTED;
  }

  private standsAt({ part, offset, end, confirm }: Entry, at: number): boolean {
    const { bytes } = this;
    const start = at + offset;
    if (start < 0 || at + end > bytes.length) return false;
    const equal = part instanceof Int32Array ? wordsAt(part, this.view, start) : bytesAt(part, bytes, start);
    return equal && (confirm === undefined || confirm(bytes, at + end));
  }
}

function bytesAt(wanted: Uint8Array, bytes: Buffer, start: number): boolean {
  for (let index = 0; index < wanted.length; index++) {
    if (((bytes[start + index] as number) | FOLD) !== wanted[index]) return false;
  }
  return true;
}
