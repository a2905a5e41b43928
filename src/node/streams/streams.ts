import type { Matcher } from '../../engine/match/matcher.ts';
import type { StreamConfig } from '../config/config.ts';
import { limits } from '../limits.ts';
import { prefixed } from '../log/logger.ts';
import type { BacklogDetails } from '../plugin-api/backlog.ts';
import type { StreamTraits } from '../plugin-api/built-in.ts';
import type { GlancingOutput } from '../plugin-api/glance.ts';
import type { Plugins } from '../plugins/plugins.ts';
import type { Saver } from '../store/saver.ts';
import type { Store } from '../store/store.ts';
import { readCommand } from './command.ts';
import { FilterFeed, type FilterFeedInit } from './filter-feed.ts';
import { type StreamSaver, StreamSaves } from './stream-saves.ts';
import { Supervisor } from './supervisor.ts';

/** How long a stream may keep the event loop to itself. */
const timeSlice = 10;
/** So long between two blocks shows that the streams were waiting for lines. */
const pause = 100;

export interface StreamsInit extends FilterFeedInit {
  saver: Pick<Saver, 'note'> & StreamSaver;
  store: Pick<Store, 'setting'>;
  /** The actions that are waiting, whose backlog slows the streams. */
  queue: { readonly full: boolean; room(signal: AbortSignal): Promise<void> };
  plugins: Pick<Plugins, 'stream' | 'streamTraits'>;
  /** A stream is over for good. `exit` says that its `eof` key ends the daemon. */
  ended(name: string, exit: boolean): void;
}

export interface Stream {
  config: StreamConfig;
  traits: StreamTraits;
  feed: FilterFeed;
  supervisor: Supervisor;
  /** What its plugin says is wrong. */
  problem?: string;
  /** What its plugin says is probably wrong. */
  ownWarning?: string;
  /** That, and what is probably wrong with its filters. */
  readonly warning: string | undefined;
}

/** The daemon's streams. */
export class Streams {
  readonly #streams = new Map<string, Stream>();
  /** The newest positions, which the store may not have yet. */
  readonly #positions = new Map<string, unknown>();
  readonly #leaving = new Set<Promise<void>>();
  /** When the streams last left the event loop to others, and when the last block of lines had been counted. */
  #lastBreak = 0;
  #lastBlock = 0;

  constructor(private readonly init: StreamsInit) {}

