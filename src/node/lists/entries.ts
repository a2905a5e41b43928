import { type Address, bitsOf, type Network, parseAddress, unmap } from '../../engine/match/address.ts';
import { parseTarget } from '../../engine/match/network.ts';
import { rangesOfTargets } from '../config/protect-patterns.ts';
import type { AddressRanges } from '../plugin-api/api.ts';
import { hopOf } from '../plugin-api/forwarded-for.ts';
import { countRanges, RangesBuilder, subtract } from '../plugin-api/ranges.ts';
import { limits } from './limits.ts';

export type Entry = Network | { first: Address; last: Address };

/** What is never blocked on a publisher's word: unspecified, private, shared, loopback, link-local, multicast, reserved. */
export const SPECIAL_RANGES = rangesOfTargets([
  ...['0.0.0.0/8', '10.0.0.0/8', '100.64.0.0/10', '127.0.0.0/8', '169.254.0.0/16', '172.16.0.0/12', '192.168.0.0/16'],
  ...['224.0.0.0/3', '::/127', 'fc00::/7', 'fe80::/10', 'ff00::/8'],
]);

/** Reads an address, with or without a port; a network, with a length or a netmask; or a range, `first-last`. */
export function parseEntry(text: string): Entry | undefined {
  const network = parseTarget(text);
  if (network || text.length > 100) return network;
  const [, first, sign, second] = /^([\da-f.:]+) ?([-–/]) ?([\da-f.:]+)$/i.exec(text) ?? [];
  if (first && second) return sign === '/' ? withNetmask(first, second) : parseRange(first, second);
  const withPort = hopOf(text);
  return withPort && { base: withPort, length: bitsOf(withPort) };
}

export function parseRange(from: string, to: string): Entry | undefined {
  const [first, last] = [from, to].map(parseAddress).map((address) => address && unmap(address));
  const isRange = first && last && first.length === last.length && numberOf(first) <= numberOf(last);
  return isRange ? { first, last } : undefined;
}

export function withNetmask(address: string, netmask: string): Entry | undefined {
  const mask = parseAddress(netmask);
  const ones = mask?.length === 4 ? /^(1+)0*$/.exec(numberOf(mask).toString(2).padStart(32, '0'))?.[1] : undefined;
  return ones && !address.includes(':') ? parseTarget(`${address}/${ones.length}`) : undefined;
}

export function sizeOf(entry: Entry): bigint {
  return 'base' in entry
    ? 1n << BigInt(bitsOf(entry.base) - entry.length)
    : numberOf(entry.last) - numberOf(entry.first) + 1n;
}

function numberOf(address: Address): bigint {
  const width = address.length === 4 ? 8n : 16n;
  return address.reduce((sum, part) => (sum << width) | BigInt(part), 0n);
}

/** How often something was met in a list, and where first. It is never quoted, since a reply may repeat a secret. */
export class Tally {
  count = 0;
  first = 0;

  add(line: number): void {
    if (this.count++ === 0) this.first = line;
  }

  /** Nothing if it was never met. */
  describe(what: string): string[] {
    return this.count === 0 ? [] : [`${what}: ${this.count}${this.first ? `, the first on line ${this.first}` : ''}`];
  }
}

/** Collects the entries of one file or reply. Lines count from 1, and 0 stands for a place in a JSON document. */
export class Entries {
  count = 0;
  readonly unreadable = new Tally();
  readonly tooWide = new Tally();
  readonly warnings: string[] = [];
  readonly #builder = new RangesBuilder();

  /** With `dropsSpecial`, the special ranges are taken out. */
  constructor(private readonly dropsSpecial: boolean) {}

  add(entry: Entry, line: number): void {
    if (isTooWide(entry)) {
      // Lists of bogons hold 224.0.0.0/3 on purpose, which is no cause for a warning.
      if (countRanges(this.#build(addTo(new RangesBuilder(), entry))) > 0) this.tooWide.add(line);
    } else if (++this.count > limits.entries) {
      throw new Error(`it has over ${limits.entries} entries`);
    } else addTo(this.#builder, entry);
  }

  ranges(): AddressRanges {
    return this.#build(this.#builder);
  }

  #build(builder: RangesBuilder): AddressRanges {
    return this.dropsSpecial ? subtract(builder.build(), SPECIAL_RANGES) : builder.build();
  }
}

function addTo(builder: RangesBuilder, entry: Entry): RangesBuilder {
  return 'base' in entry ? builder.addNetwork(entry) : builder.addRange(entry.first, entry.last);
}

function isTooWide(entry: Entry): boolean {
  const base = 'base' in entry ? entry.base : entry.first;
  const length = base.length === 4 ? limits.widest.ipv4 : limits.widest.ipv6;
  return 'base' in entry ? entry.length < length : sizeOf(entry) > sizeOf({ base, length });
}
