import type { FilterRule, SharingRule } from '../../../engine/rules.ts';
import { formatDuration } from '../../duration.ts';
import { quote } from '../../log/escape.ts';
import type { ClusterConfig } from '../config.ts';
import { nearest } from '../nearest.ts';
import type { Spot } from '../report.ts';
import { type FilterSettings, sharingSchema } from '../schema.ts';

type Outline = Pick<FilterRule, 'name' | 'patterns' | 'actions'>;

const NO_PATTERN = 'it captures no pattern, so a ban would name nobody';
const NO_LIFETIME = 'its bans have no end: give an action an "after", or set "lifetime" in its "cluster"';

/** A filter's `cluster` key. `spot` is the filter. */
export function resolveSharing(filter: Outline, settings: FilterSettings, spot: Spot, clustered: boolean): SharingRule {
  const at = spot.at('cluster');
  const local: SharingRule = { share: false, accept: [], quorum: 1, sharedCount: false };
  if (settings.cluster === false) {
    for (const { name, scope } of filter.actions) {
      if (scope !== 'remote') continue;
      spot.at('actions').at(name).at('scope').warn('this action never runs: its filter has "cluster: false"');
    }
    return local;
  }
  const keys = typeof settings.cluster === 'object' ? settings.cluster : sharingSchema.parse({});
  const delay = Math.max(0, ...filter.actions.map((action) => action.after));
  if (delay > 0 && keys.lifetime) {
    at.at('lifetime').warn(
      `"lifetime" is for a filter with no delayed action: here the longest "after" sets it to ${formatDuration(delay)}`,
    );
  } else if (keys.lifetime) {
    local.lifetime = keys.lifetime;
  }

  const obstacle = filter.patterns.length === 0 ? NO_PATTERN : delay > 0 || keys.lifetime ? undefined : NO_LIFETIME;
  if (obstacle) {
    const asked =
      settings.cluster === true || keys.share || keys.accept?.length || keys.shared_count || keys.quorum > 1;
    // A filter that only notifies has nothing to share, but one that bans with no end was probably meant to.
    const bans = obstacle === NO_LIFETIME && filter.actions.some((action) => action.scope !== 'local');
    if (asked) at.warn(`filter ${quote(filter.name)} cannot be shared, because ${obstacle}`);
    else if (clustered && bans && keys.share === undefined) {
      at.warn(
        `filter ${quote(filter.name)} cannot be shared, because ${obstacle}. "cluster: false" says that is meant`,
      );
    }
  } else if (keys.shared_count && !settings.retry) {
    at.at('shared_count').warn('"shared_count" has no effect without "retry": one match already triggers');
  }
  if (obstacle || !clustered) return local;
  const accept = keys.accept ?? [filter.name];
  return { ...local, share: keys.share ?? true, accept, quorum: keys.quorum, sharedCount: keys.shared_count };
}

/** Other nodes may have other filters, so a name that is unknown here is no mistake by itself. */
export function warnOfUnmetSharing(
  filters: FilterRule[],
  cluster: ClusterConfig,
  followQuorum: number,
  root: Spot,
  member: boolean,
): void {
  const byName = new Map(filters.map((filter) => [filter.name, filter]));
  // How many have joined by token is not known here.
  const byToken = member || cluster.tokenFile !== undefined;
  const voters = byToken ? Infinity : cluster.peers.filter((peer) => peer.trust !== 'listen').length;
  const checkQuorum = (quorum: number, spot: Spot): void => {
    if (quorum > 1 && quorum > voters)
      spot.at('quorum').warn(`a "quorum" of ${quorum} is never met: "peers" lists ${voters} that may ban`);
  };
  checkQuorum(followQuorum, root.at('cluster'));
  for (const filter of filters) {
    const [stream = '', name = ''] = filter.name.split('.');
    const spot = root.at('streams').at(stream).at('filters').at(name).at('cluster');
    const { accept, quorum } = filter.cluster;
    checkQuorum(quorum, spot);
    accept.forEach((entry, index) => {
      const warning = acceptWarning(entry, filter, byName);
      if (warning) spot.at('accept').at(index).warn(warning);
    });
  }
}

function acceptWarning(entry: string, filter: FilterRule, filters: Map<string, FilterRule>): string | undefined {
  if (/[*?]/.test(entry)) return undefined;
  const source = filters.get(entry);
  if (source) {
    const missing = filter.patterns.find((pattern) => !source.patterns.includes(pattern));
    return missing && `the bans of ${quote(entry)} cannot be followed: they have no value for <${missing}>`;
  }
  const others = [...filters.keys()].filter((name) => !filter.cluster.accept.includes(name));
  const meant = nearest(entry, others);
  if (/^[^.]+\.[^.]+$/.test(entry)) {
    return meant && `this config has no filter ${quote(entry)}: unless another node has, did you mean ${quote(meant)}?`;
  }
  const whole = meant ?? others.find((name) => name.split('.').includes(entry));
  return `${quote(entry)} matches no filter: write stream.filter or a glob, such as ${quote(whole ?? filter.name)}`;
}
