import { type Clock, onNextBeat } from '../../clock.ts';
import type { AddressRanges, Log } from '../../plugin-api/api.ts';
import { CHECK_INTERVAL_MS, RETRY_INTERVAL_MS } from './limits.ts';
import type { ListAccess } from './list-backend.ts';
import type { ListSync, WantedLists } from './list-sync.ts';
import type { ConfiguredSet } from './set-options.ts';

/**
 * Holds the block lists, and decides when the kernel is told and when it is checked. Its jobs run beside those of the
 * bans, so that no ban waits for a long list.
 */
export class BlockLists {
  readonly #lists = new Map<string, AddressRanges>();
  #passing: readonly AddressRanges[] = [];
  #places: readonly ConfiguredSet[] = [];
  #sync: ListSync | undefined;
  /** An earlier run may have left lists in the kernel. */
  #unknown = true;
  /** Set from `keepBans` to `bansRestored`, while lists and exceptions may still be on their way. */
  #keeping = false;
  #jobs: Promise<unknown> = Promise.resolve();
  #nextJob: Promise<void> | undefined;
  #cancelCheck: (() => void) | undefined;
  #failure: { error: Error; pause: number; at: number } | undefined;
  #stopped = false;

  constructor(
    private readonly access: ListAccess,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** The sets of the `firewall` key, whose families, hooks and targets the lists take. */
  configure(places: readonly ConfiguredSet[]): Promise<void> | undefined {
    this.#places = places;
    return this.#changed();
  }

  set(name: string, ranges: AddressRanges | undefined): Promise<void> | undefined {
    if (ranges) this.#lists.set(name, ranges);
    else this.#lists.delete(name);
    return this.#changed();
  }

  letThrough(passing: readonly AddressRanges[]): Promise<void> | undefined {
    this.#passing = passing;
    return this.#changed();
  }

  keepBans(): void {
    this.#keeping = true;
  }

  bansRestored(): Promise<void> | undefined {
    this.#keeping = false;
    return this.#changed();
  }

  async stop(keep: boolean): Promise<void> {
    this.#stopped = true;
    this.#cancelCheck?.();
    await this.#jobs;
    this.#sync?.close();
    if (!keep) await this.#remove();
  }

  problems(): string[] {
    if (!this.#failure) return this.#sync?.problems() ?? [];
    return [`the block lists cannot be put in force: ${this.#failure.error.message}`];
  }

  #wanted(): WantedLists {
    return { lists: new Map(this.#places.length > 0 ? this.#lists : []), passing: this.#passing, places: this.#places };
  }

  get #idle(): boolean {
    return this.#stopped || (this.#wanted().lists.size === 0 && !this.#sync && !this.#unknown);
  }

  #changed(): Promise<void> | undefined {
    if (this.#idle) return undefined;
    this.#scheduleCheck();
    return this.#keeping ? undefined : this.#enqueue();
  }

  #enqueue(): Promise<void> {
    this.#nextJob ??= this.#jobs.then(() => {
      this.#nextJob = undefined;
      return this.#run();
    });
    this.#jobs = this.#nextJob;
    return this.#nextJob;
  }

  #scheduleCheck(): void {
    if (this.#idle || this.#cancelCheck) return;
    this.#cancelCheck = onNextBeat(this.clock, CHECK_INTERVAL_MS, async () => {
      this.#cancelCheck = undefined;
      const failure = this.#failure;
      const waits = failure
        ? this.clock.monotonic() - failure.at < failure.pause
        : !this.#keeping && this.#sync?.unchanged();
      if (!waits) await this.#enqueue();
      this.#scheduleCheck();
    });
  }

  async #run(): Promise<void> {
    if (this.#idle) return;
    const keeping = this.#keeping;
    const wanted = this.#wanted();
    try {
      // An earlier run's lists all go in one step, so that step waits until all of this run's are here.
      if (keeping && (wanted.lists.size === 0 || (this.#unknown && (await this.access.inKernel())))) return;
      await (wanted.lists.size > 0 ? this.#apply(wanted) : this.#remove());
      if (this.#failure) this.log.info('the block lists are in force again');
      this.#failure = undefined;
    } catch (cause) {
      const error = cause as Error;
      if (!this.#failure) this.log.error(`the block lists cannot be put in force, still trying: ${error.message}`);
      // Each attempt may write a million entries, so they become rarer.
      const pause = this.#failure ? Math.min(2 * this.#failure.pause + 1000, RETRY_INTERVAL_MS) : 0;
      this.#failure = { error, pause, at: this.clock.monotonic() };
    }
  }

  async #apply(wanted: WantedLists): Promise<void> {
    await (await this.#open()).apply(wanted);
    this.#unknown = false;
  }

  async #open(): Promise<ListSync> {
    if (this.#sync) return this.#sync;
    const [{ ListSync }, backend] = await Promise.all([import('./list-sync.ts'), this.access.open()]);
    this.#sync = new ListSync(backend, this.log);
    return this.#sync;
  }

  async #remove(): Promise<void> {
    if (this.#sync || (this.#unknown && (await this.access.inKernel()))) await (await this.#open()).remove();
    this.#sync = undefined;
    this.#unknown = false;
    if (!this.#idle) return;
    this.#cancelCheck?.();
    this.#cancelCheck = undefined;
  }
}
