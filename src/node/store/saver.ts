import type { Clock } from '../../engine/ports.ts';
import type { Change } from '../../engine/records.ts';
import { limits } from '../limits.ts';
import type { Batch, Note, StoredJob } from './store.ts';

export interface SaverInit {
  clock: Clock;
  store: { save(batch: Batch): void };
  takeRecords(): Iterable<Change>;
  /** A write has failed. Nothing is saved after it, and nothing that waits for the disk goes on. */
  failed(error: Error): void;
}

/**
 * Gathers all that must reach the disk into one transaction. So the file always shows one moment: a stream's position
 * together with its matches, and a ban's end together with the unban that is owed.
 */
export class Saver {
  readonly #init: SaverInit;
  #jobs: (StoredJob | number)[] = [];
  #notes: Note[] = [];
  #settings = new Map<string, unknown>();
  #waiting: (() => void)[] = [];
  #cancel: (() => void) | undefined;
  /** The delay of the timer that is set. */
  #delay = Infinity;
  #closed = false;

  constructor(init: SaverInit) {
    this.#init = init;
  }

  /** Saves within about `delay`. */
  within(delay: number): void {
    if (delay >= this.#delay || this.#closed) return;
    this.#cancel?.();
    this.#delay = delay;
    this.#cancel = this.#init.clock.after(delay, () => this.save());
  }

  /** Calls back as soon as everything so far is on disk. */
  afterSave(callback: () => void): void {
    this.#waiting.push(callback);
    this.within(0);
  }

  saved(): Promise<void> {
    return new Promise((resolve) => this.afterSave(resolve));
  }

  /** Stores a job, or deletes the one with this serial. */
  job(change: StoredJob | number): void {
    this.#jobs.push(change);
    this.within(0);
  }

  note(note: Note): void {
    if (this.#notes.length < limits.notes) this.#notes.push(note);
    this.within(limits.saveDelay);
  }

  setting(name: string, value: unknown, delay: number): void {
    this.#settings.set(name, value);
    this.within(delay);
  }

  save(): void {
    if (this.#closed) return;
    this.#cancel?.();
    this.#delay = Infinity;
    const batch = { records: this.#init.takeRecords(), jobs: this.#jobs, notes: this.#notes, settings: this.#settings };
    const waiting = this.#waiting;
    [this.#jobs, this.#notes, this.#settings, this.#waiting] = [[], [], new Map(), []];
    try {
      this.#init.store.save(batch);
    } catch (error) {
      this.#closed = true;
      this.#init.failed(error as Error);
      return;
    }
    for (const callback of waiting) callback();
  }

  close(): void {
    this.save();
    this.#cancel?.();
    this.#closed = true;
  }
}
