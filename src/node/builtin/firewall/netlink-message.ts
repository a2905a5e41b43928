import { addressBytes, type Family } from './cidr.ts';

/** The framing of linux/netlink.h and linux/netfilter/nfnetlink.h, on a little-endian machine. */

export const ACKNOWLEDGE = 0x4;
export const DUMP = 0x300;
export const CREATE = 0x400;

/** The netlink header, and then netfilter's: a family, a version and a resource. */
export const HEADER_BYTES = 20;

const REQUEST = 0x1;
const NESTED = 0x8000;
const NETWORK_ORDER = 0x4000;

export interface Header {
  type: number;
  flags?: number;
  family?: number;
  resource?: number;
}

/** Builds one datagram in place, since one with thousands of addresses would otherwise be as many small buffers. */
export class Datagram {
  #bytes = Buffer.allocUnsafe(256).fill(0);
  #length = 0;

  get bytes(): Buffer {
    return this.#bytes.subarray(0, this.#length);
  }

  /** `fill` adds the message's attributes. */
  message({ type, flags = 0, family = 0, resource = 0 }: Header, fill?: () => void): this {
    const start = this.#reserve(HEADER_BYTES);
    this.#bytes.writeUInt16LE(type, start + 4);
    this.#bytes.writeUInt16LE(flags | REQUEST, start + 6);
    this.#bytes[start + 16] = family;
    this.#bytes.writeUInt16BE(resource, start + 18);
    fill?.();
    this.#bytes.writeUInt32LE(this.#length - start, start);
    return this;
  }

  nested(type: number, fill: () => void): void {
    const start = this.#attribute(type | NESTED, 0) - 4;
    fill();
    this.#bytes.writeUInt16LE(this.#length - start, start);
  }

  text(type: number, text: string): void {
    const start = this.#attribute(type, text.length + 1);
    this.#bytes.write(text, start, 'latin1');
  }

  /** An unsigned number of so many bytes. */
  number(type: number, size: 1 | 4 | 8, value: number): void {
    const end = this.#attribute(size === 1 ? type : type | NETWORK_ORDER, size) + size;
    const written = Math.min(size, 6);
    this.#bytes.writeUIntBE(value, end - written, written);
  }

  address(type: number, family: Family, address: string): void {
    const start = this.#attribute(type | NETWORK_ORDER, family === 4 ? 4 : 16);
    addressBytes(family, address, this.#bytes, start);
  }

  /** An address that is given as words of 32 bits. */
  words(type: number, words: Uint32Array): void {
    const start = this.#attribute(type | NETWORK_ORDER, 4 * words.length);
    for (let word = 0; word < words.length; word++) this.#bytes.writeUInt32BE(words[word] as number, start + 4 * word);
  }

  /** Returns where its value goes. */
  #attribute(type: number, size: number): number {
    const start = this.#reserve(4 + size);
    this.#bytes.writeUInt16LE(4 + size, start);
    this.#bytes.writeUInt16LE(type, start + 2);
    return start + 4;
  }

  #reserve(size: number): number {
    const start = this.#length;
    this.#length += aligned(size);
    if (this.#length > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], 2 * this.#length);
    return start;
  }
}

export function aligned(size: number): number {
  return (size + 3) & ~3;
}

/** The value of the first attribute of a type. */
export function attributeOf(attributes: Buffer | undefined, type: number): Buffer | undefined {
  for (let start = 0; attributes && start + 4 <= attributes.length; ) {
    const size = Math.max(4, attributes.readUInt16LE(start));
    const found = attributes.readUInt16LE(start + 2) & ~(NESTED | NETWORK_ORDER);
    if (found === type) return attributes.subarray(start + 4, start + size);
    start += aligned(size);
  }
  return undefined;
}
