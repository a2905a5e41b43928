import { Counter, Gauge, Registry } from 'prom-client';
import type { Status } from '../service/status.ts';

type Labels = Record<string, string>;

/** The status as Prometheus metrics. Labels hold only names from the config, never a value from a log or a peer. */
export function registryOf(status: Status): Registry {
  const registry = new Registry();
  const add = (suffix: string, help: string, samples: [Labels, number | boolean][]): void => {
    const options = {
      name: `reaction_${suffix}`,
      help,
      labelNames: Object.keys(samples[0]?.[0] ?? {}),
      registers: [registry],
    };
    if (samples.length === 0) return;
    const metric = suffix.endsWith('_total') ? new Counter(options) : new Gauge(options);
    for (const [labels, value] of samples) metric.inc(labels, Number(value));
  };
  const per =
    <Item extends { name: string }>(label: string, items: readonly Item[]) =>
    (suffix: string, help: string, value: (item: Item) => number | boolean): void =>
      add(
        suffix,
        help,
        items.map((item) => [{ [label]: item.name }, value(item)]),
      );
  const single = (suffix: string, help: string, value: number | boolean): void => add(suffix, help, [[{}, value]]);
  const [stream, filter, action] = [
    per('stream', status.streams),
    per('filter', status.filters),
    per('action', status.actions),
  ];

  add('build_info', 'The running version.', [[{ version: status.version }, 1]]);
  single('healthy', '1 if reaction status finds no problem.', status.healthy);
  single('problems', 'Problems that reaction status lists.', status.problems.length);
  single('warnings', 'Warnings that reaction status lists.', status.warnings.length);
  single('uptime_seconds', 'Time since the daemon started.', status.uptime_seconds);
  single('resident_memory_bytes', 'Resident memory of the daemon.', process.memoryUsage.rss());
  const { user, system } = process.cpuUsage();
  single('cpu_seconds_total', 'CPU time of the daemon.', (user + system) / 1e6);
  single('queued_actions', 'Actions that are waiting or running.', status.queued_actions);
  single('allow_entries', "Allow entries in force, the fleet's included.", status.allow_entries);

  stream('stream_up', '1 if the stream is reading.', (it) => it.alive && it.error === null);
  stream('stream_restarts_total', 'Restarts of the stream.', (it) => it.restarts);
  stream('stream_bytes_total', 'Bytes read.', (it) => it.bytes);
  stream('stream_lines_too_long_total', 'Lines skipped for their length.', (it) => it.lines_too_long);
  stream('stream_last_line_timestamp_seconds', 'When the last line came; 0 if none has.', (it) =>
    it.last_line ? Date.parse(it.last_line) / 1000 : 0,
  );

  filter('matches_total', 'Matches counted.', (it) => it.matches);
  filter('ignored_total', 'Lines whose value is ignored.', (it) => it.ignored);
  filter('unreadable_lines_total', 'Lines that a struct filter could not parse.', (it) => it.unreadable);
  filter('triggers_total', 'Local triggers, extensions included.', (it) => it.triggers);
  filter('bans', 'Bans in force on this node.', (it) => it.bans);
  const dry = per(
    'filter',
    status.filters.filter((it) => it.would_ban !== undefined),
  );
  dry('dry_run_bans', 'Bans that a filter with dry_run would have in force.', (it) => it.would_ban ?? 0);
  filter('tracked_values', 'Values with matches below retry.', (it) => it.tracked);
  filter('evicted_values_total', 'Tracked values dropped to stay within the limit.', (it) => it.evicted);
  filter('refused_bans_total', 'New bans refused because the filter was full.', (it) => it.refused);

  action('action_runs_total', 'Finished runs of the action.', (it) => it.runs);
  action('action_failures_total', 'Failed runs of the action.', (it) => it.failures);
  action('action_failing', '1 if the latest run failed.', (it) => it.failing);

  const list = per('list', status.lists);
  list('list_entries', 'Entries of the list that are in force.', (it) => it.entries);
  list('list_loaded', '1 if each of its URLs and files has a copy in force.', (it) => it.loaded);
  list('list_failing', '1 if its latest update failed or was refused.', (it) => it.error !== null);
  list('list_updated_timestamp_seconds', 'When it was last found to be current; 0 if never.', (it) =>
    it.updated ? Date.parse(it.updated) / 1000 : 0,
  );

  const { cluster } = status;
  if (!cluster) return registry;
  single('cluster_peers', 'Listed peers, this node left out.', cluster.peers);
  single('cluster_peers_connected', 'Peers with a direct connection.', cluster.connected);
  single('cluster_peers_in_sync', 'Peers known to hold the same bans.', cluster.in_sync);
  single('cluster_problems', 'Cluster problems that reaction status lists.', cluster.problems.length);
  const counters = Object.entries(cluster.counters);
  const refusals = counters.filter(([name]) => name.startsWith('refused_'));
  add(
    'cluster_refused_total',
    'What peers sent and this node refused.',
    refusals.map(([name, count]) => [{ reason: name.slice('refused_'.length) }, count]),
  );
  add(
    'cluster_events_total',
    'Traffic and other events of the cluster.',
    counters.filter((counter) => !refusals.includes(counter)).map(([event, count]) => [{ event }, count]),
  );
  return registry;
}
