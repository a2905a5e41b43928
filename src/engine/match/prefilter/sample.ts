import { foldBytes, gramAt, HASH_BITS, hashGram, multiplierFor } from './grams.ts';
import type { Literal } from './need.ts';

export interface Sightings {
  /** The literal's UTF-8, folded. */
  bytes: Buffer;
  seen: number;
  /** How many of those passed its `confirm`. */
  confirmed: number;
}

/** A stretch of a log, from which the planner learns what is common in it. */
export class Sample {
  readonly lines: number;
  private readonly folded: string;
  private readonly histograms = new Map<number, Uint16Array>();
  private readonly sightings = new Map<Literal, Sightings>();

  constructor(readonly bytes: Buffer) {
    this.folded = foldBytes(bytes).toString('latin1');
    this.lines = bytes.toString('latin1').split('\n').length;
  }

  /** About how often the gram at `at` of `literal` occurs. */
  gramCount(literal: Uint8Array, at: number, width: number): number {
    const histogram = this.histograms.get(width) ?? this.countGrams(width);
    return histogram[hashGram(gramAt(literal, at, width), width)] as number;
  }

  sightingsOf(literal: Literal): Sightings {
    const known = this.sightings.get(literal) ?? this.search(literal);
    this.sightings.set(literal, known);
    return known;
  }

  private countGrams(width: number): Uint16Array {
    const { bytes } = this;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const histogram = new Uint16Array(1 << HASH_BITS);
    const multiplier = multiplierFor(width);
    const shift = 32 - HASH_BITS;
    // `hashGram` is written out, since this runs too seldom for V8 to optimise it.
    for (let at = bytes.length - 4; at >= 0; at--) {
      (histogram[Math.imul(view.getInt32(at, true) | 0x20202020, multiplier) >>> shift] as number)++;
    }
    this.histograms.set(width, histogram);
    return histogram;
  }

  private search({ text, confirm }: Literal): Sightings {
    const bytes = foldBytes(text);
    const found = { bytes, seen: 0, confirmed: 0 };
    for (let at = 0; at + 4 <= bytes.length; at++) if (this.gramCount(bytes, at, 4) === 0) return found;
    const needle = bytes.toString('latin1');
    // Beyond a few on each line, a literal is as useless as it can be.
    for (let at = 0; found.seen < 4 * this.lines; found.seen++) {
      at = this.folded.indexOf(needle, at);
      if (at < 0) break;
      at += needle.length;
      if (!confirm || confirm(this.bytes, at)) found.confirmed++;
    }
    return found;
  }
}
