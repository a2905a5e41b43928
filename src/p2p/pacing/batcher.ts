import type { Clock } from '../contract.ts';
import { PUBLISHING } from '../limits.ts';

/** Flushes the first event at once, and those that follow in windows that widen while the burst lasts. */
export class Batcher {
  readonly #clock: Clock;
  readonly #flush: () => boolean;
  #windowMs = 0;
  #waiting = false;

  /** `flush` returns true if it has left work that should go on in the next turn of the event loop. */
  constructor(clock: Clock, flush: () => boolean) {
    this.#clock = clock;
    this.#flush = flush;
  }

  notify(): void {
    this.#waiting = true;
    if (this.#windowMs === 0) this.#run();
  }

  #run(): void {
    if (!this.#waiting) {
      this.#windowMs = 0;
      return;
    }
    this.#waiting = false;
    this.#windowMs = Math.min(PUBLISHING.lastWindowMs, Math.max(PUBLISHING.firstWindowMs, this.#windowMs * 2));
    let unfinished = false;
    try {
      unfinished = this.#flush();
    } finally {
      this.#waiting ||= unfinished;
      this.#clock.after(unfinished ? 0 : this.#windowMs, () => this.#run());
    }
  }
}
