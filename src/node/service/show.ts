import type { Engine } from '../../engine/engine.ts';
import type { Filter } from '../../engine/filter.ts';
import { type HolderTest, Selection, type SelectionRequest } from '../../engine/selection.ts';
import { describeKey, selectKeys } from '../../engine/summaries.ts';
import { keyOf } from '../../engine/values.ts';
import type { Cluster } from '../../p2p/cluster.ts';
import type { SharedBan } from '../../p2p/contract.ts';
import type { Fleet } from '../cluster/fleet.ts';
import type { Saver } from '../store/saver.ts';

export interface ShowNeeds {
  engine: Engine;
  saver: Pick<Saver, 'save'>;
  fleet?: Pick<Fleet, 'nameOf' | 'self' | 'bridge' | 'bans'>;
}

export interface ShowRequest extends SelectionRequest {
  /** Only the bans that this node made, by its name or id. */
  origin?: string;
  /** Only the bans that were made or extended in so many milliseconds before now. */
  since?: number;
}

export interface BanRow {
  /** `stream.filter`. */
  filter: string;
  values: readonly string[];
  matches: number;
  actions: [name: string, due: number][];
  /** When the ban was made. Only `show` sets it. */
  since?: number;
  /** The end of a ban that has no pending action to show it. */
  until?: number;
  /** Node names. Only in a cluster. */
  origins?: string[];
  /** Who made a manual ban, when and why. */
  manual?: { node?: string; user?: string; time: number; reason: string }[];
  /** How many banned addresses make `widen` block this network. */
  offenders?: number;
  /** It is what a filter with `dry_run` would have banned. */
  dryRun?: true;
}

export type Selected = [filter: Filter, keys: Set<string>][];

export function show(needs: ShowNeeds, request: ShowRequest): BanRow[] {
  // What an administrator has been shown must not be lost to a crash.
  needs.saver.save();
  const rows = rowsOf(needs, select(needs.engine, checkedSelection(needs, request)));
  for (const row of rows) {
    const bans = needs.engine.filters.get(row.filter)?.bans.of(keyOf(row.values)) ?? [];
    for (const { inForce, made } of bans) if (inForce) row.since = Math.min(made, row.since ?? made);
  }
  return rows;
}

/** A misspelt name must not look like "nothing is banned". For a fleet-wide flush, the peers' names count too. */
export function checkedSelection(
  needs: Omit<ShowNeeds, 'saver'>,
  request: ShowRequest,
  cluster?: Pick<Cluster, 'bans'>,
): Selection {
  const { engine } = needs;
  const selection = new Selection(request, holderTest(needs, request));
  const inFleet = (test: (ban: SharedBan) => boolean): boolean => {
    for (const { ban } of cluster?.bans() ?? []) if (test(ban)) return true;
    return false;
  };
  const filters = [...engine.filters.keys()];
  if (
    request.limit !== undefined &&
    !filters.some((name) => selection.includesFilter(name)) &&
    !inFleet((ban) => selection.includesFilter(ban.filter))
  ) {
    throw new Error(`--limit ${request.limit} names no stream or filter. The filters are: ${filters.join(', ')}`);
  }
  const patterns = [...engine.patterns.keys()];
  for (const [name] of request.selectors) {
    if (patterns.includes(name) || inFleet((ban) => Object.hasOwn(ban.values, name))) continue;
    throw new Error(`"${name}" is not a pattern. The patterns are: ${patterns.join(', ')}`);
  }
  return selection;
}

export function select(engine: Engine, selection: Selection): Selected {
  return [...engine.filters.values()].map((filter) => [filter, selectKeys(filter, selection)]);
}

/** With `chosen`, a row tells only of those holders. */
export function rowsOf(needs: Omit<ShowNeeds, 'saver'>, selected: Selected, chosen?: HolderTest): BanRow[] {
  const { engine, fleet } = needs;
  const now = engine.now();
  const rows: BanRow[] = [];
  for (const [filter, keys] of selected) {
    const { name, manual, widens, dryRun } = filter.rule;
    for (const key of keys) {
      const { values, matches, actions } = describeKey(filter, key, now);
      const bans = filter.bans.of(key).filter((ban) => ban.inForce);
      const all = bans.flatMap((ban) => ban.holders);
      const until = actions.length === 0 ? bans[0]?.timing().end('all') : undefined;
      if (matches + all.length === 0) continue;
      const holders = chosen ? all.filter(chosen) : all;
      const origins = fleet && [...new Set(holders.map(({ origin }) => origin))].map((origin) => fleet.nameOf(origin));
      const row: BanRow = { filter: name, values, matches, actions, until, origins };
      if (manual)
        row.manual = holders.map((it) => ({ node: fleet?.nameOf(it.origin), time: it.time, reason: '', ...it.manual }));
      if (widens) row.offenders = engine.widenedFrom(filter, key).length;
      if (dryRun) row.dryRun = true;
      rows.push(row);
    }
  }
  return rows;
}

function holderTest(needs: Omit<ShowNeeds, 'saver'>, { origin, since }: ShowRequest): HolderTest | undefined {
  if (origin === undefined && since === undefined) return undefined;
  const self = needs.fleet?.self ?? '';
  const wanted = origin === undefined ? undefined : idOf(needs, origin);
  const earliest = since === undefined ? -Infinity : needs.engine.now() - since;
  return (holder) => holder.time >= earliest && (wanted === undefined || (holder.origin ?? self) === wanted);
}

/** The id of the node that `--origin` names. A misspelt name must not look like a node with no bans. */
function idOf({ engine, fleet }: Omit<ShowNeeds, 'saver'>, name: string): string {
  if (!fleet) {
    if (name === 'self') return '';
    throw new Error(`--origin ${name} names no node: this one is standalone, and is called self`);
  }
  const ids = new Set([fleet.self, ...(fleet.bridge.cluster?.peers() ?? []).map(({ id }) => id)]);
  const find = (): string | undefined => [...ids].find((id) => id === name || fleet.nameOf(id) === name);
  const peer = find() ?? (name === 'self' ? fleet.self : undefined);
  if (peer !== undefined) return peer;
  // The bans of a former member may still stand, and those in the engine come before the ban set has been read.
  for (const { origin } of fleet.bans()) ids.add(origin);
  for (const { bans } of engine.filters.values()) {
    for (const { holders } of bans.all()) for (const { origin } of holders) ids.add(origin ?? fleet.self);
  }
  const other = find();
  if (other !== undefined) return other;
  const names = [...ids].map((id) => fleet.nameOf(id)).sort();
  throw new Error(`--origin ${name} names no node. The nodes are: ${names.join(', ')}`);
}
