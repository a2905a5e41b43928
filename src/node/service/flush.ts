import type { Engine } from '../../engine/engine.ts';
import type { Filter } from '../../engine/filter.ts';
import { limits as engineLimits } from '../../engine/limits.ts';
import { reformatAddress } from '../../engine/match/address.ts';
import { parseTarget } from '../../engine/match/network.ts';
import type { HolderTest, Selection } from '../../engine/selection.ts';
import { listValues } from '../../engine/values.ts';
import type { Cluster, LiftResult } from '../../p2p/cluster.ts';
import type { Fleet } from '../cluster/fleet.ts';
import { limits } from '../limits.ts';
import type { History } from '../store/history.ts';
import type { Saver } from '../store/saver.ts';
import { type BanRow, checkedSelection, rowsOf, type Selected, type ShowRequest, select } from './show.ts';
import { inSlices } from './slices.ts';

export interface FlushNeeds {
  engine: Engine;
  saver: Pick<Saver, 'note' | 'saved'>;
  history: Pick<History, 'byCommand'>;
  fleet?: Pick<Fleet, 'self' | 'nameOf' | 'bridge' | 'bans' | 'loaded'>;
}

export interface FlushRequest extends ShowRequest {
  /** Lifts on this node alone. */
  local: boolean;
  /** Confirms that an empty selection means everything, on every node. */
  all: boolean;
  /** The account that ran the command. */
  user?: string;
}

export interface FlushAnswer {
  rows: BanRow[];
  /** Set if the flush went to the fleet. `offences` counts the offence numbers that it cleared. */
  fleet?: { lifted: number; refused: number; unconfirmed: string[]; offences: number };
  /** How many of the rows are still banned, by holders that were not selected. */
  standing?: number;
  /** The first few selected addresses and networks that a wider ban still blocks. */
  covered?: { target: string; network: string; filter: string }[];
}

type BanName = { origin: string; id: string };

/** Lifts the selected bans and forgets their matches, here and unless `local` on every node. */
export async function flush(needs: FlushNeeds, request: FlushRequest): Promise<FlushAnswer> {
  const { fleet, engine, saver, history } = needs;
  const { cluster, selected, rows, others, chosen } = await selectForFlush(needs, request);
  let [offences, standing] = [0, 0];
  const lifts: LiftResult[] = [];
  const user = request.user?.slice(0, engineLimits.userLength);
  const lift = (names: readonly BanName[]): void =>
    void (cluster && lifts.push(history.byCommand({ user }, () => cluster.lift(names))));
  // Whatever the fleet has not lifted by then is lifted here alone.
  const author = { user, reason: fleet && 'on this node only' };

  const text = fleet ? `${fleet.nameOf(null)}, on this node only` : 'a flush on this node';
  for (const [filter, keys] of selected) {
    await inSlices(saver, [...keys], (slice) => {
      const beforeLift = engine.now();
      // A pardon would also clear the offences that the other holders have seen.
      const pardons =
        cluster && !chosen ? slice.flatMap((key) => filter.follower.pardonFor(key, beforeLift) ?? []) : [];
      lift(slice.flatMap((key) => sharedHolders(filter, key, chosen)));
      const time = engine.now();
      for (const key of slice) {
        const until = time + limits.liftMemory;
        if (filter.bans.of(key).some(({ holders }) => !chosen || holders.some(chosen)))
          saver.note({ kind: 'lift', filter: filter.rule.name, key, time, until, text });
        history.byCommand(author, () => filter.flush(key, time, chosen));
        if (filter.bans.of(key).some((ban) => ban.inForce)) standing++;
      }
      // A lift alone would not do: the ban may be over, or be over by the time that a node comes back.
      if (pardons.length > 0) cluster?.pardon(pardons);
      offences += pardons.length;
    });
  }
  await inSlices(saver, others, lift);
  engine.settleWidened();
  await saver.saved();
  const here = { rows, standing, covered: stillCovered(engine, request) };
  if (!cluster) return here;
  const confirming = lifts.filter(({ lifted }) => lifted.length > 0).map((it) => it.confirm(limits.liftConfirmation));
  const count = (list: 'lifted' | 'refused'): number => lifts.reduce((sum, result) => sum + result[list].length, 0);
  const unconfirmed = [...new Set((await Promise.all(confirming)).flat())];
  return { ...here, fleet: { lifted: count('lifted'), refused: count('refused'), unconfirmed, offences } };
}

/** What `flush` would list, with nothing changed. */
export async function previewFlush(needs: FlushNeeds, request: FlushRequest): Promise<BanRow[]> {
  return (await selectForFlush(needs, request)).rows;
}

