import { type Clock, onNextBeat } from '../clock.ts';
import type { ListConfig } from '../config/config.ts';
import { messageOf, shellWord } from '../log/escape.ts';
import type { Log } from '../plugin-api/api.ts';
import { Refusal, type Validators } from './download.ts';
import { limits } from './limits.ts';
import type { Origin } from './origin.ts';
import { type Contents, readList } from './read-list.ts';
import { type Copy, copyName, type StoredCopies } from './stored-copies.ts';

export interface SourceInit {
  clock: Clock;
  log: Pick<Log, 'info' | 'warn'>;
  copies: Pick<StoredCopies, 'read' | 'write'>;
  /** From 0 to 1. */
  random(): number;
}

/** Keeps the last good copy of one URL or file of a list, and renews it. */
export class Source {
  readonly copyName: string;
  copy: Copy | undefined;
  failure: Copy['failure'];
  /** Why the copy in force would not outlast a restart. */
  unsaved: string | undefined;
  /** When a URL is next fetched, by the wall clock. */
  due: number | undefined;
  #failures = 0;
  /** A file that was refused is not read again until it changes. */
  #refused: Validators | undefined;
  #changed: (() => unknown) | undefined;
  #renewing: Promise<void> = Promise.resolve();
  #cancel: (() => void) | undefined;
  readonly #stopped = new AbortController();

  constructor(
    private readonly list: ListConfig,
    readonly origin: Origin,
    private readonly init: SourceInit,
  ) {
    this.copyName = copyName(list, origin.place);
  }

  /** Takes up the stored copy, and reads a file. It never waits for the network. */
  async load(): Promise<void> {
    this.copy = await this.init.copies.read(this.copyName);
    this.failure = this.copy?.failure;
    if (this.origin.kind === 'file') await this.#renew(false);
  }

  /** From now on it renews itself. With `retry`, a URL whose last fetch failed is fetched at once. */
  start(changed: () => unknown, retry = false): void {
    this.#changed = changed;
    if (retry && this.failure) this.#wait(0);
    else this.#schedule();
  }

  /** Renews it now. With `accept`, an empty or much shorter list is taken too. */
  refresh(accept = false): Promise<void> {
    this.#refused = undefined;
    return this.#renewNext(accept);
  }

  stop(): Promise<void> {
    this.#stopped.abort();
    this.#cancel?.();
    return this.#renewing;
  }

  #renewNext(accept: boolean): Promise<void> {
    this.#renewing = this.#renewing.then(async () => {
      this.#cancel?.();
      await this.#renew(accept);
      this.#schedule();
    });
    return this.#renewing;
  }

  #schedule(): void {
    const { copy, failure } = this;
    const { clock, random } = this.init;
    if (this.#stopped.signal.aborted) return;
    if (this.origin.kind === 'file') {
      this.#cancel = onNextBeat(clock, limits.fileCheck, () => void this.#renewNext(false));
      return;
    }
    const [since, wait] = failure ? [failure.time, failure.wait] : [copy?.checked ?? -Infinity, this.list.every];
    // A time in the future means that the clock was wrong, and counts as now.
    const passed = Math.max(0, clock.now() - since);
    this.#wait(Math.max(0, wait * (1 + limits.jitter * random()) - passed));
  }

  #wait(delay: number): void {
    this.due = this.init.clock.now() + delay;
    this.#cancel = this.init.clock.after(delay, () => void this.#renewNext(false));
  }

  async #renew(accept: boolean): Promise<void> {
    const { origin, copy: old, failure: oldFailure } = this;
    const { clock, log } = this.init;
    const { signal } = this.#stopped;
    try {
      const download = await origin.get(this.#refused ?? old?.validators ?? {}, signal);
      if (!download && this.#refused) return;
      if (origin.kind === 'file') this.#refused = download?.validators;
      const contents = download && (await this.#judge(download.bytes, accept));
      if (signal.aborted) return;
      this.copy = {
        ...(old as Copy),
        ...contents,
        ...(download && { validators: download.validators }),
        checked: clock.now(),
      };
      [this.failure, this.#refused, this.#failures] = [undefined, undefined, 0];
      if (contents) {
        await this.#changed?.();
        if (contents.entries !== old?.entries) log.info(this.describe(`${contents.entries} entries`));
        for (const warning of contents.warnings) if (!old?.warnings.includes(warning)) log.warn(this.describe(warning));
      }
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof Refusal)) this.#refused = undefined;
      this.failure = { message: messageOf(error), time: clock.now(), wait: this.#waitAfter(error) };
      if (this.failure.message !== oldFailure?.message) log.warn(this.describe(this.failure.message));
    }
    const isNews = this.copy?.ranges !== old?.ranges || this.failure?.message !== oldFailure?.message;
    if (origin.kind === 'url' || isNews) await this.#save();
  }

  /** A sentence about it, for the log and for `status`. */
  describe(what: string): string {
    return `list ${this.list.name}: ${this.origin.label}: ${what}`;
  }

  async #judge(bytes: Buffer, accept: boolean): Promise<Contents> {
    const { kind } = this.origin;
    const contents = await readList(bytes, this.list, kind).catch((error) => {
      throw new Refusal(`refused, since ${messageOf(error)}`);
    });
    const [before, after] = [this.copy?.entries, contents.entries];
    const advice = `If that is right, run: reaction lists --accept ${shellWord(this.list.name)}`;
    if (accept) return contents;
    if (kind === 'url' && after === 0 && before !== 0) throw new Refusal(`refused, since it is empty. ${advice}`);
    // A file with not one byte is what a failed download leaves.
    const suspect = bytes.length === 0 ? limits.shrink.url : limits.shrink[kind];
    if (before !== undefined && 2 * after < before && before - after >= suspect) {
      throw new Refusal(`refused, since it has shrunk from ${before} entries to ${after}. ${advice}`);
    }
    return contents;
  }

  #waitAfter(error: unknown): number {
    const { retryDelays, refusalDelay } = limits;
    const delay = retryDelays[Math.min(this.#failures++, retryDelays.length - 1)] as number;
    if (!(error instanceof Refusal)) return Math.min(delay, this.list.every);
    return Math.max(error.wait ?? 0, Math.min(error.wait === undefined ? refusalDelay : delay, this.list.every));
  }

  async #save(): Promise<void> {
    try {
      if (this.copy) await this.init.copies.write(this.copyName, { ...this.copy, failure: this.failure });
      this.unsaved = undefined;
    } catch (error) {
      this.unsaved = `its copy cannot be stored, and would not outlast a restart: ${messageOf(error)}`;
      this.init.log.warn(this.describe(this.unsaved));
    }
  }
}
