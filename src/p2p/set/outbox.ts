import type { Context } from '../context.ts';
import type { SharedBan, SharedPardon } from '../contract.ts';
import { FOR_GOOD, isEntry, PARDON_PREFIX, versionOf } from '../entries.ts';
import { ENTRIES, PUBLISHING } from '../limits.ts';
import { Alarm } from '../pacing/alarm.ts';
import { Batcher } from '../pacing/batcher.ts';
import { encodeBan } from '../wire/records.ts';
import { attempt, Refusal } from '../wire/refusal.ts';
import type { Replica } from './replica.ts';
import type { Draft, Writer } from './writer.ts';

/** Extensions that fall due this close together go in one change. */
const GATHER_MS = 100;

/** Decides when this node's bans are written: the first at once, a burst in batches, extensions coalesced. */
export class Outbox {
  readonly #context: Context;
  readonly #replica: Replica;
  readonly #writer: Writer;
  readonly #batcher: Batcher;
  readonly #extensionAlarm: Alarm;
  readonly #ready = new Map<string, SharedBan>();
  readonly #extensions = new Map<string, { ban: SharedBan; due: number }>();
  /** How many extensions of a ban were sent in a row, and when that streak lapses. */
  readonly #streaks = new Map<string, { count: number; until: number }>();
  /** The ends of bans that were lifted before any document had them. */
  readonly #cancelled = new Map<string, number>();

  constructor(context: Context, replica: Replica, writer: Writer) {
    this.#context = context;
    this.#replica = replica;
    this.#writer = writer;
    this.#batcher = new Batcher(context.clock, () => this.#writeSlice());
    this.#extensionAlarm = new Alarm(context.clock, () => this.#releaseDueExtensions());
  }

