import type { Context } from '../context.ts';
import { FORMAT, PROBES } from '../limits.ts';
import type { Probes } from './probes.ts';

interface Wait {
  /** One for each probe that the lifts need, with the peers that have confirmed it. */
  groups: { marks: string[]; confirmed: Set<string> }[];
  finish(): void;
}

/** Finds out which peers have a flush. It waits only for those that can be reached. */
export class LiftConfirmations {
  readonly #context: Context;
  readonly #probes: Probes;
  readonly #isReachable: (peer: string) => boolean;
  readonly #waits = new Set<Wait>();
  #ended = false;

  constructor(context: Context, probes: Probes, isReachable: (peer: string) => boolean) {
    this.#context = context;
    this.#probes = probes;
    this.#isReachable = isReachable;
  }

  /** Resolves with the names of the peers that have not confirmed these lifts. */
  confirm(marks: readonly string[], timeoutMs: number): Promise<string[]> {
    const { clock } = this.#context;
    const groups: Wait['groups'] = [];
    for (const { names, exempt } of this.#probes.sort(marks)) {
      for (let at = 0; at < names.length; at += FORMAT.probeLifts) {
        groups.push({ marks: names.slice(at, at + FORMAT.probeLifts), confirmed: new Set(exempt) });
      }
    }
    return new Promise((resolve) => {
      const finish = (): void => {
        cancelTimeout();
        this.#waits.delete(wait);
        resolve(this.#missing(wait).map(({ name }) => name));
      };
      const wait = { groups, finish };
      const cancelTimeout = clock.after(timeoutMs, finish);
      this.#waits.add(wait);
      this.finishSettled();
      this.#ask(wait, PROBES.firstRetryMs);
    });
  }

  /** Finishes the waits that have nobody left to wait for. */
  finishSettled(): void {
    for (const wait of this.#waits) {
      if (this.#ended || !this.#missing(wait).some(({ id }) => this.#isReachable(id))) wait.finish();
    }
  }

  end(): void {
    this.#ended = true;
    this.finishSettled();
  }

  #missing({ groups }: Wait): { id: string; name: string }[] {
    return this.#context.roster.others().filter(({ id }) => groups.some(({ confirmed }) => !confirmed.has(id)));
  }

  /** A probe can overtake its lifts or be lost, so it is repeated. */
  #ask(wait: Wait, retryMs: number): void {
    if (!this.#waits.has(wait)) return;
    for (const { marks, confirmed } of wait.groups) {
      this.#probes.send(marks, (peer) => {
        confirmed.add(peer);
        this.finishSettled();
      });
    }
    this.#context.clock.after(retryMs, () => this.#ask(wait, Math.min(retryMs * 2, PROBES.lastRetryMs)));
  }
}
