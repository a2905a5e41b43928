import { type Address, bitsOf, type Network } from './address.ts';

/**
 * Networks, each with a value, that answer in logarithmic time. It is built once and never changed. The networks lie
 * in typed arrays, so that hundreds of thousands take a few bytes each.
 */
export class NetworkTable<Value> {
  readonly #ipv4: Family<Value>;
  readonly #ipv6: Family<Value>;

  /** Of two entries for one network, the first counts. */
  constructor(entries: readonly (readonly [Network, Value])[]) {
    this.#ipv4 = new Family(
      entries.filter(([{ base }]) => base.length === 4),
      1,
    );
    this.#ipv6 = new Family(
      entries.filter(([{ base }]) => base.length === 8),
      4,
    );
  }

  /** The value of the narrowest network that holds the address. */
  find(address: Address): Value | undefined {
    return this.#familyOf(address).find(address, bitsOf(address));
  }

  /** The value of the narrowest network that holds all of this one. */
  findHolder({ base, length }: Network): Value | undefined {
    return this.#familyOf(base).find(base, length);
  }

  /** Whether any of its networks holds this one, or lies inside it. */
  overlaps({ base, length }: Network): boolean {
    return this.#familyOf(base).overlaps(base, length);
  }

  #familyOf(address: Address): Family<Value> {
    return address.length === 4 ? this.#ipv4 : this.#ipv6;
  }
}

/**
 * The networks of one address family, by first address and then widest first. Two networks are either apart or one
 * inside the other, so those that hold an address are the last one that starts before it and that one's parents.
 */
class Family<Value> {
  /** `width` words of 32 bits for each. */
  readonly #starts: Uint32Array;
  readonly #lengths: Uint8Array;
  /** The index of the narrowest other network that holds it, or -1. */
  readonly #parents: Int32Array;
  readonly #values: Value[];
  /** The address that is being looked for. */
  readonly #sought: Uint32Array;

  constructor(
    entries: readonly (readonly [Network, Value])[],
    private readonly width: number,
  ) {
    const rows = entries.map(([{ base, length }, value]) => {
      return { start: Array.from({ length: width }, (_, word) => wordOf(base, length, word)), length, value };
    });
    const order = (a: (typeof rows)[0], b: (typeof rows)[0]): number => {
      const word = a.start.findIndex((value, index) => value !== b.start[index]);
      return word < 0 ? a.length - b.length : (a.start[word] as number) - (b.start[word] as number);
    };
    const sorted = rows.sort(order).filter((row, index) => index === 0 || order(rows[index - 1] ?? row, row) !== 0);
    this.#starts = Uint32Array.from(sorted.flatMap(({ start }) => start));
    this.#lengths = Uint8Array.from(sorted, ({ length }) => length);
    this.#values = sorted.map(({ value }) => value);
    this.#parents = new Int32Array(sorted.length);
    this.#sought = new Uint32Array(width);
    for (const [index, { start }] of sorted.entries()) {
      this.#sought.set(start);
      this.#parents[index] = this.#holderFrom(index - 1);
    }
  }

  find(address: Address, length: number): Value | undefined {
    if (this.#values.length === 0) return undefined;
    let index = this.#holderFrom(this.#seek(address, length));
    while (index >= 0 && (this.#lengths[index] as number) > length) index = this.#parents[index] as number;
    return index < 0 ? undefined : this.#values[index];
  }

  overlaps(base: Address, length: number): boolean {
    const before = this.#seek(base, length);
    return this.#holderFrom(before) >= 0 || (before + 1 < this.#values.length && this.#agrees(before + 1, length));
  }

  /** The index of the last network that starts at or before this one's first address, or -1. */
  #seek(base: Address, length: number): number {
    for (let word = 0; word < this.width; word++) this.#sought[word] = wordOf(base, length, word);
    let [low, high] = [0, this.#values.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#startsAfter(middle)) high = middle;
      else low = middle + 1;
    }
    return low - 1;
  }

  #startsAfter(index: number): boolean {
    for (let word = 0; word < this.width; word++) {
      const difference = (this.#starts[index * this.width + word] as number) - (this.#sought[word] as number);
      if (difference !== 0) return difference > 0;
    }
    return false;
  }

  #holderFrom(first: number): number {
    let index = first;
    while (index >= 0 && !this.#agrees(index, this.#lengths[index] as number)) index = this.#parents[index] as number;
    return index;
  }

  /** Whether a network's start and the sought address have the same first bits. */
  #agrees(index: number, length: number): boolean {
    for (let word = 0; word < this.width; word++) {
      const differing = (this.#starts[index * this.width + word] as number) ^ (this.#sought[word] as number);
      if (differing & maskOf(length, word)) return false;
    }
    return true;
  }
}

function maskOf(length: number, word: number): number {
  const bits = length - 32 * word;
  return bits <= 0 ? 0 : -1 << Math.max(0, 32 - bits);
}

/** One word of 32 bits of an address, without the bits past `length`. */
function wordOf(address: Address, length: number, word: number): number {
  const parts = address.length === 4 ? 4 : 2;
  let value = 0;
  for (let part = 0; part < parts; part++) value = (value << (32 / parts)) | (address[word * parts + part] as number);
  return (value & maskOf(length, word)) >>> 0;
}
