import { isDeepStrictEqual } from 'node:util';
import type { Clock, Step } from '../../engine/ports.ts';
import type { ActionRule } from '../../engine/rules.ts';
import { weightOf } from '../../engine/values.ts';
import type { ActionConfig, FilterConfig } from '../config/config.ts';
import { limits } from '../limits.ts';
import type { Logger } from '../log/logger.ts';
import type { Saver } from '../store/saver.ts';
import type { StoredJob } from '../store/store.ts';
import type { Action } from './action.ts';
import { Attempts, type Fault } from './attempts.ts';
import { Countdown } from './countdown.ts';
import { type Failure, Failures, type FailuresInit, overtakes } from './failures.ts';
import { Pool } from './pool.ts';
import { StoredJobs } from './stored-jobs.ts';
import { triggerOf } from './trigger.ts';
import { Turn } from './turn.ts';
import { TurnOrder } from './turn-order.ts';

/** One action of a turn. Most turns have only one, so the turn itself stands for its first. */
type Job = Turn | { turn: Turn; index: number };

/**
 * Takes the engine's steps to their end. A step starts once it is on disk and the earlier ones for its filter and key
 * have ended. An action that is owed stays stored until it has run, so a crash can repeat an unban rather than lose it.
 */
export class ActionQueue {
  readonly attempts: Attempts;
  readonly failures: Failures;
  /** Actions that are waiting or running. */
  size = 0;
  readonly #actions = new WeakMap<ActionRule, Action>();
  readonly #pools: Record<'cmd' | 'plugin', Pool<Job>>;
  readonly #stored: StoredJobs;
  readonly #order = new TurnOrder();
  #unsaved: Turn[] = [];
  /** What slows the streams: this node's own triggers. The bans that a restart restores, or a peer's flood must not delay new bans. */
  #load = 0;
  #current: readonly Action[] = [];
  #watchers: (() => boolean)[] = [];
  #mode: 'running' | 'exiting' | 'aborted' = 'running';

