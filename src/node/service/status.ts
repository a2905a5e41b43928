import type { Engine } from '../../engine/engine.ts';
import type { Filter } from '../../engine/filter.ts';
import type { ActionQueue } from '../actions/queue.ts';
import { type Clock, iso } from '../clock.ts';
import type { ClusterStatus, Fleet } from '../cluster/fleet.ts';
import { limits } from '../limits.ts';
import type { ListStatus } from '../lists/list-status.ts';
import type { Lists } from '../lists/lists.ts';
import type { Plugins } from '../plugins/plugins.ts';
import type { Stream, Streams } from '../streams/streams.ts';
import { version } from '../version.ts';
import { summariseFailures } from './failed-actions.ts';
import { dryRunReport, listedFilters } from './filter-list.ts';

export interface StatusNeeds {
  clock: Pick<Clock, 'monotonic'>;
  /** By the monotonic clock. */
  startedAt: number;
  engine: Engine;
  streams: Pick<Streams, 'all' | 'exhausted'>;
  queue: Pick<ActionQueue, 'size' | 'full' | 'stalledFor' | 'behindFor' | 'attempts' | 'failures'>;
  plugins: Pick<Plugins, 'problems' | 'warnings'>;
  fleet?: Pick<Fleet, 'status' | 'isShutOut'>;
  lists?: Pick<Lists, 'report'>;
  allowEntries: { readonly size: number };
  /** Those of the daemon itself. */
  problems: ReadonlyMap<string, string>;
  warnings: ReadonlyMap<string, string>;
  droppedLogLines(): number;
}

/** `reaction status -f json`. Times are RFC 3339, and counts run from the daemon's start. */
export interface Status {
  healthy: boolean;
  problems: string[];
  /** What is probably wrong. These leave `healthy` alone. */
  warnings: string[];
  version: string;
  uptime_seconds: number;
  streams: StreamStatus[];
  filters: FilterStatus[];
  actions: ActionStatus[];
  queued_actions: number;
  /** Those in force here, the fleet's included. */
  allow_entries: number;
  limits_reached: string[];
  lists: ListStatus[];
  cluster: ClusterStatus | null;
}

export interface StreamStatus {
  name: string;
  state: 'running' | 'restarting' | 'ended';
  alive: boolean;
  restarts: number;
  last_line: string | null;
  bytes: number;
  lines_too_long: number;
  error: string | null;
}

export interface FilterStatus {
  name: string;
  matches: number;
  ignored: number;
  unreadable: number;
  triggers: number;
  bans: number;
  /** Only for a filter with `dry_run`, whose `bans` is 0: how many would be in force. */
  would_ban?: number;
  tracked: number;
  evicted: number;
  refused: number;
}

export interface ActionStatus {
  name: string;
  runs: number;
  failures: number;
  failing: boolean;
  last_failure: { time: string; what: string; error: string; stderr: string } | null;
}

