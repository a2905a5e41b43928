import { type Clock, onNextBeat } from '../../clock.ts';
import type { Log } from '../../plugin-api/api.ts';
import type { Backend } from './backend.ts';
import type { Cidr } from './cidr.ts';
import { type KernelLayout, keyOf, layoutOf } from './kernel-layout.ts';
import { KernelSync } from './kernel-sync.ts';
import { CHECK_INTERVAL_MS, RETRY_INTERVAL_MS, SLOW_RESTORE_MS } from './limits.ts';
import { SetContents } from './set-contents.ts';
import { type ConfiguredSet, type ConfiguredSets, familiesOf, kernelSet, standingFamilies } from './set-options.ts';

/**
 * Holds what each set should contain, and decides when the kernel is told and when it is checked.
 *
 * Callers change a set's contents at once and then wait for `written`. All that talks to the kernel runs one job at a
 * time, and a job writes whatever is dirty by then: that is the batching.
 */
export class Firewall {
  readonly #backend: Backend;
  readonly #clock: Clock;
  readonly #log: Log;
  readonly #kernel: KernelSync;
  readonly #contents = new Map<string, SetContents>();
  #sets: ConfiguredSets = new Map();
  /** Set from `keepBans` to `bansRestored`. Meanwhile the contents may lack bans, so nothing leaves the kernel. */
  #keeping: { since: number; alone: boolean } | undefined;
  /** How often `keepBans` has been called, which tells a running job that it was called meanwhile. */
  #keeps = 0;
  #jobs: Promise<unknown> = Promise.resolve();
  #nextBatch: Promise<void> | undefined;
  #cancelCheck: (() => void) | undefined;
  #failure: Error | undefined;
  #lastRetry = 0;

  constructor(backend: Backend, clock: Clock, log: Log) {
    this.#backend = backend;
    this.#clock = clock;
    this.#log = log;
    this.#kernel = new KernelSync(backend, this.#contents, clock, log);
  }

  get sets(): ConfiguredSets {
    return this.#sets;
  }

  /** At a start, restored bans need not be written yet: the older sets are in force, and one call will replace them. */
  get collecting(): boolean {
    const starting = this.#keeps === 1 && this.#keeping?.alone === true;
    return starting && this.#kernel.staged && this.#backend.replace !== undefined;
  }

