import type { Engine } from '../../engine/engine.ts';
import type { Filter } from '../../engine/filter.ts';
import { limits as engineLimits } from '../../engine/limits.ts';
import { type Network, normaliseAddress } from '../../engine/match/address.ts';
import { parseTarget } from '../../engine/match/network.ts';
import type { NamedValues } from '../../engine/ports.ts';
import { overlapTest } from '../../engine/selection.ts';
import { selectKeys } from '../../engine/summaries.ts';
import { nameValues, valuesOf } from '../../engine/values.ts';
import type { SharedBan } from '../../p2p/contract.ts';
import { FOR_GOOD } from '../../p2p/entries.ts';
import type { ActionQueue } from '../actions/queue.ts';
import { iso } from '../clock.ts';
import type { AllowEntries } from '../cluster/allow-entries.ts';
import type { Fleet } from '../cluster/fleet.ts';
import type { Saver } from '../store/saver.ts';
import type { Note, Store } from '../store/store.ts';
import { type AllowRow, allowRows } from './allow-rows.ts';
import { describeFailure, type FailedAction } from './failed-actions.ts';
import type { HistoryEvent } from './history-types.ts';
import { allowCommand, liftCommand } from './why-commands.ts';

export interface WhyNeeds {
  engine: Engine;
  saver: Pick<Saver, 'save'>;
  store: Pick<Store, 'notes'>;
  queue: Pick<ActionQueue, 'failures'>;
  allowEntries: Pick<AllowEntries, 'overlapping'>;
  lists?: { blocking(network: Network): string[] };
  fleet?: Pick<Fleet, 'nameOf' | 'bans'>;
}

/** `reaction why -f json`. Times are RFC 3339. */
export interface Why {
  value: string;
  banned: boolean;
  until: string | null;
  filters: FilterVerdict[];
  ignored: { pattern: string; rule: string }[];
  /** The block lists that have it, or some of it. Unless it is `ignored`, that makes it `banned`, with no end. */
  lists: string[];
  /** The allow entries that hold it, or lie inside it. */
  allowed: AllowRow[];
  /** Bans that other nodes hold and this one does not follow. */
  not_followed: (HolderReport & { reason: string })[];
  lifted: { filter: string; by: string; time: string }[];
  /** Its latest events, newest first, and whether there are older ones. They are read apart from the rest. */
  history?: HistoryEvent[];
  more_history?: boolean;
  /** The lines on this node that led to a ban, or are leading to one. */
  lines: { filter: string; time: string; text: string }[];
  /** Its actions that have failed and not worked since. The firewall may then not be as `banned` says. */
  failed_actions: FailedAction[];
  /** The argv that lifts it. */
  lift_command: string[] | null;
  /** The argv that also keeps it from being banned again. */
  allow_command: string[] | null;
}

export interface FilterVerdict {
  filter: string;
  values: NamedValues;
  banned: boolean;
  until: string | null;
  offence: number | null;
  holders: HolderReport[];
  quorum: number;
  matches: number;
  peer_matches: number;
  retry: number;
  /** Only under `dry_run`: until when it would be banned. */
  would_ban_until?: string | null;
  /** Only for a network that `widen` blocks: the banned addresses that made it do so. */
  widened_from?: string[];
  /** Set if this is the ban of a network in which the value is protected, and so is not blocked. */
  let_through?: true;
}

export interface HolderReport {
  node: string;
  filter: string;
  since: string;
  until: string;
  offence: number;
  /** Only for a ban by `reaction ban`. */
  manual?: { reason: string | null; user: string | null };
}

/** No more of any list than a person can read. */
const listed = 50;

