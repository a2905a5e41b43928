import type { Clock } from '../engine/ports.ts';

export type { Clock };

/** A Node timer that is set for longer fires at once. */
const longestTimer = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => performance.now(),
  after(delay, callback) {
    if (delay <= 0) {
      const immediate = setImmediate(callback);
      return () => clearImmediate(immediate);
    }
    let timer: NodeJS.Timeout;
    const wait = (left: number): void => {
      timer = left > longestTimer ? setTimeout(wait, longestTimer, left - longestTimer) : setTimeout(callback, left);
    };
    wait(delay);
    return () => clearTimeout(timer);
  },
};

/** Waits, but no longer than until the signal aborts. */
export function sleep(clock: Clock, delay: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) return resolve();
    const finish = (): void => {
      cancel();
      signal.removeEventListener('abort', finish);
      resolve();
    };
    const cancel = clock.after(delay, finish);
    signal.addEventListener('abort', finish);
  });
}

/** A time as JSON output has it: RFC 3339, in UTC. */
export function iso(time: number): string {
  return new Date(time).toISOString();
}

interface Beat {
  callbacks: Set<() => void>;
  cancel(): void;
}

/** The beats that someone waits for, by clock and time. */
const beats = new WeakMap<Clock, Map<number, Beat>>();

/** Calls back at the next multiple of `period`, so that all who look around now and then share one timer and wake-up. */
export function onNextBeat(clock: Clock, period: number, callback: () => void): () => void {
  // A timer can fire a little early, and must not then be set for the same beat again.
  const early = Math.min(5, period / 2);
  const now = clock.monotonic();
  const due = (Math.floor((now + early) / period) + 1) * period;
  const byTime = beats.get(clock) ?? new Map<number, Beat>();
  let beat = byTime.get(due);
  if (!beat) {
    const callbacks = new Set<() => void>();
    const cancel = clock.after(Math.ceil(due - now), () => {
      byTime.delete(due);
      for (const each of callbacks) each();
    });
    beat = { callbacks, cancel };
    beats.set(clock, byTime.set(due, beat));
  }
  const { callbacks, cancel } = beat;
  callbacks.add(callback);
  return () => {
    if (callbacks.delete(callback) && callbacks.size === 0 && byTime.get(due) === beat) {
      byTime.delete(due);
      cancel();
    }
  };
}
