import { limits } from './limits.ts';
import type { Clock } from './ports.ts';

export interface Scheduled {
  /** Both fields belong to the schedule. `slot` is -1 while the entry is not in it. */
  due: number;
  slot: number;
  wake(now: number): void;
}

/** Everything that happens later: one heap by wall time, and one timer. */
export class Schedule {
  readonly #clock: Clock;
  readonly #now: () => number;
  readonly #heap: Scheduled[] = [];
  #cancelTimer: (() => void) | undefined;
  /** The deadline that the timer was set for. While entries are being woken, none is early enough to set another. */
  #armedFor = Infinity;
  #stopped = false;

  constructor(clock: Clock, now: () => number) {
    this.#clock = clock;
    this.#now = now;
  }

  /** Adds an entry, or moves it. */
  set(entry: Scheduled, due: number): void {
    entry.due = due;
    if (entry.slot < 0) entry.slot = this.#heap.push(entry) - 1;
    this.#sift(entry);
    if (due < this.#armedFor) this.arm();
  }

  delete(entry: Scheduled): void {
    if (entry.slot < 0) return;
    const last = this.#heap.pop() as Scheduled;
    if (last !== entry) {
      this.#place(last, entry.slot);
      this.#sift(last);
    }
    entry.slot = -1;
    if (this.#heap.length === 0 && this.#cancelTimer) this.arm();
  }

  /** Sets the timer afresh, as is needed when the wall clock has jumped. */
  arm(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    this.#armedFor = this.#heap[0]?.due ?? Infinity;
    if (this.#stopped || this.#armedFor === Infinity) return;
    const delay = Math.min(Math.max(0, this.#armedFor - this.#clock.now()), limits.longestSleep);
    this.#cancelTimer = this.#clock.after(delay, () => this.#wakeDue());
  }

  stop(): void {
    this.#stopped = true;
    this.arm();
  }

  #wakeDue(): void {
    const now = this.#now();
    this.#armedFor = -Infinity;
    for (let woken = 0; woken < limits.scheduleSlice; woken++) {
      const first = this.#heap[0];
      if (!first || first.due > now) break;
      this.delete(first);
      first.wake(now);
    }
    this.arm();
  }

  #place(entry: Scheduled, slot: number): void {
    this.#heap[slot] = entry;
    entry.slot = slot;
  }

  #sift(entry: Scheduled): void {
    const heap = this.#heap;
    let slot = entry.slot;
    while (slot > 0) {
      const above = (slot - 1) >> 1;
      const parent = heap[above] as Scheduled;
      if (parent.due <= entry.due) break;
      this.#place(parent, slot);
      slot = above;
    }
    for (let below = 2 * slot + 1; below < heap.length; below = 2 * slot + 1) {
      if (below + 1 < heap.length && (heap[below + 1] as Scheduled).due < (heap[below] as Scheduled).due) below++;
      const child = heap[below] as Scheduled;
      if (child.due >= entry.due) break;
      this.#place(child, slot);
      slot = below;
    }
    this.#place(entry, slot);
  }
}
