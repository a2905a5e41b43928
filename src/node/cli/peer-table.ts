import type { PeerStatus } from '../../p2p/contract.ts';
import type { Cell } from './output.ts';

import { ago, roughly } from './times.ts';

const COLUMNS = {
  NAME: ({ name }) => name,
  // Every id starts the same way.
  ID: ({ id }) => `..${id.slice(-8)}`,
  ADDRESS: ({ address }) => address ?? '-',
  ADMIN: ({ admin }) => (admin ? 'yes' : '-'),
  STATE: stateOf,
  SYNC: ({ self, in_sync: inSync }) => (self ? '-' : inSync ? 'yes' : { text: 'no', colour: 'yellow' }),
  RTT: ({ self, rtt_ms: rtt }) => (self || rtt === null ? '-' : `${Math.round(rtt)}ms`),
  SEEN: ({ self, last_seen: seen }) => (self ? '-' : ago(seen)),
  SKEW: ({ self, clock_skew_ms: skew }) => (self || skew === null ? '-' : signed(skew)),
  VERSION: ({ version }) => version ?? '-',
  BANS: ({ bans }) => bans,
} satisfies Record<string, (peer: PeerStatus) => Cell>;

type Column = keyof typeof COLUMNS;

/** The columns that give way when the table is too wide, the least useful first. */
const OPTIONAL: readonly Column[] = ['ID', 'SEEN', 'SKEW', 'RTT', 'VERSION', 'ADDRESS', 'ADMIN', 'BANS', 'SYNC'];
const GAP = 2;

/** As many columns as fit. No value is cut, since names and addresses are copied from here. */
export function peerTable(peers: readonly PeerStatus[], width: number): { header: Column[]; rows: Cell[][] } {
  const lengthOf = (cell: Cell): number => String(typeof cell === 'object' ? cell.text : cell).length;
  const widthOf = (column: Column): number =>
    GAP + peers.reduce((widest, peer) => Math.max(widest, lengthOf(COLUMNS[column](peer))), column.length);
  const all = Object.keys(COLUMNS) as Column[];
  const shown = new Set(all.filter((column) => !OPTIONAL.includes(column)));
  let left = [...shown].reduce((room, column) => room - widthOf(column), width + GAP);
  for (const column of OPTIONAL.toReversed()) {
    if (widthOf(column) > left) continue;
    left -= widthOf(column);
    shown.add(column);
  }
  const header = all.filter((column) => shown.has(column));
  return { header, rows: peers.map((peer) => header.map((column) => COLUMNS[column](peer))) };
}

/** Why peers have no link. Those with the same reason share a sentence. */
export function peerFaults(peers: readonly PeerStatus[]): string[] {
  const named = (peer: PeerStatus): string =>
    isDown(peer) && peer.last_seen !== null ? `${peer.name} (last seen ${ago(peer.last_seen)})` : peer.name;
  const namesWith = (error: string): string[] => peers.filter((peer) => peer.error === error).map(named);
  const errors = new Set(peers.flatMap(({ error }) => error ?? []));
  return [...errors].map((error) => `${namesWith(error).join(', ')}: ${error}`);
}

function isDown({ connected, error }: PeerStatus): boolean {
  return !connected && !error?.includes('reached through');
}

function stateOf(peer: PeerStatus): Cell {
  if (peer.self) return 'self';
  if (peer.connected) return { text: 'connected', colour: 'green' };
  return isDown(peer) ? { text: 'down', colour: 'red' } : { text: 'indirect', colour: 'yellow' };
}

function signed(skew: number): string {
  const size = Math.round(Math.abs(skew));
  return `${size === 0 ? '' : skew < 0 ? '-' : '+'}${size < 1000 ? `${size}ms` : roughly(size)}`;
}
