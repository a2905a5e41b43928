import type { Context } from './context.ts';
import { CLOCKS } from './limits.ts';
import type { ClockSkew } from './net/clock-skew.ts';
import type { Neighbours } from './net/neighbours.ts';
import { Alarm } from './pacing/alarm.ts';
import type { Derivation } from './set/derivation.ts';
import { spareThroughStep } from './set/expiry.ts';
import type { Replica } from './set/replica.ts';

export interface ClockStepDeps {
  replica: Pick<Replica, 'store'>;
  derivation: Pick<Derivation, 'announceAll'>;
  neighbours: Pick<Neighbours, 'compareAfresh' | 'hasCaughtUpSince'>;
  clockSkew: Pick<ClockSkew, 'disputed'>;
}

const POLL_MS = 100;

/**
 * Notices when the wall clock is set, and repairs what a wrong clock does to the ban set. Nothing tells a correction
 * from a mistake, so every step is treated as either.
 */
export class ClockSteps {
  readonly #context: Pick<Context, 'clock' | 'health' | 'log'>;
  readonly #deps: ClockStepDeps;
  readonly #look: Alarm;
  #offset: number;
  #steppedAt = Number.NEGATIVE_INFINITY;
  #cancelRepair: (() => void) | undefined;

  constructor(context: Pick<Context, 'clock' | 'health' | 'log'>, deps: ClockStepDeps) {
    this.#context = context;
    this.#deps = deps;
    this.#offset = context.clock.now() - context.clock.monotonic();
    this.#look = new Alarm(context.clock, () => this.check());
  }

  /** Call it before anything is judged by the wall clock. While the clock is in doubt, it also calls itself. */
  check(): void {
    const { clock, health, log } = this.#context;
    const monotonic = clock.monotonic();
    const stepMs = clock.now() - monotonic - this.#offset;
    this.#offset += stepMs;
    const stepped = Math.abs(stepMs) >= CLOCKS.stepMs;
    if (stepped) this.#steppedAt = monotonic;
    const inDoubt = this.#deps.clockSkew.disputed || monotonic - this.#steppedAt < CLOCKS.doubtMs;
    if (inDoubt) this.#look.within(CLOCKS.lookMs);
    if (!stepped) return;
    const direction = stepMs > 0 ? 'forward' : 'back';
    log.info(`The clock was set ${direction} by ${Math.round(Math.abs(stepMs) / 1000)} s: checking the fleet's bans`);
    // These were judged by the old time. They come again if their cause remains.
    for (const topic of ['ended', 'stale_matches']) health.clearAll(topic);
    if (stepMs > 0) spareThroughStep(this.#context, this.#deps.replica, stepMs);
    this.#deps.neighbours.compareAfresh();
    this.#cancelRepair?.();
    this.#announceOnceCaughtUp(monotonic);
  }

  /** A wrong clock also hides lifts from catch-up. They are fetched first, so that a lifted ban does not come back. */
  #announceOnceCaughtUp(steppedAt: number): void {
    const { clock } = this.#context;
    const { neighbours, derivation } = this.#deps;
    this.#cancelRepair = clock.after(POLL_MS, () => {
      const waited = clock.monotonic() - steppedAt >= CLOCKS.catchUpMs;
      if (waited || neighbours.hasCaughtUpSince(steppedAt)) this.#announce(derivation.announceAll());
      else this.#announceOnceCaughtUp(steppedAt);
    });
  }

  #announce(slices: Iterator<void>): void {
    if (!slices.next().done) this.#cancelRepair = this.#context.clock.after(0, () => this.#announce(slices));
  }
}