  add(ban: SharedBan): void {
    const { self, clock } = this.#context;
    const { index } = this.#replica;
    const copy = index.standing(self, ban.id);
    const writtenEnd = copy?.end ?? 0;
    if (ban.end <= Math.max(clock.now(), writtenEnd, this.get(ban.id)?.end ?? 0)) return;
    if (this.#isLifted(ban.id)) return;
    const extension = this.#extensions.get(ban.id);
    if (extension) extension.ban = ban;
    else if (this.#ready.has(ban.id)) this.#ready.set(ban.id, ban);
    else if (this.#ready.size + this.#extensions.size >= PUBLISHING.waitingBans) this.#unshared(1, 'too many wait');
    else if (copy) this.#defer(ban, writtenEnd - clock.now());
    else {
      this.#ready.set(ban.id, ban);
      this.#batcher.notify();
    }
  }

  /** The ban or extension with this id that is waiting to be written. */
  get(id: string): SharedBan | undefined {
    const ban = this.#ready.get(id) ?? this.#extensions.get(id)?.ban;
    return ban && this.#isNews(ban) ? ban : undefined;
  }

  *unsent(): Generator<SharedBan> {
    for (const ban of this.#ready.values()) if (this.#isNews(ban)) yield ban;
    for (const { ban } of this.#extensions.values()) if (this.#isNews(ban)) yield ban;
  }

  /** Cancels the waiting ban or extension with this id, and returns it. */
  cancel(id: string): SharedBan | undefined {
    const ban = this.get(id);
    this.#ready.delete(id);
    this.#extensions.delete(id);
    if (ban) this.#cancelled.set(id, ban.end);
    return ban;
  }

  wasCancelled(id: string): boolean {
    return this.#cancelled.has(id);
  }

  /** Pardons do not wait, since a crash would lose them: unlike its bans, the engine keeps no copy to share again. */
  writePardons(pardons: readonly Omit<SharedPardon, 'id'>[]): void {
    const { self, clock, randomHex } = this.#context;
    const time = clock.now();
    const records = pardons.map((pardon) => ({ ...pardon, id: PARDON_PREFIX + randomHex(8), time, offence: 0 }));
    for (const record of records) if (record.end > time) this.#replica.announcer.hold(self, record, 'store');
    this.#write(records);
  }

  /**
   * Writes manual bans or allow entries without waiting. Returns how many found no room, and for each document the
   * version of the last one in it: a peer that has those has them all.
   */
  writeEntries(entries: readonly SharedBan[]): { unshared: number; versions: string[] } {
    const { self, clock } = this.#context;
    const { index } = this.#replica;
    const wanted = entries.filter(({ id, end }) => end > clock.now() && !this.#isLifted(id));
    for (const { id } of wanted) this.#ready.delete(id);
    this.#write(wanted);
    const copies = wanted.flatMap(({ id, end }) => {
      const copy = index.standing(self, id);
      return copy && copy.end >= end ? [copy] : [];
    });
    const versions = new Map(copies.map((copy) => [copy.document, versionOf(copy)]));
    return { unshared: wanted.length - copies.length, versions: [...versions.values()] };
  }

  /** Writes everything now, and seals the open documents. */
  drain(): void {
    for (const [id, { ban }] of this.#extensions) this.#ready.set(id, ban);
    this.#extensions.clear();
    while (this.#writeSlice());
    this.#writer.closeIdle(0);
    this.#replica.commit();
  }

  sweep(): void {
    const { clock } = this.#context;
    for (const [id, end] of this.#cancelled) if (end <= clock.now()) this.#cancelled.delete(id);
    for (const [id, { until }] of this.#streaks) if (until <= clock.monotonic()) this.#streaks.delete(id);
    this.#writer.closeIdle(PUBLISHING.sealIdleMs);
  }

  #isLifted(id: string): boolean {
    return this.#cancelled.has(id) || this.#replica.index.liftedBy(this.#context.self, id) !== undefined;
  }

  /** The latest end that an entry may have now, if it is to leave room for the bans of this node's filters. */
  #latestEntryEnd(): number {
    const { self } = this.#context;
    const { store } = this.#replica;
    if (store.shareUsedBy(self) >= ENTRIES.quotaShare) return 0;
    let lasting = 0;
    for (const { origin, expires } of store.documents.values()) if (origin === self && expires >= FOR_GOOD) lasting++;
    return lasting < ENTRIES.lastingDocuments ? FOR_GOOD : FOR_GOOD - 1;
  }

  /** After a backup was restored, catch-up can bring a later extension than the one that waits here. */
  #isNews(ban: SharedBan): boolean {
    const copy = this.#replica.index.standing(this.#context.self, ban.id);
    return !copy || ban.end > copy.end;
  }

  /** Every extension that is sent takes room until it ends, so an offender who keeps on is extended ever less often. */
  #defer(ban: SharedBan, leftMs: number): void {
    const now = this.#context.clock.monotonic();
    const count = (this.#streaks.get(ban.id)?.count ?? 0) + 1;
    const patience = PUBLISHING.extensionWaitMs * 2 ** Math.max(0, count - PUBLISHING.promptExtensions);
    // It must reach the fleet well before the end that the fleet knows.
    const wait = Math.max(0, Math.min(patience, PUBLISHING.longestExtensionWaitMs, leftMs / 2));
    this.#streaks.set(ban.id, { count, until: now + 2 * wait + PUBLISHING.longestExtensionWaitMs });
    this.#extensions.set(ban.id, { ban, due: now + wait });
    this.#extensionAlarm.within(wait);
  }

  #releaseDueExtensions(): void {
    const now = this.#context.clock.monotonic();
    let next = Number.POSITIVE_INFINITY;
    for (const [id, { ban, due }] of this.#extensions) {
      if (due > now + GATHER_MS) next = Math.min(next, due);
      else if (this.#extensions.delete(id)) this.#ready.set(id, ban);
    }
    this.#extensionAlarm.within(next - now);
    if (this.#ready.size > 0) this.#batcher.notify();
  }

  /** Returns true if more is ready. */
  #writeSlice(): boolean {
    const { sliceSize } = this.#writer;
    const slice: SharedBan[] = [];
    for (const [id, ban] of this.#ready) {
      if (slice.length === sliceSize) break;
      this.#ready.delete(id);
      slice.push(ban);
    }
    this.#write(slice);
    return this.#ready.size > 0;
  }

  #write(bans: readonly SharedBan[]): void {
    const now = this.#context.clock.now();
    const drafts: Draft[] = [];
    const latestEntryEnd = bans.some(({ id }) => isEntry(id)) ? this.#latestEntryEnd() : 0;
    for (const ban of bans) {
      if (isEntry(ban.id) && ban.end > latestEntryEnd && this.#isNews(ban)) {
        this.#unshared(1, 'manual bans and allow entries may fill only half the room that one node is given');
        continue;
      }
      const record = attempt(() => encodeBan(ban));
      if (record instanceof Refusal) this.#unshared(1, `one of ${ban.filter} does not fit: ${record.message}`);
      else if (ban.end > now && this.#isNews(ban)) drafts.push({ id: ban.id, end: Math.ceil(ban.end), record });
    }
    const refused = this.#writer.writeBans(drafts);
    if (refused > 0) this.#unshared(refused, 'its bans take up all the room that one node is given');
    this.#replica.commit();
  }

  #unshared(count: number, cause: string): void {
    this.#context.health.count('bans_unshared', count);
    this.#context.health.report('unshared', `Some bans hold on this node only, because ${cause}`);
  }
}
