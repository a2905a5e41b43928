import { readTarget } from '../../../engine/targets.ts';
import { ask } from '../../control/client.ts';
import { parseDuration } from '../../duration.ts';
import type { AllowAnswer } from '../../service/allow.ts';
import type { AllowRow } from '../../service/allow-rows.ts';
import { authorOf, describeEntry } from '../describe-entry.ts';
import { type DaemonOptions, socketOf } from '../options.ts';
import { print, printData, printTable, remark } from '../output.ts';
import { account, readTargets } from '../targets.ts';
import { shortTime } from '../times.ts';

interface Options extends DaemonOptions {
  for?: string;
  reason?: string;
  remove?: boolean;
  local?: boolean;
}

export async function allow(written: string[], options: Options): Promise<void> {
  const { reason, remove, local } = options;
  const hasTerms = options.for !== undefined || reason !== undefined;
  if (remove && hasTerms) throw new Error('--remove takes neither --for nor --reason');
  if (written.length === 0 && (remove || hasTerms)) throw new Error('name an address or a network, as in 203.0.113.5');
  const length = options.for === undefined ? undefined : parseDuration(options.for);
  // The other commands want `ip=` before an address, so people write it here too.
  const given =
    written.length > 0 ? await readTargets(written, (text) => readTarget(text.replace(/^ip=/, ''))) : undefined;
  const targets = given?.entries.map(({ target }) => target) ?? [];
  if (given && given.refusals.count > 0) throw new Error('the list has bad lines, so nothing was changed');
  const request = { targets, length, reason, user: account(), remove, local };
  const answer = await ask(await socketOf(options), { command: 'allow', ...request });
  if (options.format !== 'table') await printData(answer.entries, options.format);
  else if (answer.entries.length > 0) printRows(answer.entries);
  else print('There are no allow entries.');
  if (targets.length > 0) tellOutcome(answer, remove ? 'removed' : 'allowed');
}

function printRows(rows: readonly AllowRow[]): void {
  printTable(
    ['TARGET', 'BY', 'SINCE', 'UNTIL', 'REASON'],
    rows.map((row) => [
      row.target,
      authorOf(row),
      shortTime(row.since),
      row.until ? shortTime(row.until) : 'for good',
      row.reason ?? '',
    ]),
  );
}

function tellOutcome({ replaced = [], remaining = [], ended = 0, fleet }: AllowAnswer, done: string): void {
  for (const row of replaced.slice(0, 10)) remark('INFO', `this replaces the entry of ${describeEntry(row)}`);
  for (const row of remaining.slice(0, 10)) remark('WARN', `still allowed: ${describeEntry(row)}`);
  if (ended > 0) remark('INFO', `ended ${ended} ${ended === 1 ? 'ban' : 'bans'} on this node`);
  if (!fleet) remark('INFO', `${done} on this node`);
  else if (fleet.refused && done === 'allowed') {
    remark('WARN', 'allowed on this node only: its trust does not let it allow anything elsewhere');
  } else if (fleet.unconfirmed.length === 0) remark('INFO', `${done}, and every peer has confirmed it`);
  else {
    const never = done === 'allowed' ? ', unless they run version 0.1.0 or do not fully trust this node' : '';
    const names = fleet.unconfirmed.join(', ');
    remark('WARN', `${done}. These peers have not got it yet, and will when they catch up${never}: ${names}`);
  }
}
