import { describeKey, selectKeys } from '../../../engine/entries.ts';
import type { Filter } from '../../../engine/filter.ts';
import { Selection, type SelectionRequest } from '../../../engine/selection.ts';
import { listValues } from '../../../engine/values.ts';
import type { Cluster, LiftResult } from '../../../p2p/cluster.ts';
import type { SharedBan } from '../../../p2p/contract.ts';
import type { Parts } from '../../daemon/parts.ts';
import { limits } from '../../limits.ts';
import type { RequestOf } from '../protocol.ts';

/** `show` and `flush`. */

export interface BanRow {
  /** `stream.filter`. */
  filter: string;
  values: readonly string[];
  matches: number;
  actions: [name: string, due: number][];
  /** The end of a ban that has no pending action to show it. */
  until?: number;
  /** Node names. Only in a cluster. */
  origins?: string[];
}

export interface FlushAnswer {
  rows: BanRow[];
  /** Set if the flush went to the fleet. `offences` counts the offence numbers that it cleared. */
  fleet?: { lifted: number; refused: number; unconfirmed: string[]; offences: number };
}

type BanName = { origin: string; id: string };
type Selected = [filter: Filter, keys: Set<string>][];

export function show(parts: Parts, request: SelectionRequest): BanRow[] {
  return rowsOf(parts, select(parts, checked(parts, request)));
}

export async function flush(parts: Parts, request: RequestOf<'flush'>): Promise<FlushAnswer> {
  const { membership, engine, saver } = parts;
  if (membership && !request.local && !request.all && request.limit === undefined && request.selectors.length === 0) {
    throw new Error(
      'this would lift every ban on every node. Select some, as in ip=192.0.2.1, or add --all, or --local for this node alone.',
    );
  }
  // As from `ip=$ADDRESS` with the variable unset. An empty regex would select everything.
  const empty = request.selectors.find(([, value]) => value === '');
  if (empty) throw new Error(`${empty[0]}= has no value. To select every value, write ${empty[0]}=.`);
  const cluster = request.local ? undefined : await membership?.loaded();
  const selection = checked(parts, request, cluster);
  const selected = select(parts, selection);
  const rows = rowsOf(parts, selected);
  const others = cluster ? selectInFleet(parts, cluster, selection, selected, rows) : [];
  let offences = 0;
  const lifts: LiftResult[] = [];
  const lift = (names: readonly BanName[]): void => void (cluster && lifts.push(cluster.lift(names)));

  const text = membership ? `${membership.link.nameOf(null)}, on this node only` : 'a flush on this node';
  for (const [filter, keys] of selected) {
    await inSlices(parts, [...keys], (slice) => {
      const beforeLift = engine.now();
      const pardons = cluster ? slice.flatMap((key) => filter.pardonFor(key, beforeLift) ?? []) : [];
      lift(slice.flatMap((key) => sharedHolders(filter, key)));
      const time = engine.now();
      for (const key of slice) {
        const until = time + limits.liftMemory;
        if (filter.bans.has(key)) saver.note({ kind: 'lift', filter: filter.rule.name, key, time, until, text });
        filter.flush(key, time);
      }
      // A lift alone would not do: the ban may be over, or be over by the time that a node comes back.
      if (pardons.length > 0) cluster?.pardon(pardons);
      offences += pardons.length;
    });
  }
  await inSlices(parts, others, lift);
  await saver.saved();
  if (!cluster) return { rows };
  const confirming = lifts.filter(({ lifted }) => lifted.length > 0).map((it) => it.confirm(limits.liftConfirmation));
  const count = (list: 'lifted' | 'refused'): number => lifts.reduce((sum, result) => sum + result[list].length, 0);
  const unconfirmed = [...new Set((await Promise.all(confirming)).flat())];
  return { rows, fleet: { lifted: count('lifted'), refused: count('refused'), unconfirmed, offences } };
}

