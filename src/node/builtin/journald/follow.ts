import { setTimeout as pause } from 'node:timers/promises';
import { LineBuffer } from '../../lines/line-buffer.ts';
import type { StreamOutput } from '../../plugin-api/api.ts';
import type { BacklogDetails } from '../../plugin-api/backlog.ts';
import { Health } from './health.ts';
import { FIELDS, type JournalEntry, lineOf, parseEntry } from './journal-entry.ts';
import type { Journalctl } from './journalctl.ts';
import { BACKLOG_AGE_MS, BACKLOG_GRAIN_MS, RECHECK_MS } from './limits.ts';
import { LineJoiner } from './line-joiner.ts';
import { type Journal, type Position, readPosition } from './position.ts';
import { fieldValues, hasEntry, hasLoggedSinceBoot, lastEntry, recentEntries, whyUnreadable } from './queries.ts';
import { Selector } from './selection.ts';
import { checkSelection, type Evidence } from './selection-check.ts';
import { type UnitFiles, withRealNames } from './unit-files.ts';

export interface System {
  run: Journalctl;
  now(): number;
  /** This machine's id, which keeps out the journals that it collects for others. */
  machine?: string;
  /** This machine's units. */
  unitFiles?(): Promise<UnitFiles>;
  recheckInterval?: number;
}

/** Passes on a journal's entries from the stored position, or from the end, until it is aborted. */
export async function follow(journal: Journal, output: StreamOutput, system: System): Promise<void> {
  const reader = new JournalReader(journal, output, system);
  while ((await reader.read()) === 'units changed' && !output.signal.aborted);
}

class JournalReader {
  readonly #run: Journalctl;
  #position: Position | undefined;

  constructor(
    private readonly journal: Journal,
    private readonly output: StreamOutput,
    private readonly system: System,
  ) {
    const common = ['--no-pager', ...(journal.directory ? [`--directory=${journal.directory}`] : [])];
    this.#run = (args, ...rest) => system.run([...common, ...args], ...rest);
    this.#position = readPosition(output.position, journal);
  }

  /** Reads until journalctl ends, or until a missing unit turns up as an alias, which needs other matches. */
  async read(): Promise<'ended' | 'units changed'> {
    const health = new Health(this.output);
    const over = new AbortController();
    const signal = AbortSignal.any([this.output.signal, over.signal]);
    let rechecks = Promise.resolve(false);
    try {
      const start = await this.#findStart(signal);
      const unitFiles = await this.#unitFiles();
      if (signal.aborted) return 'ended';
      await this.#check(health, unitFiles, signal);
      rechecks = this.#recheck(health, unitFiles, signal).catch(() => false);
      void rechecks.then((changed) => changed && over.abort());
      await this.#pass(start, unitFiles, health, signal);
    } finally {
      over.abort();
      health.close();
    }
    return (await rechecks) ? 'units changed' : 'ended';
  }

