import ipaddr from 'ipaddr.js';
import { type Address, bitsOf, type Network, parseAddress, parseNetwork, unmap } from './address.ts';

/** Networks and special ranges. Nothing here runs for each line, so ipaddr.js does the work. */

/** Reads an address, as the network of that address alone, or `address/length`. */
export function parseTarget(text: string): Network | undefined {
  const written = parseAddress(text);
  const base = written && unmap(written);
  return base ? { base, length: bitsOf(base) } : parseNetwork(text);
}

/** Whether one of two networks holds the other. */
export function overlap(one: Network, other: Network): boolean {
  if (one.base.length !== other.base.length) return false;
  return toIpaddr(one.base).match(toIpaddr(other.base), Math.min(one.length, other.length));
}

/** Whether `value`, an address or `network/length`, is or includes `address`. */
export function covers(value: string, address: string): boolean {
  const [network, target] = [parseTarget(value), address.includes('/') ? undefined : parseTarget(address)];
  return network !== undefined && target !== undefined && overlap(network, target);
}

/**
 * Ranges in which neighbouring addresses do not belong to one client. A link-local network holds the router, and the
 * others stand for IPv4 clients from all over the world. So no mask applies there.
 */
export const UNMASKED_RANGES: readonly Network[] = [
  ...specialRanges(ipaddr.IPv4, ['linkLocal']),
  ...specialRanges(ipaddr.IPv6, ['linkLocal', 'loopback', 'rfc6052', 'rfc6145', 'teredo']),
];

/** Such an address means another machine on every other link, so its ban is never shared. */
export function isLinkLocal(value: string): boolean {
  // Most values are ruled out by their start, since this is asked of every ban in a flood.
  const address = /^(fe|169\.|::ffff:)/i.test(value) ? parseTarget(value)?.base : undefined;
  return address !== undefined && toIpaddr(address).range() === 'linkLocal';
}

/** Whether an address cannot be that of a client on the internet. */
export function isInternal(address: Address): boolean {
  return ['private', 'uniqueLocal', 'carrierGradeNat', 'loopback', 'linkLocal'].includes(toIpaddr(address).range());
}

function toIpaddr(address: Address): ipaddr.IPv4 | ipaddr.IPv6 {
  return address.length === 4 ? new ipaddr.IPv4([...address]) : new ipaddr.IPv6([...address]);
}

function specialRanges(family: { prototype: unknown }, names: readonly string[]): Network[] {
  type Range = [{ octets?: number[]; parts?: number[] }, number];
  const table = (family.prototype as { SpecialRanges: Record<string, Range | Range[]> }).SpecialRanges;
  return names
    .flatMap((name) => (Array.isArray(table[name]?.[0]) ? table[name] : [table[name]]) as Range[])
    .map(([{ octets, parts }, length]) => ({ base: (octets ?? parts) as Address, length }));
}
