import { LineBuffer } from '../../../engine/match/line-buffer.ts';
import type { StreamOutput } from '../../plugins/api.ts';
import { type Entry, FIELDS, parseEntry } from './entry.ts';
import { type Journalctl, JournalError } from './journalctl.ts';
import { BACKLOG_AGE_MS, BACKLOG_GRAIN_MS, PROBE_TIMEOUT_MS } from './limits.ts';
import { matchArguments, type Selection, selectorOf } from './selection.ts';

export interface Journal extends Selection {
  directory?: string;
}

/** What a journald stream stores: the last entry that it has dealt with, and what it was reading. */
interface Position extends Journal {
  version: 1;
  /** Absent if the journal was empty. */
  cursor?: string;
  /** In microseconds. It stands in for the cursor once that entry is gone. */
  time: number;
}

/** Passes on a journal's entries from the stored position, or from the end, until it is aborted. */
export async function follow(
  journal: Journal,
  output: StreamOutput,
  run: Journalctl,
  now: () => number,
): Promise<void> {
  const { signal } = output;
  const common = ['--no-pager', '--output=json', ...(journal.directory ? [`--directory=${journal.directory}`] : [])];
  const positionAt = ({ cursor, time }: Pick<Position, 'cursor' | 'time'>): Position => {
    return { version: 1, ...journal, cursor, time };
  };

  /** The entry at a cursor, or the last of all. Whatever its unit, so that even a silent unit has a place to go on from. */
  async function probe(...args: string[]): Promise<Entry | undefined> {
    const deadline = AbortSignal.timeout(PROBE_TIMEOUT_MS);
    const chunks = [];
    const argv = [...common, '--output-fields=_PID', '--lines=1', ...args];
    for await (const chunk of run(argv, AbortSignal.any([signal, deadline]))) chunks.push(chunk);
    if (deadline.aborted) throw new Error(`journalctl gave no answer in ${PROBE_TIMEOUT_MS / 1000} s`);
    return parseEntry(Buffer.concat(chunks).toString());
  }

  const started = now() * 1000;
  const stored = readPosition(output.position, journal);
  const from = stored ?? positionAt((await probe()) ?? { time: started });
  // Given a cursor that it cannot find, journalctl fails, or guesses a place that may be far off either way.
  const atCursor = stored?.cursor ? await probe(`--cursor=${stored.cursor}`).catch(ignoreRefusal) : from;
  const exact = from.cursor !== undefined && atCursor?.cursor === from.cursor;
  if (signal.aborted) return;
  if (!stored) await output.write('', { position: from });

  const since = Math.min(from.time, started);
  const isSelected = selectorOf(journal);
  const wasSelected = selectorOf(from);
  const isUnread = (entry: Entry) =>
    exact ? entry.cursor !== from.cursor : entry.time > since || entry.time >= started;
  // A unit that has just been added to the config starts from the end, like a new stream.
  const isWanted = (entry: Entry) => isSelected(entry) && (entry.time >= started || wasSelected(entry));

  let entries: Entry[] = [];
  const buffer = new LineBuffer({
    lines(block) {
      for (const json of block.toString().split('\n')) {
        const entry = json === '' ? undefined : parseEntry(json);
        if (entry && isUnread(entry)) entries.push(entry);
      }
    },
    tooLong: () => output.skipped(),
  });

  const args = [
    ...common,
    // In this order, because --follow alone keeps to the current boot. Without --all, a long field comes as null.
    ...['--follow', '--boot=all', '--no-tail', '--all', `--output-fields=${FIELDS.join(',')}`],
    // --after-cursor would skip a wanted entry when the one at the cursor is of another unit.
    exact ? `--cursor=${from.cursor}` : `--since=@${Math.floor(since / 1e6)}`,
    ...matchArguments(journal),
  ];
  let troubled = false;
  const onStderr = (text: string) => {
    if (!/not seeing messages|No journal files|permission/i.test(text)) return;
    troubled = true;
    output.problem('journalctl finds no journal, or may not read it all: that needs root or the systemd-journal group');
  };

  for await (const chunk of run(args, signal, onStderr)) {
    entries = [];
    buffer.push(chunk);
    if (troubled && entries.length > 0) output.problem();
    troubled &&= entries.length === 0;
    for (const { block, last, time } of inBlocks(entries, now())) {
      if (signal.aborted) return;
      const lines = block.filter(isWanted).map((entry) => `${entry.line}\n`);
      await output.write(lines.join(''), { position: positionAt(last), ...(time !== undefined && { time }) });
    }
  }
}

/** Runs of entries that can share a time, which live ones leave unstated. */
function inBlocks(entries: Entry[], now: number): { block: Entry[]; last: Entry; time?: number }[] {
  const blocks: ReturnType<typeof inBlocks> = [];
  for (const entry of entries) {
    const logged = Math.floor(entry.time / 1000);
    const time = now - logged > BACKLOG_AGE_MS ? logged : undefined;
    const open = blocks.at(-1);
    if (open && Math.abs((open.time ?? now) - (time ?? now)) < BACKLOG_GRAIN_MS) {
      open.block.push(entry);
      open.last = entry;
    } else blocks.push({ block: [entry], last: entry, time });
  }
  return blocks;
}

/** Nothing if it is of another journal, or not a journald stream's at all. */
function readPosition(stored: unknown, journal: Journal): Position | undefined {
  const { version, cursor, time, directory, units, identifiers } = (stored ?? {}) as Partial<Position>;
  const valid =
    version === 1 &&
    directory === journal.directory &&
    Number.isSafeInteger(time) &&
    (cursor === undefined || (typeof cursor === 'string' && !cursor.includes('\0'))) &&
    [units, identifiers].every((names) => Array.isArray(names) && names.every((name) => typeof name === 'string'));
  return valid ? (stored as Position) : undefined;
}

function ignoreRefusal(error: unknown): undefined {
  if (!(error instanceof JournalError)) throw error;
}
