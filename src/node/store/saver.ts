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
  #changes = 0;
  #awaited = false;
  #savedAt = -Infinity;
  #saveTime = 0;

  constructor(init: SaverInit) {
    this.#init = init;
  }

  /** Saves within about `delay`. */
  within(delay: number): void {
    if (delay >= this.#delay || this.#closed) return;
    this.#cancel?.();
    this.#delay = delay;
    this.#cancel = this.#init.clock.after(delay, () => this.#saveOrRest());
  }

  /** One more record has changed. */
  changed(): void {
    this.#changes++;
    this.within(limits.saveDelay);
  }

  /** Calls back as soon as everything so far is on disk. */
  afterSave(callback: () => void): void {
    this.#waiting.push(callback);
    this.within(0);
  }

  /** For someone who is waiting, so there is no rest before this save. */
  saved(): Promise<void> {
    if (!this.#awaited) this.#delay = Infinity;
    this.#awaited = true;
    return new Promise((resolve) => this.afterSave(resolve));
  }

  /** Stores a job, or deletes the one with this serial. */
  job(change: StoredJob | number): void {
    this.#jobs.push(change);
    this.within(0);
  }

  note(note: Note): void {
    if (this.#notes.length < limits.notes && note.key.length <= limits.noteLength) this.#notes.push(note);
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
    this.#changes = 0;
    this.#awaited = false;
    const batch = { records: this.#init.takeRecords(), jobs: this.#jobs, notes: this.#notes, settings: this.#settings };
    const waiting = this.#waiting;
    [this.#jobs, this.#notes, this.#settings, this.#waiting] = [[], [], new Map(), []];
    const began = this.#init.clock.monotonic();
    try {
      this.#init.store.save(batch);
    } catch (error) {
      this.#closed = true;
      this.#init.failed(error as Error);
      return;
    }
    this.#savedAt = this.#init.clock.monotonic();
    this.#saveTime = this.#savedAt - began;
    for (const callback of waiting) callback();
  }

  close(): void {
    this.save();
    this.#cancel?.();
    this.#closed = true;
  }

  /**
   * A flood would spend most of its time saving: it triggers in every block of lines, and changes the same records
   * again and again. So a save that closely follows another waits a little, and longer the more has changed.
   */
  #saveOrRest(): void {
    const { clock } = this.#init;
    const forCommit = Math.min(this.#saveTime * limits.restPerSaveTime, limits.shortRest);
    const forChanges = this.#changes < limits.floodChanges ? 0 : this.#changes * limits.restPerChange;
    const left = this.#savedAt + Math.min(forCommit + forChanges, limits.longestRest) - clock.monotonic();
    if (this.#awaited || left <= 0) this.save();
    else this.#cancel = clock.after(left, () => this.#saveOrRest());
  }
}
