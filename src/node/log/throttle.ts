import type { Clock } from '../../engine/ports.ts';

/** Keeps a message that strangers can cause from flooding the log. */
export class Throttle {
  #periodEnd = -Infinity;
  #left = 0;
  #held = 0;

  constructor(
    private readonly clock: Clock,
    private readonly messages: number,
    private readonly period: number,
  ) {}

  /** Undefined if the message must be left out. Otherwise text to append to it, which counts those that were. */
  admit(now: number = this.clock.monotonic()): string | undefined {
    if (now >= this.#periodEnd) {
      this.#periodEnd = now + this.period;
      this.#left = this.messages;
    }
    if (this.#left === 0) {
      this.#held++;
      return undefined;
    }
    this.#left--;
    const held = this.#held;
    this.#held = 0;
    return held > 0 ? ` (and ${held} more that were not logged)` : '';
  }
}
