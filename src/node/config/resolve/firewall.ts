import type { JsonValue, PatternRule, SharingRule, WidenRule } from '../../../engine/rules.ts';
import { MANUAL_FILTER } from '../../../engine/targets.ts';
import { limits } from '../../limits.ts';
import { quote } from '../../log/escape.ts';
import type { BuiltIns } from '../../plugin-api/built-in.ts';
import type { ActionConfig, FilterConfig } from '../config.ts';
import { LONGEST_FOLLOWED_BAN_MS } from '../limits.ts';
import { suggest } from '../nearest.ts';
import type { Spot } from '../report.ts';
import { actionSchema, type Settings, widenSchema } from '../schema.ts';
import type { Context, Firewall } from './context.ts';

/** The keys `firewall`, `ban`, `follow` and `widen`. They stand for ordinary actions and ordinary filters. */

const FOLLOW = 'cluster.follow';

export function resolveFirewalls(
  written: Settings['firewall'],
  parent: Spot,
  builtIns: BuiltIns,
): Context['firewalls'] {
  const types = [...builtIns].flatMap(([name, { action }]) => (action?.firewall ? name : []));
  const firewalls = [written ?? []].flat().map((entry, index): Firewall | undefined => {
    const spot = Array.isArray(written) ? parent.at(index) : parent;
    const { type, options } = typeof entry === 'string' ? { type: entry, options: undefined } : entry;
    const traits = builtIns.get(type ?? '')?.action?.firewall;
    if (type === undefined) spot.lacks(`a firewall needs a "type": ${types.join(' or ')}`);
    else if (!traits) spot.at('type').error(`${quote(type)} is not a firewall: ${suggest(type, types)}`);
    else if (!isMapping(options ?? {})) spot.at('options').error('"options" must be a mapping');
    else {
      for (const key of ['action', 'pattern'].filter((name) => spot.at('options').at(name).written)) {
        spot.at('options').at(key).error(`"${key}" is for a single action: a firewall blocks and unblocks <ip>`);
      }
      const timeout = spot.at('options').at('timeout');
      if (timeout.written)
        timeout.error('"timeout" would cut longer bans short: a ban has its own length, such as a filter\'s "ban"');
      const writtenAt = Array.isArray(written) ? ['firewall', index] : ['firewall'];
      return { type, options: (options ?? {}) as Firewall['options'], traits, writtenAt };
    }
    return undefined;
  });
  return parent.faulty || firewalls.includes(undefined) ? undefined : (firewalls as Firewall[]);
}

/** The pattern `ip`, for a config that needs one and defines none. One IPv6 client has a whole /64 to choose from. */
export function impliedPatterns(
  { firewall, follow, streams = {} }: Settings,
  defined: readonly PatternRule[],
): PatternRule[] {
  const filters = Object.values(streams).flatMap((stream) => Object.values(stream.filters ?? {}));
  const needed =
    firewall !== undefined ||
    follow.length > 0 ||
    filters.some(({ ban, preset }) => ban !== undefined || preset !== undefined);
  if (!needed || defined.some(({ name }) => name === 'ip')) return [];
  return [{ name: 'ip', type: 'ip', ignore: [], ignoreregex: [], ignorecidr: [], ipv6mask: 64 }];
}

/** A block and a delayed unblock in each firewall. `spot` is the key that asks for them. */
export function banActions(
  length: number,
  taken: readonly string[],
  spot: Spot,
  { firewalls }: Context,
): ActionConfig[] {
  if (firewalls?.length === 0) {
    spot.lacks(`${spot.label} needs a firewall: add "firewall: nftables", or ipset, at the top level`);
  }
  const names = new Set(taken);
  const { timeout } = actionSchema.parse({});
  return (firewalls ?? []).flatMap(({ type, options, traits, writtenAt }) => {
    let suffix = '';
    for (let count = 1; names.has(`ban${suffix}`) || names.has(`unban${suffix}`); count++) {
      suffix = count === 1 ? `-${type}` : `-${type}-${count}`;
    }
    names.add(`ban${suffix}`);
    const action = (name: string, after: number, given: unknown): ActionConfig => {
      const run = { kind: 'plugin', type, options: given as JsonValue } as const;
      return { name: name + suffix, after, onexit: false, oneshot: false, scope: 'all', run, timeout, writtenAt };
    };
    return [action('ban', 0, traits.block(options)), action('unban', length, traits.unblock(options))];
  });
}

