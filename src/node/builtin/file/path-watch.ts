import { type Clock, onNextBeat } from '../../clock.ts';
import { BUSY_EVENTS, BUSY_LOOK_MS, DIRECTORY_LOOKS } from './limits.ts';

/** What tells that a path has changed. */
export interface Stamp {
  inode: number;
  size: number;
  changed: number;
}

export interface WatchSystem {
  clock: Clock;
  /** Returns the function that ends the watch. Throws if there can be none. */
  watch(path: string, listener: (event: string, name: string | null) => void, failed: () => void): () => void;
  /** Undefined if the path is gone. It blocks, so it is only for local file systems. */
  stamp(path: string): Stamp | undefined;
}

export interface PathWatchInit {
  system: WatchSystem;
  path: string;
  /** The name that led to `path`, and may come to lead elsewhere. */
  name?: string;
  kind: 'file' | 'directory';
  local: boolean;
  /** `rename` says that a name has come or gone, and `change` that a file has been written to. */
  listener(event: string, name?: string | null): void;
  /** Asked first at each look at a busy file. True if it has grown, but by nothing that the listener must hear of now. */
  canWait?(): boolean;
}

/**
 * Tells of changes to one path: at once while it is quiet, and on a short timer while it is busy, since waking costs
 * far more than reading. A directory is busy when any file in it is, because its watch hears of every write.
 */
export class PathWatch {
  readonly #init: PathWatchInit;
  #unwatch: (() => void) | undefined;
  #cancelLook: (() => void) | undefined;
  /** Each wake-up moves this on by one look's time. It runs ahead of the clock when they come faster than looks would. */
  #paidUntil = -Infinity;
  #atLook: Stamp | undefined;
  #atScan: Stamp | undefined;

  constructor(init: PathWatchInit) {
    this.#init = init;
  }

  /** Whether the path is certainly as it was at the last scan. */
  get unchanged(): boolean {
    return this.#atScan !== undefined && isSame(this.#atScan, this.#stamp(this.#init.name));
  }

  /** Whether it is certainly the file that the last scan saw, whatever has been written to it. */
  get sameFile(): boolean {
    const { kind, name } = this.#init;
    return kind === 'file' && this.#atScan !== undefined && this.#atScan.inode === this.#stamp(name)?.inode;
  }

  /** Call it before a scan. */
  scanning(): void {
    this.#atScan = this.#stamp(this.#init.name);
    this.#atLook ??= this.#atScan;
  }

  /** Starts the kernel's watch, unless it runs or is resting. True if it did. */
  start(): boolean {
    if (this.#unwatch || this.#cancelLook) return false;
    const { system, path } = this.#init;
    try {
      const heard = (event: string, name: string | null): void => this.#heard(event, name);
      this.#unwatch = system.watch(path, heard, () => this.close());
      return true;
    } catch {
      // The path is gone, or the system is out of inotify watches. The poll still finds its changes.
      return false;
    }
  }

  /** Takes the path for quiet again. */
  alert(): void {
    this.#paidUntil = -Infinity;
    if (!this.#cancelLook) return;
    this.close();
    this.start();
    this.#compare();
  }

  close(): void {
    this.#unwatch?.();
    this.#cancelLook?.();
    this.#unwatch = this.#cancelLook = undefined;
  }

  #stamp(path = this.#init.path): Stamp | undefined {
    return this.#init.local ? this.#init.system.stamp(path) : undefined;
  }

  #heard(event: string, name: string | null): void {
    const { system, local, listener } = this.#init;
    const now = system.clock.monotonic();
    this.#paidUntil = Math.max(this.#paidUntil, now) + BUSY_LOOK_MS;
    if (local && this.#paidUntil - now > BUSY_EVENTS * BUSY_LOOK_MS) {
      this.close();
      if (this.#init.kind === 'file') this.#atLook = this.#stamp();
      this.#rest(DIRECTORY_LOOKS);
    }
    listener(event, name);
  }

  /** A directory's stamp does not show whether its files are still busy, so its watch is tried again after `looks`. */
  #rest(looks: number): void {
    const { system, kind } = this.#init;
    this.#cancelLook = onNextBeat(system.clock, BUSY_LOOK_MS, () => {
      this.#cancelLook = undefined;
      const changed = this.#init.canWait?.() || this.#compare();
      // The first look may come at once, and then says nothing about how busy the file is.
      if (kind === 'file' ? changed || looks === DIRECTORY_LOOKS : looks > 1) return this.#rest(looks - 1);
      // A few more events in quick succession show that it is still busy.
      this.#paidUntil = system.clock.monotonic() + (BUSY_EVENTS - 3) * BUSY_LOOK_MS;
      this.start();
      this.#compare();
    });
  }

  /** Tells of what has happened since the last look. True if anything has. */
  #compare(): boolean {
    const [before, now] = [this.#atLook, this.#stamp()];
    this.#atLook = now;
    if (isSame(before, now)) return false;
    this.#init.listener(this.#init.kind === 'file' ? 'change' : 'rename');
    return true;
  }
}

function isSame(one: Stamp | undefined, other: Stamp | undefined): boolean {
  return one?.inode === other?.inode && one?.size === other?.size && one?.changed === other?.changed;
}
