import type { Address, Network } from '../../engine/match/address.ts';
import type { AddressRanges } from './api.ts';

/** Sets of addresses as sorted ranges: making them, combining them, and looking into them. */

export type RangeFamily = keyof AddressRanges;

export const RANGE_FAMILIES = ['ipv4', 'ipv6'] as const;
/** How many words of 32 bits an address takes. */
export const WIDTH = { ipv4: 1, ipv6: 4 } as const;
export const NO_RANGES: AddressRanges = { ipv4: new Uint32Array(), ipv6: new Uint32Array() };

const FULL_WORD = 0xffff_ffff;

/** Takes networks and ranges in any order, overlapping or not. It keeps no object for each. */
export class RangesBuilder {
  readonly #words = { ipv4: new Words(), ipv6: new Words() };

  /** Host bits that are set do not matter. */
  addNetwork({ base, length }: Network): this {
    const words = this.#words[familyOf(base)];
    const width = WIDTH[familyOf(base)];
    for (let word = 0; word < width; word++) words.push(wordOf(base, word) & ~hostBits(length, word));
    for (let word = 0; word < width; word++) words.push(wordOf(base, word) | hostBits(length, word));
    return this;
  }

  /** Both are of one family, and `last` is not before `first`. */
  addRange(first: Address, last: Address): this {
    const family = familyOf(first);
    for (let word = 0; word < WIDTH[family]; word++) this.#words[family].push(wordOf(first, word));
    for (let word = 0; word < WIDTH[family]; word++) this.#words[family].push(wordOf(last, word));
    return this;
  }

  addAll(ranges: AddressRanges): this {
    for (const family of RANGE_FAMILIES) this.#words[family].append(ranges[family], 0, ranges[family].length);
    return this;
  }

