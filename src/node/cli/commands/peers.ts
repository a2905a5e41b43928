import type { PeerStatus } from '../../../p2p/contract.ts';
import type { ClusterStatus } from '../../cluster/fleet.ts';
import { ask } from '../../control/client.ts';
import { type DaemonOptions, socketOf } from '../options.ts';
import { type Cell, print, printData, printTable } from '../output.ts';
import { ago, roughly } from '../times.ts';

export async function peers(options: DaemonOptions): Promise<void> {
  const { peers: nodes, cluster } = await ask(await socketOf(options), { command: 'peers' });
  if (options.format !== 'table') return printData(nodes, options.format);
  printTable(
    ['NAME', 'ID', 'ADDRESS', 'ADMIN', 'STATE', 'IN SYNC', 'RTT', 'LAST SEEN', 'SKEW', 'VERSION', 'BANS', 'ERROR'],
    nodes.map(rowOf),
  );
  const told = (problem: string): boolean => nodes.some(({ error }) => error !== null && problem.includes(error));
  const notes = [...cluster.problems.filter((problem) => !told(problem)), ...clusterNotes(cluster)];
  if (notes.length > 0) print('', ...notes);
}

/** What the fleet sent and this node did not act on. */
export function clusterNotes({ unaccepted, counters }: ClusterStatus): string[] {
  const list = (counts: [string, number][]): string => counts.map(([name, count]) => `${name} (${count})`).join(', ');
  const refused = Object.entries(counters).flatMap(([name, count]): [string, number][] =>
    name.startsWith('refused_') && count > 0 ? [[name.slice('refused_'.length).replaceAll('_', ' '), count]] : [],
  );
  return [
    ...(counters.unaccepted_bans ? [`Bans that no filter here accepts: ${list(Object.entries(unaccepted))}`] : []),
    ...(counters.ignored_bans ? [`Bans of values that this node ignores: ${counters.ignored_bans}`] : []),
    ...(refused.length > 0 ? [`Refused: ${list(refused)}`] : []),
  ];
}

function rowOf(peer: PeerStatus): Cell[] {
  const { self, connected, in_sync: inSync, rtt_ms: rtt, clock_skew_ms: skew, error } = peer;
  const indirect = !connected && error?.includes('reached through');
  const away: Cell = indirect ? { text: 'indirect', colour: 'yellow' } : { text: 'down', colour: 'red' };
  return [
    peer.name,
    // Every id starts the same way.
    `..${peer.id.slice(-8)}`,
    peer.address ?? '-',
    peer.admin ? 'yes' : '-',
    self ? 'self' : connected ? { text: 'connected', colour: 'green' } : away,
    self ? '-' : inSync ? 'yes' : { text: 'no', colour: 'yellow' },
    self || rtt === null ? '-' : `${rtt < 10 ? rtt.toFixed(1) : Math.round(rtt)}ms`,
    self ? '-' : ago(peer.last_seen),
    self || skew === null ? '-' : signed(skew),
    peer.version ?? '-',
    peer.bans,
    { text: error ?? '', colour: error && !indirect ? 'red' : undefined },
  ];
}

function signed(skew: number): string {
  const size = Math.round(Math.abs(skew));
  return `${size === 0 ? '' : skew < 0 ? '-' : '+'}${size < 1000 ? `${size}ms` : roughly(size)}`;
}
