import type { Clock, Step } from '../../engine/ports.ts';
import type { ActionConfig } from '../config/config.ts';
import { limits } from '../limits.ts';

/** An action that has failed for a value, and has not worked for it since. */
export interface Failure {
  step: Step;
  action: ActionConfig;
  /** It ends a ban, as opposed to making one. */
  unban: boolean;
  /** The stored job that stays on disk until it has worked, or 0. */
  job: number;
  error: string;
  /** Running it again does no harm. */
  repeatable: boolean;
  tries: number;
  /** When it last failed, and when it is next tried, by the monotonic clock. No `next` means never. */
  failed: number;
  next?: number;
  running: boolean;
}

export interface FailuresInit {
  clock: Clock;
  /** Whether the ban that the step was for is still in force, with that action as one that has run. */
  stands(step: Step, action: string): boolean;
  retry(failure: Failure): void;
  /** Nothing more will be done about it. */
  settled(job: number): void;
}

/** Remembers which actions have failed for which values, and has them tried again for as long as that is right. */
export class Failures {
  /** Failures that there was no room to remember. */
  overflowed = 0;
  readonly #byBan = new Map<string, Failure[]>();
  #timer: { due: number; cancel(): void } | undefined;

  constructor(private readonly init: FailuresInit) {}

  /** Those that still matter. */
  all(): Failure[] {
    const all = [...this.#byBan.values()].flat();
    return all.filter((failure) => failure.running || this.#matters(failure) || this.forget(failure));
  }

  /** Takes a new failure, or one that has failed again. */
  add(failure: Failure): void {
    const id = banOf(failure.step);
    const known = this.#byBan.get(id) ?? [];
    if (!known.includes(failure)) {
      if (this.#byBan.size >= limits.failedActions) {
        this.overflowed++;
        this.#release(failure);
        return;
      }
      this.#byBan.set(id, [...known, failure]);
    }
    failure.running = false;
    failure.failed = this.init.clock.monotonic();
    this.#plan(failure);
  }

  /** Whether it is known, and no later step has overtaken it. */
  has(failure: Failure): boolean {
    return this.#byBan.get(banOf(failure.step))?.includes(failure) === true;
  }

  forget(failure: Failure): false {
    const id = banOf(failure.step);
    const others = this.#byBan.get(id)?.filter((other) => other !== failure) ?? [];
    if (others.length > 0) this.#byBan.set(id, others);
    else this.#byBan.delete(id);
    this.#release(failure);
    return false;
  }

  /** Call it with each new step. */
  overtake(step: Step): void {
    if (this.#byBan.size === 0) return;
    for (const failure of this.#byBan.get(banOf(step)) ?? []) if (overtakes(step, failure)) this.forget(failure);
  }

  /** After a reload, which may have mended a command, each gets all its tries again. */
  startOver(): void {
    for (const failure of this.all().filter(({ running }) => !running)) {
      failure.tries = 1;
      this.#plan(failure);
    }
  }

  stop(): void {
    this.#timer?.cancel();
    this.#timer = { due: -Infinity, cancel() {} };
  }

  #matters({ step, action, unban, failed }: Failure): boolean {
    if (step.remembered && !unban) return this.init.stands(step, action.name);
    return this.init.clock.monotonic() - failed < limits.failureMemory;
  }

  #plan(failure: Failure): void {
    const delay = failure.repeatable ? limits.retryDelays[failure.tries - 1] : undefined;
    failure.next = delay === undefined ? undefined : this.init.clock.monotonic() + delay;
    if (failure.next !== undefined) this.#wakeAt(failure.next);
    // An unban that has used up its tries stays on disk while it is told of, so that a restart tries it as a reload does.
    else if (!failure.repeatable || !failure.unban) this.#release(failure);
  }

  #release(failure: Failure): void {
    if (failure.job) this.init.settled(failure.job);
    failure.job = 0;
  }

  #wakeAt(due: number): void {
    if (due >= (this.#timer?.due ?? Infinity)) return;
    const { clock } = this.init;
    this.#timer?.cancel();
    // Each waking looks at all the failures, so a flood of them is taken a second's worth at a time.
    this.#timer = { due, cancel: clock.after(Math.max(1000, due - clock.monotonic()), () => this.#retryDue()) };
  }

  #retryDue(): void {
    const now = this.init.clock.monotonic();
    this.#timer = undefined;
    for (const failure of this.all()) {
      if (failure.next === undefined || failure.running) continue;
      if (failure.next > now) {
        this.#wakeAt(failure.next);
        continue;
      }
      failure.running = true;
      failure.tries++;
      this.init.retry(failure);
    }
  }
}

/** Whether a later step makes it wrong to try again: it runs the same action anew, or follows an unban. */
export function overtakes(later: Step, { step, action, unban }: Pick<Failure, 'step' | 'action' | 'unban'>): boolean {
  if (later.sequence !== step.sequence) return false;
  return later.actions.some(({ name, oneshot }) => name === action.name || (unban && !oneshot));
}

function banOf({ filter, sequence, key }: Step): string {
  return `${filter.name} ${sequence} ${key}`;
}