/** Lifting a hundred thousand bans takes seconds, and new bans must not wait for that. */
async function inSlices<Item>({ saver }: Parts, items: Item[], work: (slice: Item[]) => void): Promise<void> {
  for (let start = 0; start < items.length; start += limits.flushSlice) {
    if (start > 0) await saver.saved();
    work(items.slice(start, start + limits.flushSlice));
  }
}

function sharedHolders(filter: Filter, key: string): BanName[] {
  const holders = filter.bans.of(key).flatMap((ban) => ban.holders.filter((holder) => holder.sharedEnd > 0));
  return holders.map(({ origin, id }) => ({ origin: origin ?? filter.context.self, id }));
}

/** The selected bans of the replicated set that hold nothing here. Adds rows for all that `show` would not list. */
function selectInFleet(
  parts: Parts,
  cluster: Cluster,
  selection: Selection,
  selected: Selected,
  rows: BanRow[],
): BanName[] {
  const { link } = parts.membership as NonNullable<Parts['membership']>;
  const held = new Set<string>();
  for (const [filter, keys] of selected) {
    for (const ban of [...keys].flatMap((key) => filter.bans.of(key))) {
      for (const { origin, id } of ban.holders) {
        held.add(`${origin ?? link.self} ${id}`);
        if (!ban.inForce) rows.push(fleetRow(filter.rule.name, ban.values, link.nameOf(origin)));
      }
    }
  }
  const others: BanName[] = [];
  for (const { origin, ban } of cluster.bans()) {
    if (!selection.includesFilter(ban.filter)) continue;
    const names = Object.keys(ban.values).sort();
    const [values = [], masked = []] = [ban.values, parts.engine.mask(ban.values)].map(
      (named) => listValues(names, named) ?? [],
    );
    if (!selection.includes(names, values) && !selection.includes(names, masked)) continue;
    if (held.has(`${origin} ${ban.id}`)) continue;
    others.push({ origin, id: ban.id });
    rows.push(fleetRow(ban.filter, values, link.nameOf(origin)));
  }
  return others;
}

function fleetRow(filter: string, values: readonly string[], origin: string): BanRow {
  return { filter, values, matches: 0, actions: [], origins: [origin] };
}

/** A misspelt name must not look like "nothing is banned". For a fleet-wide flush, the peers' names count too. */
function checked({ config, engine }: Parts, request: SelectionRequest, cluster?: Cluster): Selection {
  const selection = new Selection(request);
  const inFleet = (test: (ban: SharedBan) => boolean): boolean => {
    for (const { ban } of cluster?.bans() ?? []) if (test(ban)) return true;
    return false;
  };
  const filters = [...engine.filters.keys()];
  if (
    !filters.some((name) => selection.includesFilter(name)) &&
    !inFleet((ban) => selection.includesFilter(ban.filter))
  ) {
    throw new Error(`--limit ${request.limit} names no stream or filter. The filters are: ${filters.join(', ')}`);
  }
  const patterns = config.patterns.map((pattern) => pattern.name);
  for (const [name] of request.selectors) {
    if (patterns.includes(name) || inFleet((ban) => Object.hasOwn(ban.values, name))) continue;
    throw new Error(`"${name}" is not a pattern. The patterns are: ${patterns.join(', ')}`);
  }
  return selection;
}

function select({ engine }: Parts, selection: Selection): Selected {
  return [...engine.filters.values()].map((filter) => [filter, selectKeys(filter, selection)]);
}

function rowsOf({ engine, membership }: Parts, selected: Selected): BanRow[] {
  const now = engine.now();
  const rows: BanRow[] = [];
  for (const [filter, keys] of selected) {
    for (const key of keys) {
      const { values, matches, actions, origins } = describeKey(filter, key, now);
      const names = membership && origins.map((origin) => membership.link.nameOf(origin));
      if (matches + actions.length + origins.length === 0) continue;
      const until =
        actions.length === 0
          ? filter.bans
              .of(key)
              .find((ban) => ban.inForce)
              ?.timing()
              .end('all')
          : undefined;
      rows.push({ filter: filter.rule.name, values, matches, actions, until, origins: names });
    }
  }
  return rows;
}
