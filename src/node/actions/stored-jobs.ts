import { isDeepStrictEqual } from 'node:util';
import type { Step } from '../../engine/ports.ts';
import type { ActionRule } from '../../engine/rules.ts';
import { keyOf, listValues, nameValues } from '../../engine/values.ts';
import type { FilterConfig } from '../config/config.ts';
import { quoteList } from '../log/escape.ts';
import type { Logger } from '../log/logger.ts';
import type { Saver } from '../store/saver.ts';
import type { StoredJob } from '../store/store.ts';
import type { Action } from './action.ts';
import { substitute } from './trigger.ts';

/** A step that an earlier run of the daemon still owed, with the stored job of each of its actions. */
export interface OwedStep {
  step: Step & { actions: ActionRule[] };
  serials: number[];
}

/** Stores the actions that a restart would not bring about by itself, and turns them into steps again after one. */
export class StoredJobs {
  #lastSerial = 0;

  constructor(
    private readonly saver: Pick<Saver, 'job'>,
    private readonly log: Logger,
    private readonly actionOf: (rule: ActionRule) => Action,
  ) {}

  /** Returns the serial of each action's job, with 0 for one that needs none. Nothing if none does. */
  store(step: Step): number[] | undefined {
    if (!step.actions.some((rule) => this.#isOwed(step, rule))) return undefined;
    const { filter, sequence, time } = step;
    const first = this.#lastSerial + 1;
    const values = nameValues(filter.patterns, step.values);
    return step.actions.map((rule) => {
      if (!this.#isOwed(step, rule)) return 0;
      const serial = ++this.#lastSerial;
      const job: StoredJob = { serial, step: first, filter: filter.name, action: rule.name, values, sequence, time };
      const { run } = this.actionOf(rule).config;
      if (rule.after > 0 && run.kind === 'cmd') job.cmd = run.cmd;
      this.saver.job(job);
      return serial;
    });
  }

  /** A job that the config no longer has is reported and struck off. */
  restore(jobs: readonly StoredJob[], filters: readonly FilterConfig[]): OwedStep[] {
    const owed: (OwedStep & { id: number })[] = [];
    for (const job of jobs) {
      this.#lastSerial = Math.max(this.#lastSerial, job.serial);
      const filter = filters.find(({ name }) => name === job.filter);
      const action = filter?.actions.find(({ name }) => name === job.action);
      const values = filter && listValues(filter.patterns, job.values);
      if (!filter || !action || !values) {
        this.#reportLost(job, 'the config lacks it');
        this.saver.job(job.serial);
        continue;
      }
      if (job.cmd && !(action.run.kind === 'cmd' && isDeepStrictEqual(job.cmd, action.run.cmd))) {
        this.#reportLost(job, 'its command has changed');
      }
      const last = owed.at(-1);
      if (last?.id === job.step) {
        last.step.actions.push(action);
        last.serials.push(job.serial);
      } else {
        const { sequence, time } = job;
        const step = { filter, key: keyOf(values), values, sequence, time, actions: [action], remembered: true };
        owed.push({ id: job.step, step: { ...step, cause: 'overdue' }, serials: [job.serial] });
      }
    }
    return owed;
  }

  #isOwed({ cause, remembered }: Step, rule: ActionRule): boolean {
    if (cause === 'restore') return false;
    // The filters downstream skip a line that is written again after a restart, so its first writing must not get lost.
    return rule.oneshot || rule.after > 0 || !remembered || this.actionOf(rule).writesLine === true;
  }

  #reportLost({ filter, action, values, cmd }: StoredJob, reason: string): void {
    const lost = cmd ? `. Not run: ${quoteList(cmd.map((argument) => substitute(argument, values)))}` : '';
    this.log.warn(`${filter}.${action} was due for ${JSON.stringify(values)}, but ${reason}${lost}`);
  }
}