  all(): Stream[] {
    return [...this.#streams.values()];
  }

  /** Whether nothing can bring a line any more. Internal streams only pass on what others bring. */
  get exhausted(): boolean {
    return this.all().every((stream) => stream.traits.internal || stream.supervisor.state === 'ended');
  }

  /** Starts new streams and stops removed ones. One with the same source runs on, under its new filters. */
  configure(configs: readonly StreamConfig[], matchers: ReadonlyMap<string, Matcher>): void {
    for (const [name, stream] of this.#streams) {
      if (configs.some((config) => config.name === name)) continue;
      stream.feed.configure([], matchers);
      this.#streams.delete(name);
      this.#retire(stream);
    }
    for (const config of configs) {
      const old = this.#streams.get(config.name);
      const feed = old?.feed ?? new FilterFeed(config.name, this.init);
      feed.configure(config.filters, matchers);
      const sameSource = JSON.stringify(old?.config.source) === JSON.stringify(config.source);
      if (old && sameSource && (old.supervisor.state !== 'ended' || !old.supervisor.problem)) {
        old.config = config;
        old.supervisor.eof = config.eof;
        continue;
      }
      const stream = this.#create(config, feed);
      this.#streams.set(config.name, stream);
      // A plugin's stream resumes at the position that the old one reaches, so it must wait for that one to end.
      const left = old && this.#retire(old);
      if (left && config.source.kind === 'plugin') void left.then(() => stream.supervisor.start());
      else stream.supervisor.start();
    }
  }

  /**
   * A new stream with `seeksEnd` reads from the end of its log. This waits, for a bounded time, until each has
   * found that end, so that no line written after the daemon says that it is ready is missed.
   */
  async positioned(): Promise<void> {
    const { clock } = this.init;
    const isSeeking = ({ config, traits, supervisor, problem }: Stream): boolean =>
      traits.seeksEnd === true &&
      supervisor.state === 'running' &&
      problem === undefined &&
      this.#positionOf(config) === undefined;
    const deadline = clock.monotonic() + limits.positioning;
    while (this.all().some(isSeeking) && clock.monotonic() < deadline) {
      await new Promise<void>((resolve) => clock.after(5, resolve));
    }
  }

  /** Internal streams stay, for the actions that are still to run. */
  async stopSources(): Promise<void> {
    for (const stream of this.all()) if (!stream.traits.internal) this.#retire(stream);
    await Promise.all(this.#leaving);
  }

  #retire(stream: Stream): Promise<void> {
    const grace = new Promise<void>((resolve) => setTimeout(resolve, limits.streamGrace + 2000).unref());
    // A plugin that ignores its signal must not keep the daemon from exiting.
    const left = Promise.race([stream.supervisor.stop(), grace]).then(() => void this.#leaving.delete(left));
    this.#leaving.add(left);
    return left;
  }

  #create(config: StreamConfig, feed: FilterFeed): Stream {
    const { name, source, eof } = config;
    const run = (signal: AbortSignal): Promise<void> => {
      stream.problem = stream.ownWarning = undefined;
      if (source.kind === 'cmd') return readCommand(source.cmd, this.#output(stream, signal));
      const [type, use] = this.init.plugins.stream(source.type, name);
      return type(use, this.#output(stream, signal));
    };
    const { clock, log, ended } = this.init;
    const supervisor = new Supervisor({
      clock,
      log: prefixed(log, `stream ${name}`),
      eof,
      run,
      ended: (exit) => ended(name, exit),
    });
    const stream: Stream = {
      config,
      traits: this.init.plugins.streamTraits(typeOf(config)),
      feed,
      supervisor,
      get warning() {
        return [this.ownWarning ?? [], feed.warnings].flat().join('; ') || undefined;
      },
    };
    return stream;
  }

  #positionOf(config: StreamConfig): unknown {
    const newest = this.#positions.get(positionKeyOf(config));
    // A stream may leave the work of spelling a position out to its `toJSON`.
    return newest === undefined ? this.init.store.setting(positionKeyOf(config)) : JSON.parse(JSON.stringify(newest));
  }

  #output(stream: Stream, signal: AbortSignal): GlancingOutput {
    const { clock, saver, log } = this.init;
    const positionKey = positionKeyOf(stream.config);
    const saves = new StreamSaves(saver, positionKey);
    return {
      signal,
      position: this.#positionOf(stream.config),
      write: (lines, details?: BacklogDetails) => {
        const began = clock.monotonic();
        // After a pause the event loop has had its turn, and a trickle of lines need not pay for another.
        if (began - this.#lastBlock > pause) this.#lastBreak = began;
        const block =
          typeof lines === 'string' ? Buffer.from(lines) : Buffer.from(lines.buffer, lines.byteOffset, lines.length);
        saves.write((told) => stream.feed.write(block, told), stream.config.filters, details);
        if (details?.position !== undefined) this.#positions.set(positionKey, details.position);
        this.#lastBlock = clock.monotonic();
        return details?.more ? Promise.resolve() : this.#pace(signal);
      },
      mayMatch: (lines, source) => stream.feed.mayMatch(lines, source),
      skipped: () => stream.feed.skipped(),
      problem(message) {
        if (message !== undefined && message !== stream.problem) log.warn(`stream ${stream.config.name}: ${message}`);
        stream.problem = message;
      },
      warning(message) {
        if (message !== undefined && message !== stream.ownWarning)
          log.warn(`stream ${stream.config.name}: ${message}`);
        stream.ownWarning = message;
      },
    };
  }

  /** Slows a stream down to what the actions can take, and leaves the event loop time for everything else. */
  async #pace(signal: AbortSignal): Promise<void> {
    const { clock, queue } = this.init;
    if (queue.full && !signal.aborted) await queue.room(signal);
    if (clock.monotonic() - this.#lastBreak < timeSlice) return;
    await new Promise<void>((resolve) => clock.after(0, resolve));
    this.#lastBreak = clock.monotonic();
  }
}

function typeOf({ source }: StreamConfig): string {
  return source.kind === 'cmd' ? 'cmd' : source.type;
}

function positionKeyOf(config: StreamConfig): string {
  return `position ${typeOf(config)} ${config.name}`;
}
