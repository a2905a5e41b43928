import type { Clock } from '../contract.ts';

/** One timer that rings at the earliest of the times it was set for. */
export class Alarm {
  readonly #clock: Clock;
  readonly #ring: () => void;
  #due = Number.POSITIVE_INFINITY;
  #cancel: (() => void) | undefined;

  constructor(clock: Clock, ring: () => void) {
    this.#clock = clock;
    this.#ring = ring;
  }

  within(delay: number): void {
    const due = this.#clock.monotonic() + delay;
    if (due >= this.#due) return;
    this.#cancel?.();
    this.#due = due;
    this.#cancel = this.#clock.after(Math.max(0, Math.ceil(delay)), () => {
      this.#due = Number.POSITIVE_INFINITY;
      this.#cancel = undefined;
      this.#ring();
    });
  }
}