  /** If the kernel refuses the new sets, the old ones stay. */
  configure(sets: ConfiguredSets): Promise<void> {
    return this.#enqueue(async () => {
      const layout = layoutOf(sets, this.#contents, this.#keeping !== undefined);
      if (layout.size === 0) return this.#contents.size > 0 ? this.#remove() : undefined;
      try {
        await this.#kernel.install(layout);
      } catch (error) {
        // The first error is the one that explains.
        await this.#sync(true).catch(() => {});
        throw error;
      }
      this.#adopt(sets, layout);
      this.#scheduleCheck();
      // The config is in force by now. A failure to fill its sets shows in `problems`, and the checks go on trying.
      await this.#sync(false).catch(() => {});
    });
  }

  keepBans(alone: boolean): void {
    this.#keeps++;
    this.#keeping = { since: this.#keeping?.since ?? this.#clock.monotonic(), alone };
  }

  /** A failure shows in `problems`. The older sets then stay in force, and the checks go on trying. */
  async bansRestored(): Promise<void> {
    this.#keeping = undefined;
    await this.#enqueue(() => this.#sync(false)).catch(() => {});
  }

  /** Stops, and leaves the bans in force. */
  leave(): Promise<void> {
    return this.#enqueue(() => {
      this.#forget();
      return this.#kernel.leave();
    });
  }

  /** Stops, and takes everything out of the kernel. */
  remove(): Promise<void> {
    return this.#enqueue(async () => (this.#contents.size > 0 ? this.#remove() : undefined));
  }

  /** The contents that an entry belongs in, and how it is spelled there. */
  locate(set: ConfiguredSet, { family, address, prefix }: Cidr, create: boolean): [SetContents | undefined, string] {
    const ownPrefix = this.#backend.mixesPrefixes ? undefined : prefix;
    const key = keyOf(set.name, family, ownPrefix);
    if (create && !this.#contents.has(key))
      this.#contents.set(key, new SetContents(set.name, kernelSet(set, family, ownPrefix)));
    return [this.#contents.get(key), prefix === ownPrefix ? address : `${address}/${prefix}`];
  }

  /** Resolves once the kernel has the change that was just made to an entry, or the change is postponed. */
  written(contents: SetContents, entry: string): Promise<void> {
    return this.flushed().then(() => {
      const refusal = contents.refused.get(entry);
      if (refusal) throw refusal;
    });
  }

  /** The same for all the changes so far. An entry that is refused does not make it fail. */
  flushed(): Promise<void> {
    this.#nextBatch ??= this.#enqueue(() => {
      this.#nextBatch = undefined;
      return this.#sync(false);
    });
    return this.#nextBatch;
  }

  contentsOf(set: string): SetContents[] {
    return [...this.#contents.values()].filter(({ owner }) => owner === set);
  }

  problems(): string[] {
    const problems = this.#failure ? [`the firewall cannot be restored: ${this.#failure.message}`] : [];
    problems.push(...this.#kernel.problems());
    for (const { set, refused } of this.#contents.values()) {
      const [first] = refused;
      if (first)
        problems.push(`set ${set.name} refuses ${refused.size} changes, such as ${first[0]}: ${first[1].message}`);
    }
    return problems;
  }

  warnings(): string[] {
    const slow = this.#keeping && this.#clock.monotonic() - this.#keeping.since >= SLOW_RESTORE_MS;
    const waiting = slow ? ['bans are still being restored, behind slow actions, and unbans wait until they are'] : [];
    return [...waiting, ...(this.#backend.warnings?.() ?? [])];
  }

  #enqueue(job: () => Promise<void>): Promise<void> {
    const done = this.#jobs.then(job);
    this.#jobs = done.catch(() => {});
    return done;
  }

  #scheduleCheck(): void {
    if (this.#contents.size === 0) return;
    this.#cancelCheck ??= onNextBeat(this.#clock, CHECK_INTERVAL_MS, async () => {
      // `#sync` has logged any failure.
      if (!this.#atRest()) await this.#enqueue(() => this.#check()).catch(() => {});
      this.#cancelCheck = undefined;
      this.#scheduleCheck();
    });
  }

  /** Whether a check would find nothing to do. On a quiet server, this is all that the firewall ever runs. */
  #atRest(): boolean {
    if (this.#keeping || this.#failure) return false;
    for (const { refused } of this.#contents.values()) if (refused.size > 0) return false;
    return this.#kernel.unchanged();
  }

  async #check(): Promise<void> {
    const now = this.#clock.monotonic();
    const retry = now - this.#lastRetry >= RETRY_INTERVAL_MS;
    if (retry) this.#lastRetry = now;
    for (const contents of this.#contents.values()) {
      contents.expire(now);
      // The older sets may lack some of the collected bans, so those do not wait for a slow restore to end.
      contents.resumePostponed();
      if (retry) for (const entry of contents.refused.keys()) contents.dirty.add(entry);
    }
    await this.#sync(true);
  }

  async #sync(verify: boolean): Promise<void> {
    if (this.#contents.size === 0) return;
    const keeps = this.#keeping ? undefined : this.#keeps;
    const complete = () => this.#keeps === keeps;
    if (complete()) for (const contents of this.#contents.values()) contents.resumePostponed();
    try {
      const layout = layoutOf(this.#sets, this.#contents, !complete());
      if (layout.size === 0) return await this.#remove();
      const unused = [...this.#contents.keys()].filter((key) => !layout.has(key));
      for (const key of unused) this.#contents.delete(key);
      if (verify || !this.#kernel.has(layout)) await this.#kernel.install(layout);
      try {
        await this.#kernel.write(false, complete);
      } catch {
        // Either the firewall was wiped, which this repairs, or an entry is bad.
        await this.#kernel.install(layout, true);
        await this.#kernel.write(true, complete);
      }
    } catch (error) {
      const failure = error as Error;
      if (!this.#failure) this.#log.error(`the firewall cannot be restored, still trying: ${failure.message}`);
      this.#failure = failure;
      throw failure;
    }
    if (this.#failure) this.#log.info('the firewall works again');
    this.#failure = undefined;
  }

  #adopt(sets: ConfiguredSets, installed: KernelLayout): void {
    this.#sets = sets;
    const now = this.#clock.monotonic();
    // A network that was banned while the kernel took `installed` may have brought a set of its own.
    const layout = layoutOf(sets, this.#contents, this.#keeping !== undefined);
    for (const [key, contents] of this.#contents) {
      const set = layout.get(key) ?? installed.get(key);
      const configured = sets.get(contents.owner);
      const adders = configured && familiesOf(configured).includes(contents.set.family) ? configured.adders : [];
      contents.expire(now);
      if (set) contents.reconfigure(set, new Set(adders), now);
      else this.#contents.delete(key);
    }
    for (const set of sets.values()) {
      for (const family of standingFamilies(set)) {
        const key = keyOf(set.name, family);
        if (!this.#contents.has(key)) this.#contents.set(key, new SetContents(set.name, kernelSet(set, family)));
      }
    }
  }

  #remove(): Promise<void> {
    this.#forget();
    return this.#kernel.remove();
  }

  #forget(): void {
    this.#cancelCheck?.();
    this.#cancelCheck = undefined;
    this.#sets = new Map();
    this.#contents.clear();
    this.#failure = undefined;
  }
}
