import type { AddressRanges } from '../../plugin-api/api.ts';
import { NO_RANGES, sameRanges } from '../../plugin-api/ranges.ts';
import type { Blocked } from './blocked.ts';
import { decisionOf, lastRenewal } from './decisions.ts';
import type { Entry, Journal, PublishedLists } from './journal.ts';
import { BOUNCER_DELAY_MS, MAX_CHANGES, MAX_DELETIONS, MAX_EARLIER_ENDS } from './limits.ts';
import { hasValue } from './values.ts';

/**
 * What bouncers have been told. It catches up with what is blocked only when one of them asks, and it is kept on disk,
 * so that a ban which went while nobody asked, or while the daemon was down, still becomes a deletion.
 */
export class Published {
  /** In the order in which they last changed. */
  readonly #entries = new Map<string, Entry>();
  readonly #extended = new Set<string>();
  /** Absent when any value may have changed. */
  #changed: Set<string> | undefined;
  #renewal = 0;
  #sequence = 0;
  #lists: PublishedLists;

  constructor(
    private readonly blocked: Blocked,
    private readonly journal: Journal,
  ) {
    for (const entry of journal.readEntries()) this.#put({ ...entry, sequence: 0 });
    this.#lists = journal.readLists() ?? { latest: NO_RANGES, earlier: NO_RANGES, changedAt: 0 };
    blocked.changed = (value) => {
      if (value === undefined || (this.#changed?.size ?? 0) >= MAX_CHANGES) this.#changed = undefined;
      else this.#changed?.add(value);
    };
  }

  get sequence(): number {
    return this.#sequence;
  }

  get lists(): PublishedLists {
    return this.#lists;
  }

  /** Whether a value is in force by an entry, which then speaks for a list that has it too. */
  isLive(value: string): boolean {
    const entry = this.#entries.get(value);
    return entry !== undefined && entry.deletedAt === undefined;
  }

  /** The entries that have changed after a sequence number. */
  after(sequence: number): Entry[] {
    return sequence < this.#sequence ? [...this.#entries.values()].filter((entry) => entry.sequence > sequence) : [];
  }

  /** The live entries that a bouncer may have dropped at an earlier end, since it last asked. */
  lapsed(asked: number, now: number): Entry[] {
    const isDue = ([first, last]: [number, number]) => first <= now && asked < last + BOUNCER_DELAY_MS;
    return [...this.#extended]
      .map((value) => this.#entries.get(value) as Entry)
      .filter((entry) => entry.deletedAt === undefined && entry.earlierEnds?.some(isDue));
  }

  catchUp(now: number): void {
    const { listed } = this.blocked;
    if (listed !== this.#lists.latest) {
      const same = sameRanges(listed, this.#lists.latest);
      this.#lists = same
        ? { ...this.#lists, latest: listed }
        : { latest: listed, earlier: this.#lists.latest, changedAt: now };
      if (!same) this.journal.writeLists(this.#lists);
    }
    if (this.#renewal !== lastRenewal(now)) this.#changed = undefined;
    this.#renewal = lastRenewal(now);
    const values = this.#changed ?? new Set([...this.#entries.keys(), ...this.blocked.bannedValues()]);
    this.#changed = new Set();
    const changes = [...values].flatMap((value) => this.#next(value, listed, now) ?? []);
    for (const entry of changes) this.#put(entry);
    this.journal.add(changes, this.#entries);
  }

  /** Forgets what every bouncer has been told since `horizon`. */
  prune(horizon: number): void {
    const size = this.#entries.size;
    let excess = [...this.#entries.values()].filter(({ deletedAt }) => deletedAt !== undefined).length - MAX_DELETIONS;
    for (const entry of this.#entries.values()) {
      const { value, deletedAt, earlierEnds = [] } = entry;
      if (deletedAt !== undefined && (excess-- > 0 || deletedAt < horizon)) this.#entries.delete(value);
      else if (earlierEnds.some(([, last]) => last + BOUNCER_DELAY_MS >= horizon)) continue;
      this.#extended.delete(value);
    }
    if (this.#entries.size < size) this.journal.replace(this.#entries);
    if (this.#lists.changedAt >= horizon || this.#lists.earlier === NO_RANGES) return;
    this.#lists = { ...this.#lists, earlier: NO_RANGES };
    this.journal.writeLists(this.#lists);
  }

  /** The entry that a value needs now, unless it has it. */
  #next(value: string, listed: AddressRanges, now: number): Entry | undefined {
    const old = this.#entries.get(value);
    const live = this.isLive(value) ? old : undefined;
    const reasons = this.blocked.banReasons(value);
    if ((live || reasons.length > 0) && hasValue(listed, value)) reasons.push(this.blocked.listReason(value));
    const decision = decisionOf(value, reasons, now);
    if (!decision) return live && { ...live, sequence: ++this.#sequence, deletedAt: now };
    if (live?.until === decision.until && live.scenarios === decision.scenarios) return undefined;
    const earlierEnds = old && old.until < decision.until ? withEnd(old, now) : old?.earlierEnds;
    return { ...decision, sequence: ++this.#sequence, ...(earlierEnds && { earlierEnds }) };
  }

  #put(entry: Entry): void {
    this.#entries.delete(entry.value);
    this.#entries.set(entry.value, entry);
    if (entry.earlierEnds) this.#extended.add(entry.value);
  }
}

/** Of the ends that have passed, the last is enough: the entry is about to be sent to every bouncer anyway. */
function withEnd({ earlierEnds = [], until }: Entry, now: number): [number, number][] {
  const ends = earlierEnds.filter(([, last]) => last + BOUNCER_DELAY_MS > now);
  const [first, last] = ends.length < MAX_EARLIER_ENDS ? [until, until] : (ends.pop() as [number, number]);
  return [...ends, [Math.min(first, until), Math.max(last, until)]];
}