/** With `local`, it judges only whether this node protects itself, and the fleet's problems are warnings. */
export function status(needs: StatusNeeds, local = false): Status {
  const { clock, engine, queue, fleet } = needs;
  const streams = needs.streams.all().map(streamStatus);
  const passedOver = new Map(needs.streams.all().flatMap(({ feed }) => [...feed.passedOver]));
  const filters = listedFilters(needs).map((filter) => ({
    ...filterStatus(filter),
    ...(passedOver.get(filter.rule.name) ?? { ignored: 0, unreadable: 0 }),
  }));
  const actions = actionStatuses(needs);
  const cluster = fleet?.status() ?? null;
  const failed = summariseFailures(queue.failures.all());
  const ofFleet = cluster?.problems.map((problem) => `cluster: ${problem}`) ?? [];
  const { lists, ...ofLists } = needs.lists?.report() ?? { lists: [], problems: [], warnings: [] };
  const hasBlockList = lists.some(({ as }) => as === 'block');
  const dryRuns = dryRunReport(engine, hasBlockList, fleet?.isShutOut);
  const problems = [
    ...needs.problems.values(),
    ...streams.flatMap(({ name, error }) => (error ? [`stream ${name}: ${error}`] : [])),
    ...(streams.length === 0 && !fleet && !hasBlockList
      ? ['there is no stream and no cluster, so nothing is ever banned']
      : []),
    ...(streams.length === 0 && fleet?.isShutOut && !hasBlockList
      ? ['this node has no stream and is not a member of its fleet, so it gets no new bans']
      : []),
    ...(streams.length > 0 && needs.streams.exhausted ? ['all streams have ended, so this node reads no log'] : []),
    ...actions.flatMap(({ name, failing, last_failure: last }) =>
      failing && last ? [`action ${name}: ${last.error}${last.stderr && `: ${last.stderr}`}`] : [],
    ),
    ...failed.problems,
    ...(queue.stalledFor > limits.stalledActions ? ['actions are waiting behind commands that do not end'] : []),
    ...(queue.behindFor > limits.actionBacklog ? [`commands cannot keep up: ${queue.size} actions are waiting`] : []),
    ...[...engine.filters.values()]
      .filter(({ bans }) => bans.full)
      .map(({ rule }) => `filter ${rule.name} holds as many bans as it can, and refuses new ones`),
    ...dryRuns.problems,
    ...ofLists.problems,
    ...needs.plugins.problems(local),
    ...(local ? [] : ofFleet),
  ];
  return {
    healthy: problems.length === 0,
    problems,
    warnings: [
      ...needs.warnings.values(),
      ...needs.streams.all().flatMap(({ config, warning }) => (warning ? `stream ${config.name}: ${warning}` : [])),
      ...dryRuns.warnings,
      ...failed.warnings,
      ...ofLists.warnings,
      ...needs.plugins.warnings(local),
      ...(cluster?.warnings.map((warning) => `cluster: ${warning}`) ?? []),
      ...(local ? ofFleet : []),
    ],
    version,
    uptime_seconds: Math.floor((clock.monotonic() - needs.startedAt) / 1000),
    streams,
    filters,
    actions,
    queued_actions: queue.size,
    allow_entries: needs.allowEntries.size,
    limits_reached: limitsReached(needs, streams, filters),
    lists,
    cluster,
  };
}

function streamStatus({ config, feed, supervisor, problem }: Stream): StreamStatus {
  return {
    name: config.name,
    state: supervisor.state,
    alive: supervisor.state === 'running',
    restarts: supervisor.restarts,
    last_line: feed.lastLine === undefined ? null : iso(feed.lastLine),
    bytes: feed.bytes,
    lines_too_long: feed.tooLong,
    error: supervisor.problem ?? problem ?? null,
  };
}

function filterStatus({ rule, counts, bans, window, offences }: Filter): Omit<FilterStatus, 'ignored' | 'unreadable'> {
  // Without a quorum every ban is in force, and a hundred thousand need not be walked.
  const inForce = rule.cluster.quorum === 1 ? bans.size : bans.all().filter((ban) => ban.inForce).length;
  return {
    name: rule.name,
    matches: counts.matches,
    triggers: counts.triggers,
    ...(rule.dryRun ? { bans: 0, would_ban: inForce } : { bans: inForce }),
    tracked: window.own.size,
    evicted: window.own.evicted + window.peers.evicted + offences.evicted + bans.endedHere.evicted,
    refused: counts.refused,
  };
}

function actionStatuses({ engine, queue }: StatusNeeds): ActionStatus[] {
  const names = listedFilters({ engine, queue }).flatMap(({ rule }) =>
    rule.actions.map((action) => `${rule.name}.${action.name}`),
  );
  return names.map((name) => {
    const { runs = 0, failures = 0, failing = false, lastFailure: last } = queue.attempts.health.get(name) ?? {};
    const last_failure = last ? { ...last, time: iso(last.time) } : null;
    return { name, runs, failures, failing, last_failure };
  });
}

function limitsReached(needs: StatusNeeds, streams: StreamStatus[], filters: FilterStatus[]): string[] {
  const counted = (count: number, what: string): string[] => (count > 0 ? [`${what}: ${count}`] : []);
  return [
    ...streams.flatMap(({ name, lines_too_long }) => counted(lines_too_long, `stream ${name}: lines too long to read`)),
    ...filters.flatMap(({ name, evicted }) => counted(evicted, `filter ${name}: tracked values evicted`)),
    ...filters.flatMap(({ name, refused }) => counted(refused, `filter ${name}: new bans refused`)),
    ...counted(needs.queue.full ? needs.queue.size : 0, 'streams are held back by queued actions'),
    ...counted(needs.queue.failures.overflowed, 'failed actions that were too many to try again'),
    ...counted(needs.droppedLogLines(), 'log lines dropped because their reader was too slow'),
  ];
}
