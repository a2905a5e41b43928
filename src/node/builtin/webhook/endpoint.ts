import { type Clock, sleep } from '../../clock.ts';
import { formatDuration } from '../../duration.ts';
import type { Log } from '../../plugin-api/api.ts';
import { Backlog, type Batch, countOnly, sizeOf } from './backlog.ts';
import { limits } from './limits.ts';

export interface Outcome {
  /**
   * `failed` may well work next time. `refused` needs a change at one end. `unreadable`: this message will never be
   * taken. `gone`: the URL must not be called again.
   */
  kind: 'sent' | 'failed' | 'refused' | 'unreadable' | 'gone';
  error: string;
  /** How long the server has asked us to stay away. */
  wait: number;
}

export interface EndpointInit {
  clock: Clock;
  log: Log;
  longestGap: number;
  /** Never throws. */
  deliver(batch: Batch, stopped: AbortSignal): Promise<Outcome>;
}

/** Sends to one destination, one message at a time. Whatever comes while it must wait goes into the next message. */
export class Endpoint {
  /** How the log and the status name it, since its URL is a secret. */
  label = '';
  readonly #init: EndpointInit;
  readonly #backlog = new Backlog();
  readonly #closing = new AbortController();
  readonly #closed = new AbortController();
  #running: Promise<void> | undefined;
  /** How many notices are on their way. */
  #sending = 0;
  /** It rises by one with each message, and falls by one in each `longestGap`. The gap doubles with it. */
  #busyness = 0;
  /** These times are monotonic. The server's word binds even the last message, which our own pace does not. */
  #triedAt = Number.NEGATIVE_INFINITY;
  #askedUntil = Number.NEGATIVE_INFINITY;
  #pacedUntil = Number.NEGATIVE_INFINITY;
  #failure: (Outcome & { since: number; count: number }) | undefined;

  constructor(init: EndpointInit) {
    this.#init = init;
  }

  /** Returns at once. */
  add(batch: Batch): void {
    this.#backlog.add(batch);
    if (this.#failure?.kind !== 'gone') this.#running ??= this.#run();
  }

  /** What is left of the wait that the server has asked for. */
  get askedWait(): number {
    return Math.max(0, this.#askedUntil - this.#init.clock.monotonic());
  }

  stayAway(wait: number): void {
    this.#askedUntil = Math.max(this.#askedUntil, this.#init.clock.monotonic() + wait);
  }

  /** Why messages do not arrive. It is `serious` once waiting is unlikely to mend it. */
  trouble(): { sentence: string; serious: boolean } | undefined {
    const waiting = this.#backlog.size + this.#sending;
    const failure = this.#failure;
    if (!failure && (waiting === 0 || this.askedWait < limits.longestGap)) return undefined;
    const now = this.#init.clock.monotonic();
    const left = Math.max(0, this.#pacedUntil - now, this.askedWait);
    const next =
      failure?.kind === 'gone'
        ? 'no further try until the url changes or the daemon restarts'
        : `next try in ${formatDuration(Math.ceil(left / 1000) * 1000)}`;
    return {
      sentence: `${this.label}: ${failure?.error ?? 'the server has asked for a pause'}; ${waiting} unsent, ${next}`,
      serious: failure !== undefined && (failure.kind !== 'failed' || now - failure.since >= limits.failingFor),
    };
  }

  /** Sends what waits, if the server allows that in the little time that there is. Returns what is still unsent. */
  async close(): Promise<Batch> {
    const { clock } = this.#init;
    const { signal } = this.#closed;
    const cancel = clock.after(limits.closingTime, () => this.#closed.abort());
    this.#closing.abort();
    await this.#running;
    const wait = Math.max(this.askedWait, this.#triedAt + limits.firstGap - clock.monotonic());
    if (this.#backlog.size > 0 && this.#failure?.kind !== 'gone' && wait < limits.closingTime) {
      await sleep(clock, wait, signal);
      if (!signal.aborted) await this.#send();
    }
    cancel();
    return this.#backlog.take();
  }

  async #run(): Promise<void> {
    const { clock } = this.#init;
    const { signal } = this.#closing;
    await sleep(clock, limits.gather, signal);
    while (this.#backlog.size > 0 && this.#failure?.kind !== 'gone' && !signal.aborted) {
      const wait = Math.max(this.askedWait, this.#pacedUntil - clock.monotonic());
      await (wait > 0 ? sleep(clock, Math.ceil(wait), signal) : this.#send());
    }
    this.#running = undefined;
  }

  async #send(): Promise<void> {
    const { clock, deliver } = this.#init;
    const batch = this.#backlog.take();
    this.#sending = sizeOf(batch);
    const outcome = await deliver(batch, this.#closed.signal);
    this.#sending = 0;
    if (outcome.kind === 'unreadable') {
      // These notices would hold up all later ones, so only their number is sent again.
      this.#backlog.putBack({ notices: [], dropped: [...batch.notices.map(countOnly), ...batch.dropped] });
    } else if (outcome.kind !== 'sent') this.#backlog.putBack(batch);
    if (this.#closed.signal.aborted) return;
    const now = clock.monotonic();
    this.stayAway(outcome.wait);
    this.#pacedUntil = now + Math.max(this.#nextGap(now), this.#record(outcome, now));
    this.#triedAt = now;
  }

  #nextGap(now: number): number {
    const { longestGap } = this.#init;
    const busyness = Math.max(0, this.#busyness - (now - this.#triedAt) / longestGap);
    this.#busyness = busyness + 1;
    return Math.min(longestGap, limits.firstGap * 2 ** busyness);
  }

  /** Returns how long to back off. */
  #record(outcome: Outcome, now: number): number {
    const { log } = this.#init;
    const last = this.#failure;
    if (outcome.kind === 'sent') {
      if (last) log.info(`${this.label}: messages arrive again`);
      this.#failure = undefined;
      return 0;
    }
    if (outcome.error !== last?.error)
      log[outcome.kind === 'failed' ? 'warn' : 'error'](`${this.label}: ${outcome.error}`);
    const count = (last?.count ?? 0) + 1;
    this.#failure = { ...outcome, since: last?.since ?? now, count };
    if (outcome.wait > 0) return 0;
    const delays = outcome.kind === 'failed' ? limits.retryDelays : limits.refusalDelays;
    return delays[Math.min(count, delays.length) - 1] as number;
  }
}
