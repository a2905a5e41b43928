import { isDeepStrictEqual } from 'node:util';
import { filtersOf } from '../config/compile.ts';
import type { ActionConfig, Config, FilterConfig } from '../config/config.ts';

/** What a running daemon cannot change, by config key. */
const fixed = {
  state_directory: 'stateDirectory',
  runtime_directory: 'runtimeDirectory',
  start: 'start',
  // The `stop` commands must undo the `start` commands that really ran.
  stop: 'stop',
  plugins: 'plugins',
  metrics: 'metrics',
} as const;

const fixedInCluster = { 'cluster.name': 'name', 'cluster.listen': 'listen', 'cluster.key_file': 'keyFile' } as const;

/** The part of a new config that a reload can apply, and the keys whose changes have to wait for a restart. */
export function reloadable(running: Config, wanted: Config): { config: Config; needsRestart: string[] } {
  const needsRestart: string[] = [];
  const keep = <Section>(old: Section, next: Section, keys: Record<string, keyof Section>): Section => {
    const kept = { ...next };
    for (const [name, field] of Object.entries(keys)) {
      if (!isDeepStrictEqual(old[field], next[field])) needsRestart.push(name);
      kept[field] = old[field];
    }
    return kept;
  };
  const config = keep(running, wanted, fixed);
  if (running.cluster && wanted.cluster) {
    config.cluster = keep(running.cluster, wanted.cluster, fixedInCluster);
  } else if (running.cluster || wanted.cluster) {
    needsRestart.push('cluster');
    config.cluster = running.cluster;
    // The cluster stays as it is until a restart, so the filters keep their cluster settings too. Those of a config
    // without a cluster would end every peer's ban.
    config.follow = running.follow;
    const sharing = new Map(filtersOf(running).map((filter) => [filter.name, filter.cluster]));
    const keepSharing = (filter: FilterConfig): FilterConfig =>
      filter.dryRun ? filter : { ...filter, cluster: sharing.get(filter.name) ?? filter.cluster };
    if (config.manual) config.manual = keepSharing(config.manual);
    config.streams = config.streams.map((stream) => ({
      ...stream,
      filters: stream.filters.map(keepSharing),
    }));
  }
  return { config, needsRestart };
}

/**
 * The filters whose live bans the new actions could not undo, such as one that now bans in another set. Their bans
 * are handed over: undone by the old actions, and made again by the new.
 */
export function filtersToHandOver(running: Config, next: Config): Set<string> {
  const nextFilters = new Map(filtersOf(next).map((filter) => [filter.name, filter]));
  const changed = filtersOf(running).filter(({ name, actions }) =>
    actions.some((old) => {
      const now = nextFilters.get(name)?.actions.find((action) => action.name === old.name);
      // A oneshot has nothing to undo. A changed ban command needs no hand-over, unless its unban has changed too.
      if (old.oneshot || (now && old.after === 0 && old.run.kind === 'cmd' && now.run.kind === 'cmd')) return false;
      return !now || !isDeepStrictEqual(effect(old), effect(now));
    }),
  );
  return new Set(changed.map((filter) => filter.name));
}

function effect({ run, family, scope }: ActionConfig): unknown {
  return [run.kind === 'cmd' ? run.cmd : run, family, scope];
}