  constructor(
    clock: Clock,
    private readonly saver: Pick<Saver, 'job' | 'afterSave' | 'saved'>,
    log: Logger,
    private readonly stands: FailuresInit['stands'],
  ) {
    this.failures = new Failures({
      clock,
      stands,
      retry: (failure) => this.#retry(failure),
      settled: (job) => saver.job(job),
    });
    this.attempts = new Attempts(clock, log);
    this.#stored = new StoredJobs(saver, log, (rule) => this.#action(rule));
    const run = (job: Job, finished: () => void): void => this.#run(job, finished);
    this.#pools = {
      // Starting a process blocks the event loop for milliseconds, so it gets a turn in between.
      cmd: new Pool({ clock, slots: 1, perTurn: 1, run }),
      plugin: new Pool({ clock, slots: limits.pluginCalls, perTurn: limits.pluginCalls / 4, run }),
    };
  }

  /** Steps of an older config that are still waiting keep their own actions. */
  configure(actions: readonly Action[], concurrency: number): void {
    this.#current = actions;
    for (const action of actions) this.#actions.set(action.config, action);
    for (const name of this.attempts.health.keys()) {
      if (!actions.some((action) => action.name === name)) this.attempts.health.delete(name);
    }
    this.failures.startOver();
    this.#pools.cmd.slots = concurrency;
    this.#pools.cmd.start();
  }

  /** Whether `idle` has anything to wait for. */
  get busy(): boolean {
    return this.size > 0 && !this.#aborted;
  }

  get full(): boolean {
    return this.#load >= limits.queuedActions;
  }

  get stalledFor(): number {
    return this.#pools.cmd.stalledFor;
  }

  get behindFor(): number {
    return this.#pools.cmd.behindFor;
  }

  add(step: Step): void {
    this.failures.overtake(step);
    this.#enqueue(step, this.#stored.store(step));
  }

  /** Queues the actions that an earlier run of the daemon still owed. */
  restore(jobs: readonly StoredJob[], filters: readonly FilterConfig[]): void {
    for (const { step, serials } of this.#stored.restore(jobs, filters)) this.#enqueue(step, serials);
  }

  /** Resolves when there is room for more, or the signal aborts. */
  async room(signal?: AbortSignal): Promise<void> {
    const notify = (): void => this.#notify();
    signal?.addEventListener('abort', notify);
    await this.#when(() => !this.full || signal?.aborted === true);
    signal?.removeEventListener('abort', notify);
  }

  idle(): Promise<void> {
    return this.#when(() => this.size === 0);
  }

  /** Resolves when the chosen actions have ended, of the steps that were added since the last save. */
  whenLatestEnded(chosen: (action: Action) => boolean): Promise<void> {
    const turns = this.#unsaved.filter((turn) => !turn.countdown);
    const countdown = new Countdown(this.#actionsOf(turns), chosen);
    for (const turn of turns) turn.countdown = countdown;
    return countdown.done;
  }

  /** From now on only the actions that cannot wait start. The others are stored, or run again at the next start. */
  hurry(): void {
    if (this.#mode === 'running') this.#mode = 'exiting';
    this.failures.stop();
  }

  /** Kills what runs, starts nothing more, and lets everyone who waits go on. */
  abort(): void {
    this.#mode = 'aborted';
    this.failures.stop();
    this.attempts.abortAll();
    this.#notify();
  }

  #action(rule: ActionRule): Action {
    return this.#actions.get(rule) as Action;
  }

  *#actionsOf(turns: readonly Turn[]): Generator<Action> {
    for (const turn of turns) for (const rule of turn.actions) yield this.#action(rule);
  }

  #count({ cause, key }: Step, jobs: number): void {
    this.size += jobs;
    if (cause === 'trigger') this.#load += jobs * weightOf(key);
  }

  #enqueue(step: Step, serials: number[] | undefined): Turn {
    const turn = new Turn(step, serials);
    this.#count(step, step.actions.length);
    if (this.#unsaved.push(turn) === 1) this.saver.afterSave(() => this.#admit());
    return turn;
  }

  #admit(): void {
    const turns = this.#unsaved;
    this.#unsaved = [];
    const counts: Partial<Record<Step['cause'], number>> = {};
    for (const { cause } of turns) counts[cause] = (counts[cause] ?? 0) + 1;
    for (const turn of turns) {
      // An action may have failed while this step waited for the disk.
      if (!turn.retries) this.failures.overtake(turn);
      if (this.#order.add(turn)) this.#open(turn, (counts[turn.cause] as number) > limits.burst);
    }
    this.#startPools();
  }

  #open(turn: Turn, crowded: boolean): void {
    for (const [index, rule] of turn.actions.entries()) {
      this.#pools[this.#action(rule).config.run.kind].add(index === 0 ? turn : { turn, index }, turn.cause, crowded);
    }
  }

  #startPools(): void {
    this.#pools.plugin.start();
    this.#pools.cmd.start();
  }

  #run(job: Job, finished: () => void): void {
    const { turn, index } = job instanceof Turn ? { turn: job, index: 0 } : job;
    const action = this.#action(turn.actions[index] as ActionRule);
    const serial = turn.serials?.[index];
    const runs = this.#mode === 'running' || (this.#mode === 'exiting' && this.#cannotWait(action));
    const end = (fault?: Fault): void => {
      if (runs && !action.config.oneshot && !this.#aborted) this.#conclude(turn, action.config, serial ?? 0, fault);
      finished();
      turn.countdown?.ended(action);
      this.#finish(turn);
    };
    if (!runs) {
      end();
    } else if (serial && action.config.oneshot) {
      // A oneshot is struck off before it starts, since its process outlives a crash of the daemon.
      this.saver.job(serial);
      void this.saver.saved().then(() => this.attempts.run(action, triggerOf(turn), turn.cause, end));
    } else {
      this.attempts.run(action, triggerOf(turn), turn.cause, end);
    }
  }

  /** Strikes a job off, unless it has failed and is to be tried again. */
  #conclude(turn: Turn, action: ActionConfig, job: number, fault: Fault | undefined): void {
    const { retries } = turn;
    if (retries) {
      if (!fault) this.failures.forget(retries);
      else if (this.failures.has(retries))
        this.failures.add(
          Object.assign(retries, { error: fault.error, repeatable: action.retry !== false && !fault.cutShort }),
        );
      return;
    }
    const failure = fault && this.#failureOf(turn, action, job, fault);
    if (failure) this.failures.add(failure);
    else if (job) this.saver.job(job);
  }

  /** Nothing for a failure that calls for no more. */
  #failureOf(turn: Turn, action: ActionConfig, job: number, { error, cutShort }: Fault): Failure | undefined {
    const step = turn.toStep();
    const unban = action.after > 0 && !this.stands(step, action.name);
    // After a reboot, a late unban finds nothing to remove.
    if (unban && step.cause === 'overdue') return undefined;
    for (let later = turn.next; later; later = later.next) {
      if (!later.retries && overtakes(later, { step, action, unban })) return undefined;
    }
    const repeatable = action.retry !== false && !cutShort;
    return { step, action, unban, job, error, repeatable, tries: 1, failed: 0, running: false };
  }

  /** With the action as the config now has it, since a reload may have mended it. */
  #retry(failure: Failure): void {
    const { step, action } = failure;
    const current = this.#current.find(({ name }) => name === `${step.filter.name}.${action.name}`)?.config;
    this.#enqueue({ ...step, actions: [current ?? action] }, undefined).retries = failure;
  }

  /** The next start would not know an unban that a reload has removed or changed. */
  #cannotWait({ name, config }: Action): boolean {
    const successor = this.#current.find((other) => other.name === name);
    return config.onexit || (config.after > 0 && !isDeepStrictEqual(config.run, successor?.config.run));
  }

  get #aborted(): boolean {
    return this.#mode === 'aborted';
  }

  #finish(turn: Turn): void {
    this.#count(turn, -1);
    const next = --turn.unfinished === 0 ? this.#order.end(turn) : undefined;
    if (next) {
      this.#open(next, false);
      this.#startPools();
    }
    if (this.#watchers.length > 0) this.#notify();
  }

  #when(condition: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      const check = (): boolean => {
        const met = this.#aborted || condition();
        if (met) resolve();
        return met;
      };
      if (!check()) this.#watchers.push(check);
    });
  }

  #notify(): void {
    this.#watchers = this.#watchers.filter((check) => !check());
  }
}
