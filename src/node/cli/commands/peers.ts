import type { ClusterStatus } from '../../cluster/fleet.ts';
import { ask } from '../../control/client.ts';
import { wrap } from '../../log/wrap.ts';
import { type DaemonOptions, socketOf } from '../options.ts';
import { print, printData, printTable } from '../output.ts';
import { peerFaults, peerTable } from '../peer-table.ts';

export async function peers(options: DaemonOptions): Promise<void> {
  const { peers: nodes, cluster } = await ask(await socketOf(options), { command: 'peers' });
  if (options.format !== 'table') return printData(nodes, options.format);
  const width = Math.max(80, process.stdout.columns ?? 0);
  const { header, rows } = peerTable(nodes, width);
  printTable(header, rows);
  const told = (problem: string): boolean => nodes.some(({ error }) => error !== null && problem.includes(error));
  const notes = [...peerFaults(nodes), ...cluster.problems.filter((it) => !told(it)), ...clusterNotes(cluster)];
  if (notes.length > 0) print('', ...notes.flatMap((note) => wrap(note, width, '', '  ')));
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
