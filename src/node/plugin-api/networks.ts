import { reformatAddress } from '../../engine/match/address.ts';
import type { AddressRanges } from './api.ts';
import { compare, hostBits, RANGE_FAMILIES, step, WIDTH } from './ranges.ts';

/** Ranges as text, for whatever takes only addresses and networks. */

export {
  type Address,
  formatNetwork,
  type Network,
  normaliseAddress,
  parseAddress,
  parseNetwork,
  reformatAddress,
  unmap,
} from '../../engine/match/address.ts';

export interface NetworkText {
  family: 4 | 6;
  address: string;
  /** Absent for a single address. */
  prefix?: number;
}

/**
 * The fewest networks that make up the ranges, in order. All addresses are two halves, since many tools refuse a /0.
 * One that would have no more than `spelledOut` host bits is given as its addresses.
 */
export function* networksOf(ranges: AddressRanges, spelledOut = 0): Generator<NetworkText> {
  for (const family of RANGE_FAMILIES) yield* networksIn(ranges[family], WIDTH[family], spelledOut);
}

/** The same for the ranges of one family, whose addresses take `width` words. */
export function* networksIn(ranges: Uint32Array, width: number, spelledOut = 0): Generator<NetworkText> {
  const [family, bits] = [width === 1 ? 4 : 6, 32 * width] as const;
  const [first, last] = [new Uint32Array(width), new Uint32Array(width)];
  /** Sets `last` to the end of the network of this length, and tells whether that network begins at `first`. */
  const span = (length: number): boolean => {
    let aligned = true;
    for (let word = 0; word < width; word++) {
      aligned &&= ((first[word] as number) & hostBits(length, word)) === 0;
      last[word] = (first[word] as number) | hostBits(length, word);
    }
    return aligned;
  };
  for (let at = 0; at < ranges.length; at += 2 * width) {
    for (let word = 0; word < width; word++) first[word] = ranges[at + word] as number;
    for (let more = true; more; ) {
      let length = bits;
      while (length > 1 && span(length - 1) && compare(last, 0, ranges, at + width, width) <= 0) length--;
      if (bits - length <= spelledOut) length = bits;
      span(length);
      yield { family, address: addressText(first, 0, width), prefix: length < bits ? length : undefined };
      more = compare(last, 0, ranges, at + width, width) < 0;
      first.set(last);
      step(first, 0, width, 1);
    }
  }
}

export function textOfNetwork({ address, prefix }: NetworkText): string {
  return prefix === undefined ? address : `${address}/${prefix}`;
}

export function addressText(words: Uint32Array, at: number, width: number): string {
  const word = words[at] as number;
  if (width === 1) return `${word >>> 24}.${(word >>> 16) & 255}.${(word >>> 8) & 255}.${word & 255}`;
  const groups = [];
  for (let index = at; index < at + width; index++)
    groups.push((words[index] as number) >>> 16, (words[index] as number) & 0xffff);
  return reformatAddress(groups, '');
}
