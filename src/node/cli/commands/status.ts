import { ask } from '../../control/client.ts';
import type { Status } from '../../service/status.ts';
import { type DaemonOptions, socketOf } from '../options.ts';
import { type Cell, type Painted, print, printData, printTable } from '../output.ts';
import { ago, roughly } from '../times.ts';
import { printLists } from './lists.ts';
import { clusterNotes } from './peers.ts';

export async function status(options: DaemonOptions & { local?: boolean }): Promise<void> {
  const answer = await ask(await socketOf(options), { command: 'status', local: options.local });
  if (!answer.healthy) process.exitCode = 1;
  if (options.format === 'table') printStatus(answer);
  else await printData(answer, options.format);
}

function printStatus(current: Status): void {
  const { healthy, streams, filters, cluster } = current;
  const verdict: Painted = healthy ? { text: 'healthy', colour: 'green' } : { text: 'UNHEALTHY', colour: 'red' };
  print([`reaction ${current.version}, up ${roughly(current.uptime_seconds * 1000)}: `, verdict]);
  // A daemon of an older release sends no warnings.
  const warnings = (current.warnings ?? []).map((warning): Cell[] => [
    '  - ',
    { text: 'warning', colour: 'yellow' },
    `: ${warning}`,
  ]);
  print(...current.problems.map((problem) => `  - ${problem}`), ...warnings, '');
  printTable(
    ['STREAM', 'STATE', 'RESTARTS', 'LAST LINE'],
    streams.map((it) => [
      it.name,
      { text: it.state, colour: it.error ? 'red' : 'green' },
      it.restarts,
      ago(it.last_line),
    ]),
  );
  print('');
  printTable(
    ['FILTER', 'MATCHES', 'IGNORED', 'UNREADABLE', 'TRACKED', 'TRIGGERS', 'BANS'],
    filters.map((it) => [it.name, it.matches, it.ignored, it.unreadable, it.tracked, it.triggers, it.bans]),
  );
  for (const { name, would_ban: count } of filters) {
    if (count !== undefined) print(`  ${name} is a dry run: it bans nobody, and would now ban ${count}`);
  }
  if (current.lists?.length > 0) {
    print('');
    printLists(current.lists);
  }
  const runs = current.actions.reduce((sum, action) => sum + action.runs, 0);
  const failures = current.actions.reduce((sum, action) => sum + action.failures, 0);
  print('', `Actions: ${runs} run, ${failures} failed, ${current.queued_actions} queued`);
  for (const { name, failures: count, last_failure: last } of current.actions) {
    if (!last) continue;
    print(`  ${name}: ${count} failed, the last ${ago(last.time)}: ${last.what}: ${last.error}`);
    if (last.stderr)
      print(
        ...last.stderr
          .split('\n')
          .slice(-5)
          .map((line) => `    | ${line}`),
      );
  }
  if (current.allow_entries > 0) print(`Allow entries: ${current.allow_entries}`);
  if (current.limits_reached.length > 0)
    print('Limits reached:', ...current.limits_reached.map((limit) => `  ${limit}`));
  if (!cluster) return;
  const { name, peers, connected, in_sync: inSync } = cluster;
  print(
    `Cluster "${name}": ${connected} of ${peers} peers connected, ${inSync} in sync`,
    ...clusterNotes(cluster).map((note) => `  ${note}`),
  );
}
