import type { Clock } from '../contract.ts';
import { WORK } from '../limits.ts';
import { Alarm } from './alarm.ts';

interface Lane {
  jobs: { units: number; run: () => void }[];
  units: number;
}

export function unitsOf(bytes: number): number {
  return 1 + Math.floor(bytes / WORK.unitBytes);
}

/**
 * Runs the work that peers cause. A job runs at once on a quiet node. Under load the lanes take turns, in slices
 * between which the event loop runs, so that no peer can delay local bans or another peer.
 */
export class WorkQueue {
  readonly #clock: Clock;
  readonly #lanes = new Map<unknown, Lane>();
  readonly #nextSlice: Alarm;
  #spentUnits = 0;
  #spentMs = 0;
  #idleSince = 0;
  #draining = false;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#nextSlice = new Alarm(clock, () => {
      this.#spentUnits = 0;
      this.#spentMs = 0;
      this.#drain();
    });
  }

  /** Returns false, and drops the job, if the lane is full. */
  add(owner: unknown, units: number, run: () => void): boolean {
    const lane = this.#lanes.get(owner) ?? { jobs: [], units: 0 };
    if (lane.units + units > WORK.laneUnits) return false;
    lane.jobs.push({ units, run });
    lane.units += units;
    this.#lanes.set(owner, lane);
    this.#drain();
    return true;
  }

  #drain(): void {
    if (this.#draining) return;
    this.#draining = true;
    try {
      while (this.#spentUnits < WORK.sliceUnits && this.#spentMs < WORK.sliceMs && this.#runNext());
    } finally {
      this.#draining = false;
      if (this.#lanes.size > 0) this.#nextSlice.within(0);
    }
  }

  #runNext(): boolean {
    const [first] = this.#lanes;
    if (!first) return false;
    const [owner, lane] = first;
    const job = lane.jobs.shift();
    this.#lanes.delete(owner);
    if (lane.jobs.length > 0) this.#lanes.set(owner, lane);
    if (!job) return true;
    lane.units -= job.units;
    const began = this.#clock.monotonic();
    // A pause since the last job shows that the event loop has had its turn.
    if (began - this.#idleSince > WORK.sliceMs) this.#spentUnits = this.#spentMs = 0;
    this.#spentUnits += job.units;
    job.run();
    this.#idleSince = this.#clock.monotonic();
    this.#spentMs += this.#idleSince - began;
    if (this.#spentUnits >= WORK.sliceUnits || this.#spentMs >= WORK.sliceMs) this.#nextSlice.within(0);
    return true;
  }
}
