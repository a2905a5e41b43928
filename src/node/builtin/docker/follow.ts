import { type Clock, sleep } from '../../clock.ts';
import { messageOf } from '../../log/escape.ts';
import type { StreamOutput } from '../../plugin-api/api.ts';
import { ContainerLog } from './container-log.ts';
import { markAt } from './cursor.ts';
import { EngineApi } from './engine-api.ts';
import { LONGEST_ENGINE_RETRY_MS, MAX_CONTAINERS, OVERLAP_MS, SETTLED_MS } from './limits.ts';
import { Losses } from './losses.ts';
import { adapt, type Position, type Progress, readPosition, type Source } from './position.ts';
import { type Listed, selectorOf, someOf, unmatched } from './selection.ts';
import { TimeOrder } from './time-order.ts';
import { retryDelay, Wakeup } from './wakeup.ts';

export interface System {
  clock: Clock;
  /** Asked at each attempt to connect, if the options name no socket. */
  defaultSocket(): string;
}

/** Passes on the lines of the selected containers until it is aborted, across restarts of the engine. */
export function follow(source: Source, output: StreamOutput, system: System): Promise<void> {
  return new FollowedContainers(source, output, system).run();
}

class FollowedContainers {
  readonly #started: number;
  readonly #logs = new Map<string, ContainerLog>();
  /** Containers whose logs have ended for good. They are kept until no list has them, which may lag behind. */
  readonly #gone = new Set<string>();
  readonly #losses: Losses;
  readonly #order: TimeOrder;
  /** Its `read` is out of date: `#read` has that. */
  #position: Position;
  #read = new Map<string, Progress>();
  /** What is wrong with the engine, or with its list of containers. */
  #trouble: { problem?: string; warning?: string } = {};

  constructor(
    private readonly source: Source,
    private readonly output: StreamOutput,
    private readonly system: System,
  ) {
    this.#started = system.clock.now();
    this.#order = new TimeOrder(system.clock);
    this.#losses = new Losses(system.clock, () => this.#report());
    this.#position = readPosition(output.position) ?? { version: 1, ...source, since: this.#started, read: [] };
    // If the clock has been set back, new containers must not wait for it to catch up.
    this.#resume({ ...this.#position, since: Math.min(this.#position.since, this.#started) });
  }

  async run(): Promise<void> {
    const { clock, defaultSocket } = this.system;
    const { signal } = this.output;
    // The starting point is stored before the engine is asked, which may be down.
    await this.#write('');
    for (let failures = 1; !signal.aborted; failures++) {
      const socket = this.source.socket ?? defaultSocket();
      const began = clock.monotonic();
      const error = await this.#watch(new EngineApi(socket));
      if (signal.aborted) break;
      this.#trouble = { problem: outOfReach(socket, error) };
      this.#report();
      if (clock.monotonic() - began > SETTLED_MS) failures = 1;
      await sleep(clock, retryDelay(failures, LONGEST_ENGINE_RETRY_MS), signal);
    }
    this.#losses.stop();
  }

  /** Lists the containers again after each event, for as long as the engine answers. Resolves to what ended that. */
  async #watch(api: EngineApi): Promise<unknown> {
    const connection = new AbortController();
    const { signal } = connection;
    const stop = (): void => connection.abort();
    this.output.signal.addEventListener('abort', stop);
    const wakeup = new Wakeup(this.system.clock, signal);
    try {
      // Podman answers before it listens, so recent events are asked for too. One too many does no harm.
      const events = await api.events(this.system.clock.now() - OVERLAP_MS, signal);
      const listen = async (): Promise<never> => {
        for await (const id of events) {
          this.#logs.get(id)?.wake();
          wakeup.wake();
        }
        throw new Error('it has stopped sending events');
      };
      listen().catch((error) => connection.abort(error));
      for (;;) {
        const listed = await api.list(signal);
        signal.throwIfAborted();
        await this.#reconcile(listed, api, wakeup);
        await wakeup.wait();
      }
    } catch (error) {
      return signal.aborted ? signal.reason : error;
    } finally {
      stop();
      this.output.signal.removeEventListener('abort', stop);
      const logs = [...this.#logs.values()];
      for (const log of logs) log.stop();
      await Promise.all(logs.map((log) => log.done));
      this.#logs.clear();
      this.#gone.clear();
    }
  }

