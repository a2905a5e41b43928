import type { Clock } from '../../clock.ts';
import { messageOf, quote } from '../../log/escape.ts';
import { Cursor, markAt } from './cursor.ts';
import { type EngineApi, type Inspected, Refusal } from './engine-api.ts';
import { BACKLOG_AGE_MS, BACKLOG_GRAIN_MS, LONGEST_LOG_RETRY_MS, OVERLAP_MS, SETTLED_MS } from './limits.ts';
import { decoderOf, type LogDecoder, type LogLine } from './log-decoder.ts';
import type { Progress } from './position.ts';
import type { TimeOrder } from './time-order.ts';
import { retryDelay, Wakeup } from './wakeup.ts';

/** What the lines of one block have in common. A client can forge an access line in an error log, so outputs stay apart. */
interface BlockDetails {
  output: LogLine['output'];
  /** Unset for live lines. */
  time?: number;
}

export interface ContainerLogInit {
  api: EngineApi;
  clock: Clock;
  order: TimeOrder;
  /** Passes on lines, or none, together with how far they reach. */
  write(lines: Buffer | string, progress: Progress, details?: BlockDetails): Promise<void>;
  skipped(): void;
  /** Lines may have been lost, for this reason. */
  lost(reason: string): void;
  /** `problem` or `warning` has changed. */
  changed(): void;
}

/** Podman answers for these with an error like any other. */
const DRIVERS_WITHOUT_LOG = /^(none|passthrough(-tty)?)$/;

/** Reads one container's log through all of its runs. While the container is stopped, it waits to be woken. */
export class ContainerLog {
  problem: string | undefined;
  warning: string | undefined;
  /** Resolves, when it has been stopped or the container is gone, to which of the two. */
  readonly done: Promise<'stopped' | 'gone'>;
  readonly #stopper = new AbortController();
  readonly #wakeup: Wakeup;
  #failures = 0;
  /** The run that was last followed until the engine ended the answer, as it does when the container stops. */
  #followed: string | undefined;
  /** The mark has been seen in the log, so it can be relied on although the clock has been set back past it. */
  #markExists = false;
  /**
   * When it rotates a log that is being followed, Docker 20.10 may send the new file twice. That looks like a clock
   * that was set back, so the log is then read once without following, which repeats nothing.
   */
  #inDoubt = false;

  constructor(
    private progress: Progress,
    private readonly init: ContainerLogInit,
  ) {
    this.#wakeup = new Wakeup(init.clock, this.#stopper.signal);
    this.done = this.#run();
  }

  wake(): void {
    this.#wakeup.wake();
  }

  rename(name: string): void {
    this.progress = { ...this.progress, name };
  }

  stop(): void {
    this.#stopper.abort();
  }

  async #run(): Promise<'stopped' | 'gone'> {
    const { api, order } = this.init;
    const { id } = this.progress;
    const { signal } = this.#stopper;
    while (!signal.aborted) {
      try {
        const reading = api.inspect(id, signal).then((container) => this.#catchUp(container));
        if (await reading.finally(() => order.leave(id))) await this.#wakeup.wait();
      } catch (error) {
        if (signal.aborted) break;
        if (error instanceof Refusal && error.status === 404) return this.#gone();
        // One failure is usual, as when the engine shuts down or the container is being removed.
        if (++this.#failures > 1) {
          this.#report(`cannot be read: ${messageOf(error)}. If \`docker logs\` fails too, make the container anew`);
        }
        await this.#wakeup.wait(retryDelay(this.#failures, LONGEST_LOG_RETRY_MS));
      }
    }
    return 'stopped';
  }

