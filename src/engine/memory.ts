import type { Context } from './context.ts';
import type { RecordData, Recorded, RecordKind, RecordOf, StateRecord } from './records.ts';
import type { Scheduled } from './schedule.ts';
import { weightOf } from './values.ts';

export class Entry<Kind extends RecordKind> implements Recorded {
  unsaved = false;

  constructor(
    readonly memory: Memory<Kind>,
    readonly serial: number,
    readonly key: string,
    public until: number,
    public data: RecordData[Kind],
  ) {}

  toRecord(): StateRecord {
    const { serial, key, until, data, memory } = this;
    return { serial, kind: memory.kind, filter: memory.filter, key, until, data } as StateRecord;
  }
}

/** A stored, bounded table of things that one filter remembers for a while. */
export class Memory<Kind extends RecordKind> implements Scheduled {
  due = 0;
  slot = -1;
  /** How many live entries were dropped to stay within the bound. */
  evicted = 0;
  readonly #entries = new Map<string, Entry<Kind>>();
  #weight = 0;

  constructor(
    readonly kind: Kind,
    readonly filter: string,
    private readonly capacity: number,
    private readonly context: Context,
  ) {}

  get size(): number {
    return this.#entries.size;
  }

  /** An entry lives up to and including its `until`. */
  get(key: string, now: number): Entry<Kind> | undefined {
    const entry = this.#entries.get(key);
    return entry && entry.until >= now ? entry : undefined;
  }

  /** Expired entries that are not swept yet are included. */
  entries(): Iterable<Entry<Kind>> {
    return this.#entries.values();
  }

  set(key: string, until: number, data: RecordData[Kind]): void {
    let entry = this.#entries.get(key);
    if (entry) {
      entry.until = until;
      entry.data = data;
    } else {
      entry = new Entry(this, this.context.changes.nextSerial(), key, until, data);
      this.#add(entry);
    }
    this.context.changes.write(entry);
  }

  restore(record: RecordOf<Kind>): void {
    this.delete(record.key);
    this.#add(new Entry(this, record.serial, record.key, record.until, record.data));
  }

  delete(key: string): void {
    const entry = this.#entries.get(key);
    if (!entry) return;
    this.#entries.delete(key);
    this.#weight -= weightOf(key);
    this.context.changes.delete(entry);
  }

  clear(): void {
    for (const key of this.#entries.keys()) this.delete(key);
    this.context.schedule.delete(this);
  }

  wake(now: number): void {
    let next = Infinity;
    for (const entry of this.#entries.values()) {
      if (entry.until < now) this.delete(entry.key);
      else next = Math.min(next, entry.until);
    }
    // A sweep visits every entry, so larger tables are swept less often: a millisecond's rest for each four entries.
    if (next < Infinity) this.context.schedule.set(this, Math.max(next + 1, now + 1000 + this.size / 4));
  }

  #add(entry: Entry<Kind>): void {
    if (this.#weight >= this.capacity) this.#evictOldest();
    this.#weight += weightOf(entry.key);
    this.#entries.set(entry.key, entry);
    if (this.slot < 0) this.context.schedule.set(this, entry.until + 1);
  }

  /** Many at once, because finding a Map's first key is slow after many deletes. */
  #evictOldest(): void {
    for (const key of this.#entries.keys()) {
      this.delete(key);
      this.evicted++;
      if (this.#weight <= this.capacity * 0.9) return;
    }
  }
}
