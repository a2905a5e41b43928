import { ask } from '../../control/client.ts';
import type { ListStatus } from '../../lists/list-status.ts';
import { type DaemonOptions, socketOf } from '../options.ts';
import { print, printData, printTable } from '../output.ts';
import { ago } from '../times.ts';

type ListsOptions = DaemonOptions & { refresh?: boolean; accept?: boolean };

export async function lists(names: string[], options: ListsOptions): Promise<void> {
  const accept = options.accept === true;
  const refresh = accept || options.refresh === true;
  if (accept && names.length === 0) throw new Error('--accept needs the name of a list');
  const answer = await ask(await socketOf(options), { command: 'lists', names, refresh, accept });
  if (refresh && answer.some(({ error }) => error !== null)) process.exitCode = 1;
  if (options.format !== 'table') return printData(answer, options.format);
  if (answer.length === 0) return print('The config has no lists.');
  printLists(answer);
  for (const { name, sources } of answer) {
    for (const { source, warnings } of sources) for (const warning of warnings) print(`${name}: ${source}: ${warning}`);
  }
}

export function printLists(all: readonly ListStatus[]): void {
  printTable(
    ['LIST', 'AS', 'ENTRIES', 'UPDATED', 'ERROR'],
    all.map((it) => [it.name, it.as, it.entries, ago(it.updated), { text: it.error ?? '', colour: 'red' }]),
  );
}
