import type { Engine } from '../../engine/engine.ts';
import type { BanEvent, Clock, HolderChange, ManualNote } from '../../engine/ports.ts';
import type { StateRecord } from '../../engine/records.ts';
import { FOR_GOOD } from '../../p2p/entries.ts';
import { limits } from '../limits.ts';
import {
  cutText,
  type Downtime,
  type HistoryChange,
  type HistoryEntry,
  type HistoryKind,
  type Lift,
  UNTRUSTED,
} from './history-entry.ts';
import type { Saver } from './saver.ts';
import type { Store } from './store.ts';

export interface HistoryInit {
  clock: Clock;
  saver: Pick<Saver, 'unsyncedWithin'>;
  engine(): Pick<Engine, 'maskValue' | 'patterns' | 'filters'>;
  fleet(): { self: string; nameOf(origin: string): string } | undefined;
}

/** A ban or an allow entry, with its values masked. An `origin` is a peer id, or null for this node. */
interface Subject {
  kind: HistoryKind;
  origin: string | null;
  id: string;
  filter: string;
  names: readonly string[];
  values: readonly string[];
  time: number;
  end: number | null;
  manual?: ManualNote | undefined;
}

type Allowed = ManualNote & { origin: string | null; id: string; target: string; time: number; end: number };

/**
 * Gathers what happens to the fleet's bans and allow entries, for the next save. It asks for no sync: what the engine
 * does is saved with the engine's own changes, and what the ban set holds is offered again after a crash.
 */
export class History {
  readonly #init: HistoryInit;
  #pending = new Map<string, HistoryEntry>();
  /** This node's bans that have been extended since their rows were written, by id, and how long they may wait. */
  readonly #extended = new Map<string, HolderChange>();
  #extendedDue = Infinity;
  #downtime: Downtime | undefined;
  /** Who is running the command whose lifts are now being told. */
  #author: Omit<Lift, 'time' | 'by'> | undefined;
  #revision = 0;
  /** When the next listed ban expires, as far as a reader has found. */
  #nextExpiry = Infinity;

  constructor(init: HistoryInit) {
    this.#init = init;
  }