  async #reconcile(listed: Listed[], api: EngineApi, wakeup: Wakeup): Promise<void> {
    const before = this.#snapshot();
    this.#resume(adapt(before, this.source, listed, this.#started));
    const exists = new Set(listed.map(({ id }) => id));
    for (const id of this.#gone) {
      if (!exists.has(id)) for (const table of [this.#gone, this.#logs, this.#read]) table.delete(id);
    }
    const selected = listed.filter(selectorOf(this.source)).sort((a, b) => Number(b.running) - Number(a.running));
    let unread = 0;
    for (const { id, name } of selected) {
      if (!this.#read.has(id) && this.#read.size >= MAX_CONTAINERS) unread++;
      else this.#read.set(id, { ...(this.#read.get(id) ?? markAt(this.#position.since)), id, name });
    }

    const wanted = new Set(selected.map(({ id }) => id));
    const opening = [...wanted].filter((id) => this.#read.has(id) && !this.#logs.has(id));
    if (opening.length > 1) this.#order.enter(opening);
    for (const [id, progress] of this.#read) {
      const log = this.#logs.get(id);
      // One that has been renamed out of the selection keeps its place, in case it is renamed back.
      if (exists.has(id) && !wanted.has(id)) log?.stop();
      else if (!log) this.#open(progress, api, wakeup);
      else if (exists.has(id)) log.rename(progress.name);
      else log.wake();
    }

    this.#trouble = unmatched(this.source, listed);
    if (unread > 0) {
      this.#trouble.problem = `over ${MAX_CONTAINERS} containers match, so ${unread} are not read: remove stopped ones, or select fewer`;
    }
    this.#report();
    if (JSON.stringify(this.#snapshot()) !== JSON.stringify(before)) await this.#write('');
  }

  #open(from: Progress, api: EngineApi, wakeup: Wakeup): void {
    const { id } = from;
    const log = new ContainerLog(from, {
      api,
      clock: this.system.clock,
      order: this.#order,
      write: (lines, progress, { output, time } = { output: 'stdout' }) => {
        this.#read.set(id, progress);
        return this.#write(lines, { source: `${progress.name}:${output}`, ...(time !== undefined && { time }) });
      },
      skipped: () => this.output.skipped(),
      lost: (reason) => this.#losses.add(reason),
      changed: () => this.#report(),
    });
    this.#logs.set(id, log);
    void log.done.then((end) => {
      if (end === 'gone') this.#gone.add(id);
      else this.#logs.delete(id);
      wakeup.wake();
    });
  }

  #resume(position: Position): void {
    this.#position = position;
    this.#read = new Map(position.read.map((progress) => [progress.id, progress]));
  }

  #snapshot(): Position {
    return { ...this.#position, read: [...this.#read.values()] };
  }

  #write(lines: Buffer | string, details?: { source: string; time?: number }): Promise<void> {
    return this.output.write(lines, { ...details, position: this.#snapshot() });
  }

  #report(): void {
    const { problem, warning } = this.#trouble;
    const unreadable = [...this.#logs.values()].flatMap((log) => log.problem ?? []);
    this.output.problem([problem, someOf(unreadable, '; ')].filter(Boolean).join('; ') || undefined);
    const lossy = [...this.#logs.values()].flatMap((log) => log.warning ?? []);
    this.output.warning([warning, someOf(lossy, '; '), this.#losses.warning].filter(Boolean).join('; ') || undefined);
  }
}

function outOfReach(socket: string, error: unknown): string {
  const start = 'start Docker or podman.socket, or set the option "socket"';
  const explained: Record<string, string> = {
    ENOENT: `there is no such socket: ${start}`,
    ECONNREFUSED: `nothing listens there: ${start}`,
    EACCES: "permission denied: that needs root, or the socket's group",
    ECONNRESET: 'it closed the connection: see whether it is restarting',
  };
  const reason = explained[(error as NodeJS.ErrnoException).code ?? ''];
  return `cannot reach the container engine at ${socket}: ${reason ?? `${messageOf(error)}: see whether \`docker ps\` and \`docker events\` work there`}`;
}
