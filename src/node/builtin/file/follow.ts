import { Timestamps } from '../../lines/timestamps.ts';
import type { BacklogDetails } from '../../plugin-api/backlog.ts';
import type { GlancingOutput } from '../../plugin-api/glance.ts';
import { type BacklogReader, readBacklog } from './backlog.ts';
import { ChangeWatcher } from './change-watcher.ts';
import { FollowedFiles } from './followed-files.ts';
import { MAX_REPORTED_PROBLEMS, POLL_INTERVAL_MS, REREADABLE_BYTES, REREADABLE_ERROR_MS } from './limits.ts';
import { BUFFER_BYTES, type LogFile } from './log-file.ts';
import { readPosition } from './position.ts';
import { warningsOf } from './warnings.ts';

export interface Timing {
  pollInterval: number;
  monotonic(): number;
}

const REAL_TIMING: Timing = { pollInterval: POLL_INTERVAL_MS, monotonic: () => performance.now() };

/** Whether a live line would count at about the same time if it were read again, as backlog. */
function showsTheTime(line: string): boolean {
  const now = Date.now();
  return Math.abs((new Timestamps(now).read(line) ?? 0) - now) <= REREADABLE_ERROR_MS;
}

/** Passes on the new lines of every file that the patterns match, a chunk of each in turn, until it is aborted. */
export async function follow(patterns: string[], output: GlancingOutput, timing = REAL_TIMING): Promise<void> {
  const { signal } = output;
  const followed = new FollowedFiles(patterns, readPosition(output.position), timing.monotonic);
  const { table } = followed;
  const watcher = new ChangeWatcher(timing.pollInterval, {
    skipScan: () => !reported.warning && followed.skipScan(),
    canWait,
  });
  const buffer = Buffer.allocUnsafeSlow(BUFFER_BYTES);
  const reader: BacklogReader = {
    read,
    opened: () => table.opened,
    now: () => Date.now(),
    monotonic: timing.monotonic,
  };
  const scanned = { layout: '', progress: '' };
  const reported = { problem: '', warning: '' };

  async function scan(): Promise<void> {
    await followed.scan();
    await watcher.watch(table.files, followed.directories);
    const { position, layout } = followed;
    const progress = table.files.map(({ offset, modified }) => `${offset} ${modified}`).join();
    report('warning', [...followed.losses, ...warningsOf(table, Date.now())]);
    // After a rotation, the lines that were read before it may soon be out of reach.
    const details: BacklogDetails = { position, rereadable: layout === scanned.layout };
    if (layout !== scanned.layout || progress !== scanned.progress) await output.write('', details);
    Object.assign(scanned, { layout, progress });
  }

  /** Most of a busy log's lines cannot match. Those are read with the next one that can, or at the next poll. */
  function canWait(file: LogFile): boolean {
    if (!output.mayMatch || file.pending || file.rotated || !file.lag.isLive(timing.monotonic())) return false;
    try {
      const lines = file.glance();
      return lines !== undefined && !output.mayMatch(lines, file.origin);
    } catch {
      // The read will meet the same error, and report it.
      return false;
    }
  }

  async function read(file: LogFile, length?: number): Promise<Buffer | undefined> {
    file.pending = false;
    const started = timing.monotonic();
    const result = await followed.read(file, buffer, length);
    if (result === 'end') return undefined;
    // A round of backlog, which gives a length, may put lines back.
    if (file.drained && length === undefined && !file.rotated) file.lag.reachedEnd(started);
    else file.pending = true;
    if (result === 'too long') output.skipped();
    return typeof result === 'string' ? buffer.subarray(0, 0) : result;
  }

  async function passLive(file: LogFile): Promise<void> {
    const lines = await read(file);
    if (!lines || signal.aborted) return;
    const rereadable = !file.rotated && lines.length > 0 && lines.length <= REREADABLE_BYTES && showsTheTime;
    const details: BacklogDetails = { position: followed.position, source: file.origin, rereadable };
    await output.write(lines, details);
  }

  async function passBacklog(files: LogFile[]): Promise<void> {
    const round = await readBacklog(files, reader);
    if (round.length === 0 || signal.aborted) return;
    const more = round.length > 1;
    const last = { position: followed.position };
    const writes = round.map(({ file, lines, timeOf }) => {
      const details: BacklogDetails = { source: file.origin, timeOf, ...(more ? { more } : last) };
      return output.write(lines, details);
    });
    await Promise.all(more ? [...writes, output.write('', last)] : writes);
  }

  function report(kind: 'problem' | 'warning', messages: string[]): void {
    const more = messages.length - MAX_REPORTED_PROBLEMS;
    const text = [...messages.slice(0, MAX_REPORTED_PROBLEMS), ...(more > 0 ? [`and ${more} more`] : [])].join('; ');
    if (text !== reported[kind]) output[kind](text || undefined);
    reported[kind] = text;
  }

  signal.addEventListener('abort', watcher.wake);
  try {
    while (!signal.aborted) {
      if (watcher.takeScan()) await scan();
      const pending = table.files.filter((file) => file.pending);
      const now = timing.monotonic();
      const behind = new Set(pending.filter((file) => !file.lag.isLive(now)));
      const [firstBehind] = behind;
      for (const file of pending) {
        if (file === firstBehind) await passBacklog([...behind]);
        else if (!behind.has(file)) await passLive(file);
        if (signal.aborted) return;
      }
      report('problem', followed.problems);
      if (!table.files.some((file) => file.pending)) await watcher.wait();
    }
  } finally {
    signal.removeEventListener('abort', watcher.wake);
    watcher.close();
    await followed.close();
  }
}
