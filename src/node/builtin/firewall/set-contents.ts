import type { KernelSet, SetChanges } from './backend.ts';
import { type Hold, HoldMaker, idOf } from './hold.ts';
import { MAX_SET_ENTRIES, SAMPLE_MARGIN_MS } from './limits.ts';

/** The bans that keep an entry in its set. Nearly always there is one. Several are a map from trigger id to filter. */
type Holds = Hold | Map<string, string>;

/** The entries that one kernel set should have, the bans behind each, and what is unwritten. Times are monotonic. */
export class SetContents {
  /** The set's name in the config. */
  readonly owner: string;
  /** Entries to write: added if they are held by then, otherwise deleted. */
  dirty = new Set<string>();
  /** Entries whose writing waits until the bans are restored. */
  postponed = new Set<string>();
  /** The kernel set is new and empty. */
  fresh = false;
  /** Entries that the kernel would not take or give up. */
  readonly refused = new Map<string, Error>();
  #set: KernelSet;
  /** In the order in which they were last added. */
  readonly #entries = new Map<string, Holds>();
  /** When each entry's timeout began. Empty for a set without one. */
  readonly #since = new Map<string, number>();
  #earliest = Number.POSITIVE_INFINITY;
  readonly #holds = new HoldMaker();

  constructor(owner: string, set: KernelSet) {
    this.owner = owner;
    this.#set = set;
  }

  get set(): KernelSet {
    return this.#set;
  }

  get size(): number {
    return this.#entries.size;
  }

  entries(): string[] {
    return [...this.#entries.keys()];
  }

  /** The entries that are networks and that a chosen filter holds, each with its prefix length. */
  *networks(chosen: (filter: string) => boolean): Generator<string> {
    const { prefix } = this.#set;
    for (const [entry, holds] of this.#entries) {
      if (prefix === undefined && !entry.includes('/')) continue;
      const held = holds instanceof Map ? [...holds.values()].some(chosen) : chosen(holds.filter);
      if (held) yield prefix === undefined ? entry : `${entry}/${prefix}`;
    }
  }

  has(entry: string): boolean {
    return this.#entries.has(entry);
  }

  hold(entry: string, id: string, filter: string, since: number, postpone: boolean): void {
    const holds = this.#entries.get(entry);
    if (!holds && this.size >= MAX_SET_ENTRIES) {
      throw new Error(`set ${this.#set.name} is full: it holds ${MAX_SET_ENTRIES} entries`);
    }
    if (holds) this.#entries.delete(entry);
    if (holds instanceof Map) this.#entries.set(entry, holds.set(id, filter));
    else if (!holds || idOf(holds, entry) === id) this.#entries.set(entry, this.#holds.make(entry, id, filter));
    else this.#entries.set(entry, new Map<string, string>().set(idOf(holds, entry), holds.filter).set(id, filter));
    if (this.#set.timeout !== undefined) this.#time(entry, Math.max(since, this.#since.get(entry) ?? since));
    (postpone ? this.postponed : this.dirty).add(entry);
  }

  release(entry: string, id: string): void {
    const holds = this.#entries.get(entry);
    if (holds instanceof Map) holds.delete(id);
    const heldByOthers = holds instanceof Map ? holds.size > 0 : holds !== undefined && idOf(holds, entry) !== id;
    if (!heldByOthers) this.lift(entry);
  }

  /** Removes an entry whoever holds it. */
  lift(entry: string): void {
    this.#forget(entry);
    this.dirty.add(entry);
  }

  /** Ends the holds on one entry whose filter is chosen. */
  releaseFilters(entry: string, chosen: (filter: string) => boolean): void {
    const holds = this.#entries.get(entry);
    if (holds instanceof Map) {
      for (const [id, filter] of holds) if (chosen(filter)) this.release(entry, id);
    } else if (holds && chosen(holds.filter)) this.lift(entry);
  }

  /** Takes on a new config. In a set that gains a timeout, it begins now. */
  reconfigure(set: KernelSet, filters: ReadonlySet<string>, now: number): void {
    this.#set = set;
    if (set.timeout === undefined) this.#since.clear();
    const gone = (filter: string) => !filters.has(filter);
    for (const entry of this.#entries.keys()) {
      if (set.timeout !== undefined && !this.#since.has(entry)) this.#time(entry, now);
      this.releaseFilters(entry, gone);
    }
  }

  /** The kernel set was made anew. */
  emptied(): void {
    this.dirty = new Set(this.#entries.keys());
    this.postponed.clear();
    this.refused.clear();
    this.fresh = true;
  }

  /** Keeps in the kernel, for now, the entries that the next write would delete. */
  postponeDeletes(): void {
    for (const entry of this.dirty) {
      if (this.has(entry)) continue;
      this.dirty.delete(entry);
      this.postponed.add(entry);
    }
  }

  resumePostponed(): void {
    if (this.postponed.size === 0) return;
    if (this.dirty.size === 0) [this.dirty, this.postponed] = [this.postponed, this.dirty];
    for (const entry of this.postponed) this.dirty.add(entry);
    this.postponed.clear();
  }

  /** Forgets the entries that the kernel has timed out by itself: all of them, or one. */
  expire(now: number, only?: string): void {
    const cutoff = now - (this.#set.timeout ?? Number.POSITIVE_INFINITY);
    if (this.#earliest > cutoff) return;
    if (only !== undefined) {
      if ((this.#since.get(only) ?? now) <= cutoff) this.#forget(only);
      return;
    }
    this.#earliest = Number.POSITIVE_INFINITY;
    for (const [entry, since] of this.#since) {
      if (since <= cutoff) this.#forget(entry);
      else this.#earliest = Math.min(this.#earliest, since);
    }
  }

  /** The entry written longest ago. If the set was flushed, it is missing even though later ones are there. */
  sample(now: number): string | undefined {
    for (const entry of this.#entries.keys()) {
      const written = !this.dirty.has(entry) && !this.postponed.has(entry) && !this.refused.has(entry);
      if (written && this.#left(entry, now) > SAMPLE_MARGIN_MS) return entry;
    }
    return undefined;
  }

  changes(entries: readonly string[], now: number): SetChanges {
    const changes: SetChanges = { add: [], delete: [], fresh: this.fresh };
    for (const entry of entries)
      (this.has(entry) && this.#left(entry, now) > 0 ? changes.add : changes.delete).push(entry);
    if (this.#set.timeout !== undefined) {
      changes.seconds = changes.add.map((entry) => Math.ceil(this.#left(entry, now) / 1000));
    }
    return changes;
  }

  #left(entry: string, now: number): number {
    const { timeout } = this.#set;
    return timeout === undefined ? Number.POSITIVE_INFINITY : timeout - (now - (this.#since.get(entry) ?? now));
  }

  #time(entry: string, since: number): void {
    this.#since.set(entry, since);
    this.#earliest = Math.min(this.#earliest, since);
  }

  #forget(entry: string): void {
    this.#entries.delete(entry);
    this.#since.delete(entry);
  }
}