  build(): AddressRanges {
    return { ipv4: joined(sortedIpv4(this.#words.ipv4.view), 1), ipv6: joined(sortedIpv6(this.#words.ipv6.view), 4) };
  }
}

export function rangesOf(networks: Iterable<Network>): AddressRanges {
  const builder = new RangesBuilder();
  for (const network of networks) builder.addNetwork(network);
  return builder.build();
}

/** If only one of them holds anything, that one is returned, and not a copy. */
export function union(all: Iterable<AddressRanges>): AddressRanges {
  const filled = [...all].filter((ranges) => countRanges(ranges) > 0);
  if (filled.length < 2) return filled[0] ?? NO_RANGES;
  return filled.reduce((builder, ranges) => builder.addAll(ranges), new RangesBuilder()).build();
}

/** A family of which nothing is taken away keeps its array. */
export function subtract(from: AddressRanges, taken: AddressRanges): AddressRanges {
  return { ipv4: without(from.ipv4, taken.ipv4, 1), ipv6: without(from.ipv6, taken.ipv6, 4) };
}

/** It is quickest with the smaller one first. */
export function intersect(one: AddressRanges, other: AddressRanges): AddressRanges {
  return subtract(one, subtract(one, other));
}

export function countRanges({ ipv4, ipv6 }: AddressRanges): number {
  return ipv4.length / 2 + ipv6.length / 8;
}

export function sameRanges(one: AddressRanges, other: AddressRanges): boolean {
  const bytes = (words: Uint32Array) => Buffer.from(words.buffer, words.byteOffset, words.byteLength);
  return RANGE_FAMILIES.every((family) => bytes(one[family]).equals(bytes(other[family])));
}

const sought = new Uint32Array(8);

/** A mapped IPv6 address must have been turned into IPv4. */
export function holds(ranges: AddressRanges, address: Address): boolean {
  return overlaps(ranges, { base: address, length: 128 });
}

/** Whether any address of the network is in the ranges. */
export function overlaps(ranges: AddressRanges, { base, length }: Network): boolean {
  const words = ranges[familyOf(base)];
  if (words.length === 0) return false;
  const width = WIDTH[familyOf(base)];
  for (let word = 0; word < width; word++) {
    sought[word] = wordOf(base, word) & ~hostBits(length, word);
    sought[width + word] = wordOf(base, word) | hostBits(length, word);
  }
  const at = firstEndingFrom(words, sought, 0, width);
  return at < words.length && compare(words, at, sought, width, width) <= 0;
}

/** The one range that holds an address, if any does. */
export function rangeAround(ranges: AddressRanges, address: Address): AddressRanges | undefined {
  if (!holds(ranges, address)) return undefined;
  const family = familyOf(address);
  const words = Uint32Array.from({ length: WIDTH[family] }, (_, word) => wordOf(address, word));
  const at = firstEndingFrom(ranges[family], words, 0, words.length);
  return { ...NO_RANGES, [family]: ranges[family].subarray(at, at + 2 * words.length) };
}

/** The ranges that `other` does not have with the very same ends. */
export function rangesNotIn(ranges: AddressRanges, other: AddressRanges): AddressRanges {
  const differing = (family: RangeFamily): Uint32Array => {
    const [own, others, width, found] = [ranges[family], other[family], WIDTH[family], new Words()];
    for (let at = 0; at < own.length; at += 2 * width) {
      const match = firstEndingFrom(others, own, at, width);
      if (match === others.length || compare(own, at, others, match, 2 * width) !== 0) found.append(own, at, 2 * width);
    }
    return found.view;
  };
  return { ipv4: differing('ipv4'), ipv6: differing('ipv6') };
}

/** Orders two addresses, each given by an array and its place in it. */
export function compare(one: Uint32Array, at: number, other: Uint32Array, otherAt: number, width: number): number {
  for (let word = 0; word < width; word++) {
    const difference = (one[at + word] as number) - (other[otherAt + word] as number);
    if (difference !== 0) return difference;
  }
  return 0;
}

/** Moves an address to the next one or the previous one, in place. Returns false if that wraps around. */
export function step(words: Uint32Array, at: number, width: number, by: 1 | -1): boolean {
  for (let word = at + width - 1; word >= at; word--) {
    words[word] = (words[word] as number) + by;
    if (words[word] !== (by === 1 ? 0 : FULL_WORD)) return true;
  }
  return false;
}

/** The bits of one word of an address that a prefix of `length` bits leaves free. */
export function hostBits(length: number, word: number): number {
  const kept = length - 32 * word;
  return kept >= 32 ? 0 : FULL_WORD >>> Math.max(0, kept);
}

/** The place of the first range that ends at or after an address, or the array's length. */
function firstEndingFrom(ranges: Uint32Array, address: Uint32Array, at: number, width: number): number {
  let low = 0;
  let high = ranges.length / (2 * width);
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (compare(ranges, (2 * middle + 1) * width, address, at, width) < 0) low = middle + 1;
    else high = middle;
  }
  return 2 * width * low;
}

function familyOf(address: Address): RangeFamily {
  return address.length === 4 ? 'ipv4' : 'ipv6';
}

function wordOf(address: Address, word: number): number {
  const part = (index: number) => address[index] as number;
  if (address.length === 4) return (part(0) << 24) | (part(1) << 16) | (part(2) << 8) | part(3);
  return (part(2 * word) << 16) | part(2 * word + 1);
}

/** The firsts and the lasts are sorted apart. That pairs them differently, and covers the same addresses. */
function sortedIpv4(ranges: Uint32Array): Uint32Array {
  const sorted = new Uint32Array(ranges.length);
  const column = new Uint32Array(ranges.length / 2);
  for (const side of [0, 1]) {
    for (let index = 0; index < column.length; index++) column[index] = ranges[2 * index + side] as number;
    column.sort();
    for (let index = 0; index < column.length; index++) sorted[2 * index + side] = column[index] as number;
  }
  return sorted;
}

function sortedIpv6(ranges: Uint32Array): Uint32Array {
  const places = Array.from({ length: ranges.length / 8 }, (_, index) => 8 * index);
  const sorted = new Words();
  for (const at of places.sort((a, b) => compare(ranges, a, ranges, b, 4))) sorted.append(ranges, at, 8);
  return sorted.view;
}

/** Joins those of the sorted ranges that overlap or touch, in place, and returns a copy of the right size. */
function joined(ranges: Uint32Array, width: number): Uint32Array {
  const next = new Uint32Array(width);
  let end = 0;
  for (let at = 0; at < ranges.length; at += 2 * width) {
    if (end === 0 || compare(ranges, at, next, 0, width) > 0) {
      for (let word = 0; word < width; word++) ranges[end + word] = ranges[at + word] as number;
      end += 2 * width;
    } else if (compare(ranges, at + width, next, 0, width) < 0) continue;
    for (let word = 0; word < width; word++) {
      next[word] = ranges[end - width + word] = ranges[at + width + word] as number;
    }
    if (!step(next, 0, width, 1)) break;
  }
  return ranges.slice(0, end);
}

function without(from: Uint32Array, taken: Uint32Array, width: number): Uint32Array {
  if (taken.length === 0) return from;
  const left = new Words();
  const first = new Uint32Array(width);
  let changed = false;
  for (let at = 0; at < from.length; at += 2 * width) {
    for (let word = 0; word < width; word++) first[word] = from[at + word] as number;
    let remains = true;
    let cut = firstEndingFrom(taken, first, 0, width);
    for (; remains && cut < taken.length && compare(taken, cut, from, at + width, width) <= 0; cut += 2 * width) {
      changed = true;
      if (compare(first, 0, taken, cut, width) < 0) {
        left.append(first, 0, width).append(taken, cut, width);
        step(left.view, left.view.length - width, width, -1);
      }
      remains = compare(taken, cut + width, from, at + width, width) < 0;
      first.set(taken.subarray(cut + width, cut + 2 * width));
      step(first, 0, width, 1);
    }
    if (remains) left.append(first, 0, width).append(from, at + width, width);
  }
  return changed ? left.view.slice() : from;
}

/** A typed array that grows. */
class Words {
  #words = new Uint32Array(16);
  #length = 0;

  get view(): Uint32Array {
    return this.#words.subarray(0, this.#length);
  }

  push(word: number): void {
    if (this.#length === this.#words.length) {
      const larger = new Uint32Array(2 * this.#length);
      larger.set(this.#words);
      this.#words = larger;
    }
    this.#words[this.#length++] = word;
  }

  append(words: Uint32Array, at: number, count: number): this {
    for (let word = at; word < at + count; word++) this.push(words[word] as number);
    return this;
  }
}
