import type { AddressRanges } from '../../plugin-api/api.ts';
import {
  formatNetwork,
  type Network,
  networksOf,
  normaliseAddress,
  parseAddress,
  parseNetwork,
  textOfNetwork,
} from '../../plugin-api/networks.ts';
import { rangeAround, rangesNotIn } from '../../plugin-api/ranges.ts';
import { MAX_SPELLED_OUT_BITS } from './limits.ts';

/** A value is an address or a network in its one spelling. Bouncers know a decision by it. */

/** Nothing for any other text, and for a `/0`, which would shut out the whole world. */
export function valueOfText(text: string): string | undefined {
  const network = text.includes('/') ? parseNetwork(text) : undefined;
  if (!network) return normaliseAddress(text);
  if (network.length === 0) return undefined;
  const value = formatNetwork(network.base, network.length);
  return network.length === (network.base.length === 4 ? 32 : 128) ? value.replace(/\/.*/, '') : value;
}

export function networkOf(value: string): Network {
  const base = value.includes('/') ? undefined : parseAddress(value);
  return base ? { base, length: base.length === 4 ? 32 : 128 } : (parseNetwork(value) as Network);
}

/** The values that make up the ranges. Neighbours in a list of addresses must not turn into a small network. */
export function* valuesOf(ranges: AddressRanges): Generator<string> {
  for (const network of networksOf(ranges, MAX_SPELLED_OUT_BITS)) yield textOfNetwork(network);
}

/** Whether `valuesOf` would give this value. */
export function hasValue(ranges: AddressRanges, value: string): boolean {
  const around = rangeAround(ranges, networkOf(value).base);
  return around !== undefined && [...valuesOf(around)].includes(value);
}

export function* valuesOnlyIn(ranges: AddressRanges, other: AddressRanges): Generator<string> {
  if (ranges === other) return;
  for (const value of valuesOf(rangesNotIn(ranges, other))) if (!hasValue(other, value)) yield value;
}