export function why(needs: WhyNeeds, asked: string): Why {
  const { engine, saver, store } = needs;
  const value = withoutPatternName(engine, asked);
  const now = engine.now();
  const address = normaliseAddress(value);
  const concerns = overlapTest(value) ?? ((other: string): boolean => other === value);
  const selection = {
    includesFilter: () => true,
    includes: (_: unknown, values: readonly string[]) => values.some(concerns),
  };
  const filters = [...engine.filters.values()]
    .flatMap((filter) => [...selectKeys(filter, selection)].map((key) => verdictOf(needs, filter, key, value, now)))
    .filter(
      (verdict) => verdict.holders.length + verdict.matches + verdict.peer_matches > 0 || verdict.offence !== null,
    )
    .sort((a, b) => Number(b.banned) - Number(a.banned));

  const patterns = new Set([...engine.filters.values()].flatMap((filter) => filter.patterns));
  const verdicts = [...patterns].map((pattern) => ({ pattern: pattern.name, ...pattern.judge(value) }));
  const spellings = new Set([
    address ?? value,
    ...verdicts.flatMap((it) => (it.kind === 'accepted' ? [it.value] : [])),
  ]);
  saver.save();
  const notes = [...spellings]
    .flatMap((text) => store.notes(text, now).filter((note) => isAbout(note, text)))
    .sort((a, b) => b.time - a.time);
  const ignored = new Map(verdicts.flatMap((it) => (it.kind === 'ignored' ? [[it.pattern, it.rule]] : [])));
  const notFollowed = bansNotFollowed(needs, concerns, now);

  if (filters.length + notes.length + notFollowed.length + ignored.size === 0) checkNotMistyped(engine, value);
  const ends = filters.flatMap(({ until, let_through: passes }) => (until && !passes ? until : [])).sort();
  const held = filters.filter((it) => it.holders.length > 0 && !it.let_through && it.would_ban_until === undefined);
  const bans = [...held, ...notFollowed].map((ban) => ({
    ...ban,
    isTarget: 'holders' in ban ? holdsTargets(engine.filters.get(ban.filter)) : 'manual' in ban,
  }));
  const network = parseTarget(value);
  const lists = (network && needs.lists?.blocking(network)) ?? [];
  const isListed = network !== undefined && lists.length > 0 && !engine.patterns.get('ip')?.ruleFor(network);
  const banned = isListed || ends.length > 0;
  const atRisk = banned || (ignored.size === 0 && filters.length + notFollowed.length + notes.length > 0);
  return {
    value: address ?? value,
    banned,
    until: isListed ? null : (ends.at(-1) ?? null),
    filters: filters.slice(0, listed),
    ignored: [...ignored].map(([pattern, rule]) => ({ pattern, rule })),
    lists,
    allowed: allowRows(needs.allowEntries.overlapping(value).slice(0, listed), needs.fleet),
    not_followed: notFollowed.slice(0, listed).map(({ values: _, ...report }) => report),
    lifted: newestOfEach(notes, 'lift', 1).map(({ filter, text, time }) => ({ filter, by: text, time: iso(time) })),
    lines: newestOfEach(notes, 'line', engineLimits.evidenceLines).map(({ filter, text, time }) => ({
      filter,
      time: iso(time),
      text,
    })),
    failed_actions: needs.queue.failures
      .all()
      .filter(({ step }) => step.values.some(concerns))
      .slice(0, listed)
      .map(describeFailure),
    lift_command: liftCommand(address ?? value, bans, concerns),
    allow_command: atRisk ? allowCommand(value) : null,
  };
}

/** The other commands want `ip=` before an address, so people write it here too. */
export function withoutPatternName({ patterns }: Engine, asked: string): string {
  const prefix = [...patterns.keys()].map((name) => `${name}=`).find((start) => asked.startsWith(start));
  return asked.slice(prefix?.length);
}

/** For a value of which nothing is known. A mistyped address must not pass for a free one. */
export function checkNotMistyped({ filters }: Engine, value: string): void {
  if (!/^(\d+\.){2,}[\d./]*$|^[\da-f]*:[\da-f]*:[\da-f:./]*$/i.test(value) || overlapTest(value)) return;
  // A MAC address or a time may well be a value of some pattern.
  const fits = ({ patterns }: Filter): boolean => patterns.some((it) => it.judge(value).kind === 'accepted');
  if (value.includes(':') && [...filters.values()].some(fits)) return;
  throw new Error(`${JSON.stringify(value)} is not an address`);
}

/** Whether its bans are of addresses and networks as they were named, rather than of what a line held. */
function holdsTargets(filter: Filter | undefined): boolean {
  return Boolean(filter?.rule.manual || filter?.rule.widens);
}