/** Nothing for a standalone node, so that a config may say `follow` before it has peers. */
export function resolveFollow(
  settings: Settings,
  filters: readonly FilterConfig[],
  spot: Spot,
  context: Context,
): FilterConfig | undefined {
  const { follow, cluster } = settings;
  if (follow.length === 0) return undefined;
  const actions = banActions(LONGEST_FOLLOWED_BAN_MS, [], spot, context);
  if (filters.some(({ name }) => name === FOLLOW)) {
    spot.error(`the bans that "follow" takes are listed under the filter ${FOLLOW}: rename your filter of that name`);
  }
  follow.forEach((entry, index) => {
    if (/[*?]|^[^.]+\.[^.]+$/.test(entry)) return;
    spot.at(index).warn(`${quote(entry)} matches no filter: write stream.filter or a glob, such as "${entry}.*"`);
  });
  if (!cluster) return undefined;
  return impliedFilter(FOLLOW, actions, { accept: follow, quorum: quorumOf(settings, filters), fallback: true });
}

/** The filter that keeps the bans of `reaction ban`, on a node with a firewall. `spot` is that key. */
export function resolveManual(
  settings: Settings,
  filters: readonly FilterConfig[],
  spot: Spot,
  context: Context,
): FilterConfig | undefined {
  if (!context.firewalls?.length) return undefined;
  if (filters.some(({ name }) => name === MANUAL_FILTER)) {
    spot.error(`manual bans are listed under the filter ${MANUAL_FILTER}: rename your filter of that name`);
  }
  const sharing = context.clustered ? { share: true, quorum: quorumOf(settings, filters) } : {};
  const actions = banActions(limits.longestDuration, [], spot, context);
  return { ...impliedFilter(MANUAL_FILTER, actions, sharing), manual: true };
}

/** The filter that keeps the networks which a filter's `widen` blocks. `spot` is that key. */
export function resolveWiden(
  source: FilterConfig,
  written: true | WidenRule,
  spot: Spot,
  context: Context,
): FilterConfig {
  const rule = written === true ? widenSchema.parse({}) : written;
  const { ipv4mask, ipv6mask, ignoreregex = [] } = context.patterns.find(({ name }) => name === 'ip') ?? {};
  for (const [family, mask = Infinity] of [
    ['ipv4', ipv4mask],
    ['ipv6', ipv6mask],
  ] as const) {
    if (mask > rule[family]) continue;
    spot
      .at(family)
      .warn(`no ${family} ban is ever widened: /${rule[family]} is no wider than the ${family}mask of pattern "ip"`);
  }
  if (ignoreregex.length > 0) {
    spot.warn('a widened network also blocks what "ignoreregex" matches in it: put those addresses under "ignorecidr"');
  }
  return {
    ...impliedFilter(`${source.name}.widen`, banActions(limits.longestDuration, [], spot, context), {}),
    widens: { ...rule, filter: source.name },
    ...(source.dryRun && { dryRun: true }),
  };
}

function quorumOf({ cluster }: Settings, filters: readonly FilterConfig[]): number {
  return cluster?.quorum ?? Math.max(1, ...filters.map((filter) => filter.cluster.quorum));
}

/** A filter that reads no lines. Each of its bans has an end of its own, at which the unban runs. */
function impliedFilter(name: string, actions: ActionConfig[], sharing: Partial<SharingRule>): FilterConfig {
  return {
    name,
    match: { type: 'regex', regex: [] },
    patterns: ['ip'],
    retry: 1,
    retryperiod: 0,
    duplicate: 'extend',
    cluster: { share: false, accept: [], quorum: 1, sharedCount: false, ...sharing },
    actions,
  };
}

function isMapping(value: JsonValue): boolean {
  return typeof value === 'object' && !Array.isArray(value);
}