  /** Changes whenever the history may have. */
  get revision(): number {
    if (this.#init.clock.now() < this.#nextExpiry) return this.#revision;
    this.#nextExpiry = Infinity;
    return ++this.#revision;
  }

  /** An expiry is an event that nobody tells of, so `revision` must know when one is due. */
  expectExpiry(time: number): void {
    this.#nextExpiry = Math.min(this.#nextExpiry, time);
  }

  get unsaved(): boolean {
    return this.#pending.size > 0 || this.#downtime !== undefined;
  }

  take(): HistoryChange[] {
    const { floodExtensions, saveDelay } = limits.history;
    // A flood extends thousands of bans in every save. Theirs can wait, since a start finds them in the engine's records.
    if (this.#extended.size < floodExtensions || this.#init.clock.now() >= this.#extendedDue) this.releaseExtensions();
    else this.#init.saver.unsyncedWithin(saveDelay);
    if (!this.unsaved) return [];
    const changes = [...this.#pending.values(), ...(this.#downtime ? [this.#downtime] : [])];
    [this.#pending, this.#downtime] = [new Map(), undefined];
    return changes;
  }

  /** Makes the extensions that are held back go with the next save. */
  releaseExtensions(): void {
    for (const change of this.#extended.values()) this.#merge(this.#entryOf(ofHolder(change)), false);
    this.#extended.clear();
    this.#extendedDue = Infinity;
  }

  /** The lifts that `work` makes on this node are put down to this account and reason. */
  byCommand<Result>(author: Omit<Lift, 'time' | 'by'>, work: () => Result): Result {
    this.#author = author;
    try {
      return work();
    } finally {
      this.#author = undefined;
    }
  }

  /** From the engine. */
  holderChanged(change: HolderChange): void {
    const { kind, rule, reason } = change;
    if (kind === 'extended') this.#extend(change);
    else if (kind === 'untrusted') this.#lift(ofHolder(change), undefined);
    else if (kind !== 'lifted') this.#put(ofHolder(change), kind === 'new');
    else if (!rule.dryRun) this.#lift(ofHolder(change), null, reason);
  }

  /** A ban of the ban set, whether or not this node acts on it. Unless it `isNew`, it may have been told before. */
  fleetBan(origin: string, ban: BanEvent, isNew: boolean): void {
    this.#put(this.#ofFleet(origin, ban), isNew);
  }

  /** Without `by`, its origin has stopped counting. */
  fleetLift(origin: string, ban: BanEvent, by: string | undefined): void {
    this.#lift(this.#ofFleet(origin, ban), by);
  }

  allowed(entry: Allowed): void {
    this.#put(ofAllowed(entry), true);
  }

  /** `by` is as for `fleetLift`, or null for this node. */
  disallowed(entry: Allowed, by: string | null | undefined): void {
    // An entry that expires has told its end from the start.
    if (entry.end <= this.#init.clock.now()) this.#revision++;
    else this.#lift(ofAllowed(entry), by);
  }

  /** Gives the stored records, for the engine to restore. After an upgrade or an import, their bans begin the history. */
  start(store: Pick<Store, 'records'> & Partial<Pick<Store, 'hasHistory' | 'lastWritten'>>): Iterable<StateRecord> {
    const to = this.#init.clock.now();
    const from = store.lastWritten ?? to;
    if (this.#init.fleet() && to - from >= limits.history.shortestDowntime) {
      this.#downtime = { from, to };
      this.#init.saver.unsyncedWithin(0);
    }
    return this.#adopt(store.records(), store.hasHistory?.() === false);
  }

  /** Lists `all` the stored bans, or only takes from them the extensions that may have been held back. */
  *#adopt(records: Iterable<StateRecord>, all: boolean): Generator<StateRecord> {
    for (const record of records) {
      if (record.kind === 'ban') {
        const { values: named, dry, holders, since } = record.data;
        for (const { id, peer, time, end, manual } of holders) {
          if (!all && (peer || manual || time <= since)) continue;
          const kind = kindOf({ dryRun: dry, harmless: this.#init.engine().filters.get(record.filter)?.rule.harmless });
          const [names, values] = [Object.keys(named), Object.values(named)];
          const [origin, filter] = [peer?.origin ?? null, peer?.filter ?? record.filter];
          this.#put({ kind, origin, id, filter, names, values, time, end, manual }, all);
        }
      }
      yield record;
    }
  }

  #ofFleet(origin: string, { id, filter, values: exact, time, end, harmless, manual }: BanEvent): Subject {
    const engine = this.#init.engine();
    const names = Object.keys(exact);
    if (names.length > 1) names.sort();
    const values = names.map((name) =>
      manual ? (exact[name] as string) : engine.maskValue(name, exact[name] as string),
    );
    return { kind: harmless ? 'harmless' : 'ban', origin, id, filter, names, values, time, end, manual };
  }

  /** The engine saves the ban, so this needs no save of its own. It must not wait past the ban's end, where that record goes. */
  #extend(change: HolderChange): void {
    const { id, end } = change.holder;
    if (this.#extended.size === 0) this.#extendedDue = this.#init.clock.now() + limits.history.saveDelay;
    this.#extendedDue = Math.min(this.#extendedDue, end ?? Infinity);
    // The one that is there has the same holder, and so its new end.
    if (!this.#extended.has(id)) this.#extended.set(id, change);
    this.#revision++;
  }

  #put(subject: Subject, isNew: boolean): void {
    this.#merge(this.#entryOf(subject), isNew);
    this.#changed();
  }

  #merge(entry: HistoryEntry, isNew: boolean): void {
    const earlier = this.#pending.get(entry.key);
    if (earlier?.lift && earlier.lift.reason !== UNTRUSTED) return;
    if (earlier) entry.time = Math.min(entry.time, earlier.time);
    if (isNew || earlier?.news === 'new') entry.news = 'new';
    this.#pending.set(entry.key, entry);
  }

  /** The first word on a lift counts, so whoever knows most about one tells of it before the engine does. */
  #lift(subject: Subject, by: string | null | undefined, reason?: string): void {
    const fresh = this.#entryOf(subject);
    if (this.#extended.delete(fresh.key)) this.#merge(fresh, false);
    const entry = this.#pending.get(fresh.key) ?? { ...fresh, news: 'lift' };
    const time = this.#init.clock.now();
    if (by === undefined) entry.lift ??= { time, reason: UNTRUSTED };
    else if (!this.#isSelf(by)) entry.lift ??= { time, by: this.#nameOf(by) };
    else entry.lift ??= { time, by: '', user: this.#author?.user, reason: this.#author?.reason ?? reason };
    this.#pending.set(entry.key, entry);
    this.#changed();
    // After a crash the ban set offers its bans again, but nothing tells again of a lift.
    this.#init.saver.unsyncedWithin(0);
  }

  #changed(): void {
    this.#revision++;
    const { unsavedRows, saveDelay } = limits.history;
    this.#init.saver.unsyncedWithin(this.#pending.size < unsavedRows ? saveDelay : 0);
  }

  #entryOf({ kind, origin, id, filter, names, values, time, end, manual }: Subject): HistoryEntry {
    return {
      // The end of a peer id is as good as all of it, and this key is stored twice for each row.
      key: origin === null || this.#isSelf(origin) ? id : `${origin.slice(-16)} ${id}`,
      kind,
      origin: this.#nameOf(origin),
      filter: cutText(filter),
      value: cutText(values.length === 1 ? (values[0] as string) : values.join(' ')),
      address: values.length > 1 ? cutText(values[addressIndex(names, this.#init.engine())] ?? '') : undefined,
      // A peer's clock may be fast, and its times can lie beyond the last date that there is.
      time: Math.min(time, this.#init.clock.now()),
      until: end !== null && end < FOR_GOOD ? end : null,
      reason: manual?.reason ? cutText(manual.reason) : undefined,
      user: manual?.user ? cutText(manual.user) : undefined,
      news: undefined,
      lift: undefined,
    };
  }

  #isSelf(node: string | null): boolean {
    return node === null || node === this.#init.fleet()?.self;
  }

  #nameOf(node: string | null): string {
    return node === null || this.#isSelf(node) ? '' : (this.#init.fleet()?.nameOf(node) ?? node);
  }
}

/** Which of these patterns holds the offender's address, or -1. Another value may look like one, and is a stranger's text. */
export function addressIndex(names: readonly string[], { patterns }: Pick<Engine, 'patterns'>): number {
  if (names.includes('ip')) return names.indexOf('ip');
  return names.findIndex((name) => (patterns.get(name)?.type ?? 'regex') !== 'regex');
}

function kindOf({ dryRun, harmless }: { dryRun?: true | undefined; harmless?: true | undefined }): HistoryKind {
  if (dryRun) return 'would_ban';
  return harmless ? 'harmless' : 'ban';
}

function ofHolder({ rule, values, holder: { origin, id, filter, time, end, manual } }: HolderChange): Subject {
  return { kind: kindOf(rule), origin, id, filter, names: rule.patterns, values, time, end, manual };
}

function ofAllowed({ origin, id, target, time, end, reason, user }: Allowed): Subject {
  const manual = { reason, user };
  return { kind: 'allow', origin, id, filter: 'reaction.allow', names: ['ip'], values: [target], time, end, manual };
}