function verdictOf(needs: WhyNeeds, filter: Filter, key: string, value: string, now: number): FilterVerdict {
  const { name, patterns, retry, cluster, dryRun, widens } = filter.rule;
  const bans = filter.bans.of(key);
  const holders = bans.flatMap((ban) => ban.holders);
  const end = bans.reduce((latest, ban) => Math.max(latest, ban.timing().end('all')), -Infinity);
  const offence = holders.reduce((most, holder) => Math.max(most, holder.offence), 0);
  const until = end > now ? iso(end) : null;
  return {
    filter: name,
    values: nameValues(patterns, valuesOf(key, patterns.length)),
    banned: until !== null && !dryRun,
    until: dryRun ? null : until,
    offence: Math.max(offence, filter.offences.last(key, now)) || null,
    holders: holders.slice(0, listed).map((holder) => reportOf(needs, holder.origin, holder)),
    quorum: cluster.quorum,
    matches: filter.window.times(key, now).length,
    peer_matches: filter.window.peerMatches(key, now).length,
    retry,
    ...(dryRun && { would_ban_until: until }),
    ...(widens && { widened_from: needs.engine.widenedFrom(filter, key).slice(0, listed) }),
    ...(holdsTargets(filter) && filter.judge({ ip: value }).kind === 'ignored' && { let_through: true }),
  };
}

function reportOf({ fleet }: WhyNeeds, origin: string | null, ban: Omit<SharedBan, 'values'>): HolderReport {
  const node = fleet?.nameOf(origin) ?? 'this node';
  const [reason, user] = [ban.manual?.reason, ban.manual?.user].map((text) =>
    text?.slice(0, engineLimits.reasonLength),
  );
  // A peer's times can lie beyond the last date that there is.
  const [since, until] = [iso(Math.min(ban.time, FOR_GOOD)), iso(Math.min(ban.end, FOR_GOOD))];
  const manual = ban.manual && { reason: reason || null, user: user || null };
  return { node, filter: ban.filter, since, until, offence: ban.offence, ...(manual && { manual }) };
}

function bansNotFollowed(
  needs: WhyNeeds,
  concerns: (value: string) => boolean,
  now: number,
): (Why['not_followed'][number] & { values: NamedValues })[] {
  const found = [];
  for (const { origin, ban } of needs.fleet?.bans() ?? []) {
    const values = ban.manual || Object.values(ban.values).some(concerns) ? ban.values : needs.engine.mask(ban.values);
    if (!Object.values(values).some(concerns)) continue;
    const reasons = needs.engine.accepting(origin, ban).map((filter) => obstacle(filter, origin, ban, now));
    if (reasons.includes(undefined)) continue;
    const reason = reasons[0] ?? (ban.manual ? 'this node has no firewall' : `no filter here accepts ${ban.filter}`);
    found.push({ ...reportOf(needs, origin, ban), reason, values });
  }
  return found;
}

/** Why a filter does not hold a ban that it accepts. Undefined if it does. */
function obstacle(filter: Filter, origin: string, ban: SharedBan, now: number): string | undefined {
  const judged = filter.follower.judge(origin, ban.values);
  if (judged.kind === 'ignored') return `ignored here: ${judged.rule}`;
  if (judged.kind === 'invalid') return `it does not fit pattern ${judged.pattern} here`;
  if (filter.follower.holds(judged.values, origin, ban.id)) return undefined;
  if (filter.bans.wasFlushed(origin, ban.id, now)) return 'flushed on this node with --local';
  return "this node's own ban length has passed";
}

/** The key of several values is their JSON list, where one's own quotes are escaped. */
function isAbout({ key }: Note, value: string): boolean {
  return key === value || (key.startsWith('["') && key.includes(JSON.stringify(value)));
}

/** The newest few notes of each filter, oldest first. */
function newestOfEach(notes: readonly Note[], kind: Note['kind'], count: number): Note[] {
  const seen = new Map<string, number>();
  const isAmongFirst = ({ filter }: Note): boolean => {
    seen.set(filter, (seen.get(filter) ?? 0) + 1);
    return (seen.get(filter) as number) <= count;
  };
  return notes.filter((note) => note.kind === kind && isAmongFirst(note)).reverse();
}