  async #findStart(signal: AbortSignal): Promise<Start> {
    const started = this.system.now() * 1000;
    const stored = this.#position;
    const from = stored ?? this.#positionAt((await lastEntry(this.#run, signal)) ?? { time: started }, []);
    // Given a cursor that it cannot find, journalctl fails, or guesses a place that may be far off either way.
    const exact = from.cursor !== undefined && (!stored || (await hasEntry(this.#run, signal, from.cursor)));
    if (!stored && !signal.aborted) await this.#write('', from);
    return { from, exact, started };
  }

  /** A journal elsewhere is another machine's, whose units are not known here. */
  async #unitFiles(): Promise<UnitFiles> {
    const { directory, units } = this.journal;
    return (directory || units.length === 0 ? undefined : await this.system.unitFiles?.()) ?? new Map();
  }

  async #check(health: Health, unitFiles: UnitFiles, signal: AbortSignal): Promise<void> {
    const unreadable = await whyUnreadable(this.#run, signal);
    const evidence: Evidence = {
      unitFiles,
      valuesOf: (field) => fieldValues(this.#run, signal, field),
      hasLoggedSinceBoot: (unit) => hasLoggedSinceBoot(this.#run, signal, unit),
    };
    const findings = unreadable ? { problem: unreadable } : await checkSelection(this.journal, evidence);
    if (!signal.aborted) health.checked(findings);
  }

  /** Checks again for as long as something seems wrong. True if the units have other real names by then. */
  async #recheck(health: Health, before: UnitFiles, signal: AbortSignal): Promise<boolean> {
    const names = (files: UnitFiles): string => withRealNames(this.journal.units, files).join();
    while (health.doubtful) {
      await pause(this.system.recheckInterval ?? RECHECK_MS, undefined, { signal });
      const unitFiles = await this.#unitFiles();
      if (names(unitFiles) !== names(before)) return true;
      if (health.doubtful) await this.#check(health, unitFiles, signal);
    }
    return false;
  }

  async #pass({ from, exact, started }: Start, files: UnitFiles, health: Health, signal: AbortSignal): Promise<void> {
    const { journal, output, system } = this;
    const units = withRealNames(journal.units, files);
    const selector = new Selector({ ...journal, units });
    const earlier = new Selector({ ...from, units: withRealNames(from.units, files) });
    for (const entry of await recentEntries(this.#run, signal, units)) {
      for (const learner of [selector, earlier]) learner.selects(entry);
    }
    const since = Math.min(from.time, started);
    const isUnread = ({ cursor, time }: JournalEntry) =>
      exact ? cursor !== from.cursor : time > since || time >= started;
    // A unit that has just been added to the config starts from the end, like a new stream.
    const isWanted = (entry: JournalEntry) =>
      selector.selects(entry) && (entry.time >= started || earlier.selects(entry));
    const joiner = new LineJoiner(from.unfinished ?? [], () => output.skipped());

    function lineFor(entry: JournalEntry): string {
      const { suppressedUnit, container } = entry;
      if (suppressedUnit && selector.hasUnit(suppressedUnit)) health.suppressed(suppressedUnit);
      const whole = isWanted(entry) ? joiner.take(entry) : undefined;
      if (!whole) return '';
      // Under Docker's default tag, the short id, presets know the line for a container's, whatever its real tag is.
      return `${lineOf(container && selector.selectsContainer(entry) ? { ...whole, program: container.id } : whole)}\n`;
    }

    const args = [
      // Without --merge, --follow keeps to the current boot. Without --all, a long field comes as null.
      ...['--follow', '--merge', '--no-tail', '--all', '--output=json', `--output-fields=${FIELDS.join(',')}`],
      // --after-cursor can skip a wanted entry when the one at the cursor is of another unit.
      exact ? `--cursor=${from.cursor}` : `--since=@${Math.floor(since / 1e6)}`,
      ...selector.matchArguments(journal.directory ? undefined : system.machine),
    ];
    if (signal.aborted) return;
    const entriesOf = entryReader(() => output.skipped());
    for await (const chunk of this.#run(args, signal)) {
      for (const { block, last, time, source } of inBlocks(entriesOf(chunk).filter(isUnread), system.now())) {
        if (signal.aborted) return;
        const lines = block.map(lineFor).join('');
        if (lines !== '') health.gotLine();
        await this.#write(lines, this.#positionAt(last, joiner.unfinished), { time, source });
      }
    }
  }

  #positionAt({ cursor, time }: Pick<Position, 'cursor' | 'time'>, unfinished: string[]): Position {
    return { version: 1, ...this.journal, cursor, time, ...(unfinished.length > 0 && { unfinished }) };
  }

  #write(lines: string, position: Position, details?: Pick<Block, 'time' | 'source'>): Promise<void> {
    this.#position = position;
    const told: BacklogDetails = { position, ...details, rereadable: true };
    return this.output.write(lines, told);
  }
}

/** Where a run of journalctl begins. */
interface Start {
  from: Position;
  /** The journal still has the entry at the cursor. */
  exact: boolean;
  /** In microseconds. */
  started: number;
}

/** Entries that can be passed on together. */
interface Block {
  block: JournalEntry[];
  last: JournalEntry;
  /** Undefined if they are live. */
  time: number | undefined;
  source: string | undefined;
}

/** Returns the function that takes a chunk of journalctl's output, and gives the entries that it completes. */
function entryReader(tooLong: () => void): (chunk: Buffer) => JournalEntry[] {
  const entries: JournalEntry[] = [];
  function lines(block: Buffer): void {
    for (const json of block.toString().split('\n')) {
      const entry = json === '' ? undefined : parseEntry(json);
      if (entry) entries.push(entry);
    }
  }
  const buffer = new LineBuffer({ lines, tooLong });
  return (chunk) => {
    buffer.push(chunk);
    return entries.splice(0);
  };
}

function inBlocks(entries: JournalEntry[], now: number): Block[] {
  const blocks: Block[] = [];
  for (const entry of entries) {
    const logged = Math.floor(entry.time / 1000);
    const time = now - logged > BACKLOG_AGE_MS ? logged : undefined;
    // The name of an output also says that cut lines are already joined.
    const source = `${entry.container?.id ?? 'journal'}:${entry.container?.stderr ? 'stderr' : 'stdout'}`;
    const open = blocks.at(-1);
    if (open && open.source === source && Math.abs((open.time ?? now) - (time ?? now)) < BACKLOG_GRAIN_MS) {
      open.block.push(entry);
      open.last = entry;
    } else blocks.push({ block: [entry], last: entry, time, source });
  }
  return blocks;
}