async function selectForFlush(
  needs: FlushNeeds,
  request: FlushRequest,
): Promise<{ cluster?: Cluster; selected: Selected; rows: BanRow[]; others: BanName[]; chosen?: HolderTest }> {
  const { fleet, engine } = needs;
  const { limit, origin, since, targets } = request;
  const isEverything = (limit ?? origin ?? since ?? targets) === undefined && request.selectors.length === 0;
  if (fleet && !request.local && !request.all && isEverything) {
    throw new Error(
      'this would lift every ban on every node. Select some, as in ip=192.0.2.1, or add --all, or --local for this node alone.',
    );
  }
  // As from `ip=$ADDRESS` with the variable unset. An empty regex would select everything.
  const empty = request.selectors.find(([, value]) => value === '');
  if (empty) throw new Error(`${empty[0]}= has no value. To select every value, write ${empty[0]}=.`);
  const cluster = request.local ? undefined : await fleet?.loaded();
  const selection = checkedSelection(needs, request, cluster);
  const widened = engine.filters.get(limit ?? '')?.rule.widens;
  if (widened) throw new Error(`${limit} follows from the bans of ${widened.filter}: flush those, or allow an address`);
  const selected = select(engine, selection).filter(([{ rule }]) => !rule.widens);
  for (const [{ rule }, keys] of selected) {
    if (rule.manual) for (const key of keys) if (!selection.encloses(key)) keys.delete(key);
  }
  const rows = rowsOf(needs, selected, selection.holders);
  const others = cluster ? selectInFleet(needs, cluster, selection, selected, rows) : [];
  return { cluster, selected, rows, others, chosen: selection.holders };
}

/** Whoever flushes an address expects it to get through, so a banned network around it must be named. */
function stillCovered(engine: Engine, { targets, selectors }: FlushRequest): FlushAnswer['covered'] {
  const filters = [...engine.filters.values()].filter(
    ({ rule, bans }) => (rule.manual || rule.widens) && !rule.dryRun && bans.size > 0,
  );
  const covered: NonNullable<FlushAnswer['covered']> = [];
  for (const target of filters.length > 0 ? (targets ?? selectors.map(([, value]) => value)) : []) {
    const inner = parseTarget(target);
    if (!inner) continue;
    for (const filter of filters) {
      for (const { key, inForce } of filter.bansOf(reformatAddress(inner.base, ''))) {
        const isWider = (parseTarget(key)?.length ?? Infinity) < inner.length;
        if (inForce && isWider) covered.push({ target, network: key, filter: filter.rule.name });
      }
    }
    if (covered.length >= limits.coveredTargets) break;
  }
  return covered;
}

function sharedHolders(filter: Filter, key: string, chosen: HolderTest = () => true): BanName[] {
  const holders = filter.bans
    .of(key)
    .flatMap((ban) => ban.holders.filter((holder) => holder.sharedEnd > 0 && chosen(holder)));
  return holders.map(({ origin, id }) => ({ origin: origin ?? filter.context.self, id }));
}

/** The selected bans of the replicated set that hold nothing here. Adds rows for all that `show` would not list. */
function selectInFleet(
  needs: FlushNeeds,
  cluster: Cluster,
  selection: Selection,
  selected: Selected,
  rows: BanRow[],
): BanName[] {
  const fleet = needs.fleet as NonNullable<FlushNeeds['fleet']>;
  const { holders: chosen = () => true } = selection;
  const held = new Set<string>();
  for (const [filter, keys] of selected) {
    for (const ban of [...keys].flatMap((key) => filter.bans.of(key))) {
      for (const { origin, id } of ban.holders.filter(chosen)) {
        held.add(`${origin ?? fleet.self} ${id}`);
        if (!ban.inForce) rows.push(fleetRow(filter.rule.name, ban.values, fleet.nameOf(origin)));
      }
    }
  }
  const others: BanName[] = [];
  for (const { origin, ban } of cluster.bans()) {
    if (!selection.includesFilter(ban.filter) || !chosen({ origin, time: ban.time })) continue;
    if (ban.manual && !selection.encloses(ban.values.ip ?? '')) continue;
    const names = Object.keys(ban.values).sort();
    const [values = [], masked = []] = [ban.values, ban.manual ? ban.values : needs.engine.mask(ban.values)].map(
      (named) => listValues(names, named) ?? [],
    );
    if (!selection.includes(names, values) && !selection.includes(names, masked)) continue;
    if (held.has(`${origin} ${ban.id}`)) continue;
    others.push({ origin, id: ban.id });
    rows.push(fleetRow(ban.filter, values, fleet.nameOf(origin)));
  }
  return others;
}

function fleetRow(filter: string, values: readonly string[], origin: string): BanRow {
  return { filter, values, matches: 0, actions: [], origins: [origin] };
}