  #gone(): 'gone' {
    const { name, finished } = this.progress;
    if (finished === undefined && this.#followed === undefined) {
      this.init.lost(`container ${name} was removed before its log had been read to the end`);
    }
    return 'gone';
  }

  /** Reads what there is to read. True if there will be no more until the container changes. */
  async #catchUp(container: Inspected): Promise<boolean> {
    const { running, run = 'never', driver } = container;
    this.#warnOfEmptying(running && container.empties);
    if (!running && run === this.progress.finished) return true;
    if (run !== 'never') {
      // A mark in the future would hide every new line if its own is gone, so that is found out first.
      const trustsMark = this.#markExists || this.progress.time <= this.init.clock.now();
      // Only an answer that ends shows where the backlog does.
      const follow = running && trustsMark && !this.#inDoubt && !this.init.order.has(this.progress.id);
      if (running && run !== this.#followed) this.#followed = undefined;
      if (this.progress.finished !== undefined) await this.#write('', { finished: undefined });
      const end = DRIVERS_WITHOUT_LOG.test(driver) ? 'unreadable' : await this.#read(container, follow);
      this.#inDoubt = end === 'doubt';
      if (running && end === 'unreadable') {
        this.#report(`has the log driver ${quote(driver)}, which cannot be read: make it anew with json-file or local`);
        return true;
      }
      if (follow && end === 'end') {
        if (run === this.#followed) throw new Error('the engine ends the log while the container runs');
        this.#followed = run;
      }
      if (running) return false;
    }
    this.#recovered();
    await this.#write('', { finished: run });
    return true;
  }

  /** Reads one answer of the engine, and says what ended it. */
  async #read({ tty, created, rotates }: Inspected, follow: boolean): Promise<'end' | 'doubt' | 'unreadable'> {
    const { api, clock, skipped, lost } = this.init;
    const { id, name, time, count, earliest } = this.progress;
    const isWhole = count === 0 && time <= created;
    // Podman 4 gives whole seconds, so a line that follows a starting point may seem to be before it.
    const mark = api.isPodman && count === 0 ? markAt(time - (time % 1000)) : { time, count, earliest };
    const cursor = new Cursor(mark, clock.now(), isWhole && rotates ? created + OVERLAP_MS : undefined);
    // Podman dates each part of a line, so only the whole log shows whether one was unfinished at the starting point.
    const since = api.isPodman && count === 0 ? 0 : cursor.since;
    const decoder = decoderOf(api.logFormat(tty), skipped);
    const mayRepeat = follow && rotates && !api.isPodman;
    const cancel = this.#failures > 0 ? clock.after(SETTLED_MS, () => this.#recovered()) : undefined;
    try {
      for await (const chunk of await api.logs(id, { tty, follow, since }, this.#stopper.signal)) {
        const { lines, failure } = decode(decoder, chunk);
        const hadGap = cursor.gap;
        const passedAll = await this.#pass(lines, cursor, mayRepeat);
        if (cursor.gap && !hadGap) lost(`the log of container ${name} was rotated before it had been read`);
        if (!passedAll) return 'doubt';
        if (failure) throw failure;
      }
    } catch (error) {
      if (error instanceof Refusal && error.status === 501) return 'unreadable';
      throw error;
    } finally {
      cancel?.();
    }
    this.#markExists = cursor.found && !follow;
    if (!cursor.found && this.progress.time > clock.now()) {
      if (count > 0) lost(`the clock was set back, and the place in the log of container ${name} is gone`);
      await this.#write('', markAt(clock.now()));
    }
    return 'end';
  }

  /**
   * Passes on the unread lines, in blocks that can share a time, which live ones leave unstated. False if it has
   * stopped at one that the engine may be sending for the second time.
   */
  async #pass(lines: LogLine[], cursor: Cursor, mayRepeat: boolean): Promise<boolean> {
    const now = this.init.clock.now();
    const timeOf = ({ time }: LogLine): number => (now - time > BACKLOG_AGE_MS ? time : now);
    const isDoubtful = (line: LogLine): boolean => mayRepeat && line.goesBack && cursor.caughtUp;
    for (let at = 0; at < lines.length && !this.#stopper.signal.aborted; ) {
      if (isDoubtful(lines[at] as LogLine)) return false;
      const time = timeOf(lines[at] as LogLine);
      const { output } = lines[at] as LogLine;
      const fits = (line: LogLine): boolean =>
        line.output === output && Math.abs(timeOf(line) - time) < BACKLOG_GRAIN_MS && !isDoubtful(line);
      const before = cursor.mark;
      const texts: Buffer[] = [];
      for (let line = lines[at]; line && fits(line); line = lines[++at]) {
        if (!cursor.admits(line)) continue;
        if (line.text) texts.push(line.text);
        else this.init.skipped();
      }
      if (cursor.mark === before) continue;
      this.#recovered();
      await this.init.order.turn(this.progress.id, time);
      await this.#write(Buffer.concat(texts), cursor.mark, { output, time: time < now ? time : undefined });
    }
    return true;
  }

  async #write(lines: Buffer | string, change: Partial<Progress>, details?: BlockDetails): Promise<void> {
    if (this.#stopper.signal.aborted) return;
    this.progress = { ...this.progress, ...change };
    await this.init.write(lines, this.progress, details);
  }

  #warnOfEmptying(empties: boolean): void {
    if (empties === (this.warning !== undefined)) return;
    const remedy = this.init.api.isPodman ? 'the log driver journald' : 'a max-file of 2 or more';
    const loss = `container ${this.progress.name} has one log file, and may lose lines whenever that is full and emptied`;
    this.warning = empties ? `${loss}: make it anew with ${remedy}` : undefined;
    this.init.changed();
  }

  #recovered(): void {
    this.#failures = 0;
    if (this.problem !== undefined) this.#report(undefined);
  }

  #report(problem: string | undefined): void {
    this.problem = problem && `container ${this.progress.name} ${problem}`;
    this.init.changed();
  }
}

/** The lines that come before a failure are still good. */
function decode(decoder: LogDecoder, chunk: Buffer): { lines: LogLine[]; failure?: unknown } {
  const lines: LogLine[] = [];
  try {
    decoder.push(chunk, (line) => lines.push(line));
    return { lines };
  } catch (failure) {
    return { lines, failure };
  }
}
