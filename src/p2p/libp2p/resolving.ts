import { lookup } from 'node:dns/promises';
import { endpointOf } from '../multiaddrs.ts';

const FAMILIES: Record<string, number> = { dns4: 4, dns6: 6 };

/** Asks the system's resolver, which also knows /etc/hosts. */
export async function addressesOf(host: string): Promise<string[]> {
  return (await lookup(host, { all: true })).map(({ address }) => address);
}

/** The IP multiaddrs that a TCP multiaddr stands for at this moment. */
export async function resolveMultiaddr(multiaddr: string): Promise<string[]> {
  const { kind, host, port } = endpointOf(multiaddr);
  if (kind.startsWith('ip')) return [multiaddr];
  const found = await lookup(host, { all: true, family: FAMILIES[kind] ?? 0 });
  return [...new Set(found.map(({ address, family }) => `/ip${family}/${address}/tcp/${port}`))];
}
