import { type FileHandle, open } from 'node:fs/promises';
import { pipeline, type Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { FormatWarning } from '../../engine/match/framing.ts';
import type { Matcher } from '../../engine/match/matcher.ts';
import type { Match } from '../../engine/match/results.ts';
import { Scanner } from '../../engine/match/scanner.ts';
import { limits } from '../limits.ts';
import { LineBuffer } from '../lines/line-buffer.ts';
import { refuseCrAlone, unpacked } from '../lines/log-input.ts';
import { END_BYTES, Timestamps, type Zone, zoneOf } from '../lines/timestamps.ts';
import { messageOf } from '../log/escape.ts';

export interface TimedMatch {
  filter: number;
  match: Match;
  time: number;
}

export interface FileObserver {
  ignored(filter: number, exact: readonly string[], rule: string): void;
  unreadable(filter: number): void;
  /** At the end of a file, for each filter whose presets could not read it. */
  unknownFormat(filter: number, warning: FormatWarning, path: string): void;
  /** Bytes of the file as it is on disk. */
  progress(bytes: number): void;
}

export interface FileReport {
  path: string;
  lines: number;
  lines_too_long: number;
  matches: number;
  /** These took the time of the match before them, or else of the first that has one, or else the file's own. */
  matches_without_timestamp: number;
}

/** The matches of a plain or gzipped log, a chunk's worth at a time. Fills in the report as it goes. */
export async function* readMatches(
  report: FileReport,
  matchers: readonly Matcher[],
  observer: FileObserver,
): AsyncGenerator<TimedMatch[]> {
  try {
    const { input, modified, zone } = await openLog(report.path, observer);
    const timestamps = new Timestamps(modified, zone);
    let time = modified;
    let found: TimedMatch[] = [];
    const tooLong = (): void => void report.lines_too_long++;
    const scanner = new Scanner(matchers, {
      match(filter, match, _text, line) {
        const stamp = timestamps.read(line);
        if (stamp === undefined) report.matches_without_timestamp++;
        // The file's own time is after all its lines, and the clock could not come back from there.
        if (stamp !== undefined && report.matches_without_timestamp === report.matches) {
          for (const earlier of found) earlier.time = stamp;
        }
        report.matches++;
        time = stamp ?? time;
        found.push({ filter, match, time });
      },
      ignored: observer.ignored,
      unreadable: observer.unreadable,
      tooLong,
    });
    const lines = (block: Buffer): void => {
      if (report.lines === 0) refuseCrAlone(block);
      report.lines += countLines(block);
      scanner.scan(block);
    };
    const buffer = new LineBuffer({ lines, tooLong });
    for await (const chunk of input) {
      buffer.push(chunk);
      // Until the first timestamp, the matches wait to be given its time.
      const untimed = report.matches_without_timestamp === report.matches;
      if (found.length === 0 || (untimed && report.matches < limits.replayRows)) continue;
      yield found;
      found = [];
    }
    buffer.end();
    for (const [filter, warning] of scanner.formatWarnings.entries()) {
      if (warning) observer.unknownFormat(filter, warning, report.path);
    }
    if (found.length > 0) yield found;
  } catch (error) {
    throw new Error(`cannot read ${report.path}: ${messageOf(error)}`);
  }
}

async function openLog(
  path: string,
  observer: FileObserver,
): Promise<{ input: AsyncIterable<Buffer>; modified: number; zone?: Zone }> {
  const file = path === '-' ? undefined : await open(path);
  const modified = Math.floor((await file?.stat())?.mtimeMs ?? Date.now());
  const end = file && (await readEnd(file));
  const zone = end && zoneOf(end, modified);
  const raw: Readable = file?.createReadStream({ highWaterMark: 256 * 1024 }) ?? process.stdin;
  return { input: await unpacked(raw, (bytes) => observer.progress(bytes)), modified, zone };
}

/** The last bytes of a log. A gzipped one has to be unpacked to its end for that. Nothing for a pipe. */
async function readEnd(file: FileHandle): Promise<Buffer | undefined> {
  const stat = await file.stat();
  if (!stat.isFile()) return undefined;
  const readAt = async (position: number, length: number): Promise<Buffer> => {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, position);
    return buffer.subarray(0, bytesRead);
  };
  if ((await readAt(0, 2)).toString('hex') !== '1f8b') return readAt(Math.max(0, stat.size - END_BYTES), END_BYTES);
  async function* packed(): AsyncGenerator<Buffer> {
    for (let position = 0; position < stat.size; position += END_BYTES) yield await readAt(position, END_BYTES);
  }
  let end = Buffer.alloc(0);
  try {
    for await (const chunk of pipeline(packed(), createGunzip({ chunkSize: 256 * 1024 }), () => {})) {
      end = Buffer.concat([end, chunk.subarray(-END_BYTES)]).subarray(-END_BYTES);
    }
  } catch {
    // The reading of its lines will meet the same error, and report it.
    return undefined;
  }
  return end;
}

function countLines(block: Buffer): number {
  let count = block.length > 0 && block.at(-1) !== 0x0a ? 1 : 0;
  for (let at = block.indexOf(0x0a); at >= 0; at = block.indexOf(0x0a, at + 1)) count++;
  return count;
}
