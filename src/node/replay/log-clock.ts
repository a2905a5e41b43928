import type { Clock } from '../../engine/ports.ts';

/** A clock that follows a log's timestamps. It has room for one timer, which is all that an engine uses. */
export class LogClock implements Clock {
  #now = 0;
  #timer: { due: number; callback(): void } | undefined;

  now(): number {
    return this.#now;
  }

  monotonic(): number {
    return this.#now;
  }

  after(delay: number, callback: () => void): () => void {
    const timer = { due: this.#now + delay, callback };
    this.#timer = timer;
    return () => {
      if (this.#timer === timer) this.#timer = undefined;
    };
  }

  /** Never goes back: lines that are slightly out of order are common. */
  advanceTo(time: number): void {
    this.#now = Math.max(this.#now, time);
    while (this.#timer && this.#timer.due <= this.#now) {
      const { callback } = this.#timer;
      this.#timer = undefined;
      callback();
    }
  }
}
