import type { Clock } from '../../engine/ports.ts';
import type { Change } from '../../engine/records.ts';
import { limits } from '../limits.ts';
import type { Batch, Note, StoredJob } from './batch.ts';
import { StateError } from './database.ts';
import type { HistoryChange } from './history-entry.ts';
import type { Store } from './store.ts';

export interface SaverInit {
  clock: Clock;
  store: Pick<Store, 'save'> & Partial<Pick<Store, 'saveUnsynced' | 'carry'>>;
  takeRecords(): Iterable<Change>;
  takeHistory?(): readonly HistoryChange[];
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
  /** When the timer that is set is due, by the monotonic clock, and the delay that it was set for. */
  #due = Infinity;
  #delay = Infinity;
  /** Settings that need not go along with every save. */
  #unhurried = new Map<string, unknown>();
  #cancelUnhurried: (() => void) | undefined;
  /** Set while a block of lines is being counted. */
  #block: { changed: boolean; followers: (() => void)[] } | undefined;
  /** Something unsaved must outlast a power cut. */
  #needsSync = false;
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
    this.#needsSync = true;
    this.#arm(delay);
  }

  /** The same, for what need not outlast a power cut. */
  unsyncedWithin(delay: number): void {
    this.#arm(delay);
  }

  /**
   * Runs `count`, which passes a block of lines to the filters and then notes their position. It is told whether
   * anything has changed so far, and itself says how soon that must be saved.
   */
  block(count: (changed: () => boolean) => void): void {
    const outer = this.#block;
    const block = { changed: false, followers: outer?.followers ?? [] };
    this.#block = block;
    try {
      count(() => block.changed);
    } catch (error) {
      this.within(limits.saveDelay);
      throw error;
    } finally {
      this.#block = outer;
      if (!outer && block.followers.length > 0) this.#follow(block.followers);
    }
  }

  /**
   * For work that makes the cluster save. It waits for the end of the block, where the state shows one moment, so
   * that the ban and its envelope take one transaction.
   */
  afterBlock(work: () => void): void {
    if (this.#block) this.#block.followers.push(work);
    else work();
  }

  /** One more record has changed. */
  changed(): void {
    this.#changes++;
    this.#soon();
  }

  /** Calls back as soon as everything so far is on disk. */
  afterSave(callback: () => void): void {
    this.#waiting.push(callback);
    this.within(0);
  }

  /** For someone who is waiting, so there is no rest before this save. */
  saved(): Promise<void> {
    if (!this.#awaited) this.#due = this.#delay = Infinity;
    this.#awaited = true;
    return new Promise((resolve) => this.afterSave(resolve));
  }

  /** Stores a job, or deletes the one with this serial. */
  job(change: StoredJob | number): void {
    this.#jobs.push(change);
    // After a power cut an action may run again, so striking it off needs no sync of its own.
    if (typeof change === 'number') this.#arm(0);
    else this.within(0);
  }

  note(note: Note): void {
    if (this.#notes.length < limits.notes && note.key.length <= limits.noteLength) this.#notes.push(note);
    this.#soon();
  }

  setting(name: string, value: unknown, delay: number): void {
    this.#unhurried.delete(name);
    this.#settings.set(name, value);
    this.within(delay);
  }

  /** For a position that has only passed lines of no consequence. It is saved now and then, and at a clean exit. */
  unhurriedSetting(name: string, value: unknown): void {
    if (this.#settings.has(name)) this.#settings.set(name, value);
    else this.#unhurried.set(name, value);
    if (this.#closed) return;
    this.#cancelUnhurried ??= this.#init.clock.after(limits.rereadablePositionDelay, () => this.#hurry());
  }

  save(): void {
    if (this.#closed) return;
    const { store, clock } = this.#init;
    this.#cancel?.();
    this.#due = this.#delay = Infinity;
    this.#awaited = false;
    const [waiting, sync] = [this.#waiting, this.#needsSync];
    [this.#waiting, this.#needsSync] = [[], false];
    const batch = this.#take();
    const began = clock.monotonic();
    try {
      if (sync || !store.saveUnsynced) store.save(batch);
      else store.saveUnsynced(batch);
    } catch (error) {
      this.#fail(error);
      return;
    }
    this.#savedAt = clock.monotonic();
    this.#saveTime = this.#savedAt - began;
    for (const callback of waiting) callback();
  }

  close(): void {
    this.#hurry();
    this.save();
    this.#cancel?.();
    this.#closed = true;
  }

  #soon(): void {
    if (this.#block) this.#block.changed = true;
    else this.within(limits.saveDelay);
  }

  #arm(delay: number): void {
    if (delay >= this.#delay || this.#closed) return;
    const due = this.#init.clock.monotonic() + delay;
    this.#delay = delay;
    if (due >= this.#due) return;
    this.#cancel?.();
    this.#due = due;
    this.#cancel = this.#init.clock.after(delay, () => this.#saveOrRest());
  }

  #hurry(): void {
    this.#cancelUnhurried?.();
    this.#cancelUnhurried = undefined;
    for (const [name, value] of this.#unhurried) this.setting(name, value, limits.rereadableSaveDelay);
  }

  #take(): Batch {
    const history = this.#init.takeHistory?.() ?? [];
    // A trigger that keeps no ban changes nothing else, and would be listed twice if its line were read again.
    if (history.length > 0) for (const [name, value] of this.#unhurried) this.#settings.set(name, value);
    const records = this.#init.takeRecords();
    const batch = { records, jobs: this.#jobs, notes: this.#notes, history, settings: this.#settings };
    [this.#jobs, this.#notes, this.#settings, this.#changes] = [[], [], new Map(), 0];
    return batch;
  }

  /** Those who wait for the disk are left to the timer, so that no action starts inside a write of the cluster. */
  #follow(followers: (() => void)[]): void {
    const { store } = this.#init;
    const work = (): void => {
      for (const follower of followers) follower();
    };
    try {
      if (store.carry && !this.#closed && this.#changes < limits.floodChanges) store.carry(() => this.#take(), work);
      else work();
    } catch (error) {
      if (!(error instanceof StateError)) throw error;
      this.#fail(error);
    }
  }

  #fail(error: unknown): void {
    this.#closed = true;
    this.#cancelUnhurried?.();
    this.#init.failed(error as Error);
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
