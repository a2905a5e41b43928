import { existsSync, statSync, watch } from 'node:fs';
import { basename } from 'node:path';
import { onNextBeat, systemClock } from '../../clock.ts';
import { isLocal } from './file-access.ts';
import { SCAN_GAP_MS, SKIPPED_POLLS } from './limits.ts';
import type { LogFile } from './log-file.ts';
import { PathWatch, type WatchSystem } from './path-watch.ts';

const system: WatchSystem = {
  clock: systemClock,
  watch(path, listener, failed) {
    const watcher = watch(path, listener).on('error', failed);
    return () => watcher.close();
  },
  stamp(path) {
    try {
      const { ino, size, ctimeMs } = statSync(path);
      return { inode: ino, size, changed: ctimeMs };
    } catch {
      return undefined;
    }
  },
};

/** What the watcher asks of a stream before it wakes it. */
export interface WatchedReader {
  /** Asked when a poll finds the same files as before. It declines if the mere passing of time calls for a scan. */
  skipScan(): boolean;
  /** Whether a busy file has new lines, and all of them can wait for the next poll. */
  canWait(file: LogFile): boolean;
}

/** Wakes a file stream: to read when a file grows, and to scan when a name changes or the safety poll is due. */
export class ChangeWatcher {
  readonly #watches = new Map<LogFile | string, PathWatch>();
  #cancelPoll: () => void;
  #skippedPolls = 0;
  #gap: NodeJS.Timeout | undefined;
  #scanDue = true;
  #woken = false;
  #resolveWait: (() => void) | undefined;

  constructor(
    private readonly pollInterval: number,
    private readonly reader: WatchedReader,
  ) {
    this.#cancelPoll = onNextBeat(system.clock, pollInterval, () => this.#poll());
  }

  readonly wake = (): void => {
    this.#woken = true;
    this.#resolveWait?.();
  };

  /** Resolves at once if `wake` was called since the last wait. */
  async wait(): Promise<void> {
    if (!this.#woken) await new Promise<void>((resolve) => (this.#resolveWait = resolve));
    this.#woken = false;
    this.#resolveWait = undefined;
  }

  /** Whether a scan is due. The caller must then do it. */
  takeScan(): boolean {
    if (!this.#scanDue || this.#gap) return false;
    this.#scanDue = false;
    this.#skippedPolls = 0;
    for (const each of this.#watches.values()) each.scanning();
    return true;
  }

  /** Call after each scan. A rotated file keeps the watch that it had, because that follows the inode. */
  async watch(files: LogFile[], directories: Set<string>): Promise<void> {
    const wanted = new Set([...files, ...directories]);
    for (const target of this.#watches.keys()) if (!wanted.has(target)) this.#unwatch(target);
    for (const target of wanted) {
      if (typeof target !== 'string' && target.rotated) continue;
      const each = this.#watches.get(target) ?? (await this.#watchOf(target));
      this.#watches.set(target, each);
      // Something may have happened between the scan and the watch.
      if (each.start()) this.#scanDue = true;
    }
    clearTimeout(this.#gap);
    this.#gap = setTimeout(() => {
      this.#gap = undefined;
      if (this.#scanDue) this.wake();
    }, SCAN_GAP_MS);
  }

  close(): void {
    this.#cancelPoll();
    clearTimeout(this.#gap);
    for (const target of this.#watches.keys()) this.#unwatch(target);
  }

  #poll(): void {
    this.#cancelPoll = onNextBeat(system.clock, this.pollInterval, () => this.#poll());
    const skipped = this.#skippedPolls++;
    const isStill = (each: PathWatch): boolean => (skipped < SKIPPED_POLLS.growing && each.sameFile) || each.unchanged;
    if (skipped < SKIPPED_POLLS.still && [...this.#watches.values()].every(isStill) && this.reader.skipScan())
      this.wake();
    else this.#callForScan();
  }

  #callForScan(): void {
    this.#scanDue = true;
    this.wake();
  }

  async #watchOf(target: LogFile | string): Promise<PathWatch> {
    if (typeof target === 'string') {
      const listener = (event: string, name?: string | null): void => {
        if (event !== 'rename') return;
        // The directory itself may be gone, and its watch with it.
        if (name === basename(target)) this.#unwatch(target);
        this.#callForScan();
      };
      return new PathWatch({ system, path: target, kind: 'directory', local: await isLocal(target), listener });
    }
    const listener = (event: string): void => {
      target.pending = true;
      if (event === 'rename') {
        this.#scanDue = true;
        // The log's successor is about to appear, and is to be noticed at once even in a busy directory.
        for (const [other, each] of this.#watches) if (typeof other === 'string') each.alert();
      }
      this.wake();
    };
    // Through the descriptor, the watch stays with the inode when it is started again after a rotation.
    const { descriptor } = target;
    const local = descriptor !== undefined && existsSync(`/proc/self/fd/${descriptor}`);
    const path = local ? `/proc/self/fd/${descriptor}` : target.name;
    const canWait = (): boolean => this.reader.canWait(target);
    return new PathWatch({ system, path, name: target.name, kind: 'file', local, listener, canWait });
  }

  #unwatch(target: LogFile | string): void {
    this.#watches.get(target)?.close();
    this.#watches.delete(target);
  }
}
