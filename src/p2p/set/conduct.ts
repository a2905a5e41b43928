import type { Context } from '../context.ts';
import { QUOTA } from '../limits.ts';
import { Allowance } from '../pacing/allowance.ts';
import { Refusal } from '../wire/refusal.ts';

/** What no honest node signs. A quota or a flood is not among them, since honest nodes can meet those. */
const OFFENCES: readonly Refusal['reason'][] = ['invalid_change', 'invalid_lift', 'forked_history', 'malformed'];

/** Holds each author to its rate, and stops listening for a while to one that keeps signing garbage. */
export class Conduct {
  readonly #context: Pick<Context, 'clock' | 'health' | 'roster'>;
  readonly #allowances = new Map<string, Allowance>();
  readonly #strikes = new Map<string, { count: number; until: number }>();

  constructor(context: Pick<Context, 'clock' | 'health' | 'roster'>) {
    this.#context = context;
  }

  isMuted(author: string): boolean {
    return this.#strikesOf(author) >= QUOTA.strikes;
  }

  /** Counts a refusal and returns false if the author is muted. */
  heeds(author: string): boolean {
    if (!this.isMuted(author)) return true;
    this.blame(author, new Refusal('muted', 'it has signed too much invalid data, and is ignored for a while'));
    return false;
  }

  /**
   * Charges gossip to its author. Counts a refusal and returns false if it is over the rate. What a relay could have
   * replayed unnoticed has an account of its own, so that it cannot use up the one for fresh bans and matches.
   */
  allows(author: string, units: number, account: 'fresh' | 'replayable'): boolean {
    const allowance = this.#allowances.get(account + author) ?? new Allowance(this.#context.clock, QUOTA.gossip);
    this.#allowances.set(account + author, allowance);
    if (allowance.spend(units)) return true;
    this.blame(author, new Refusal('rate', 'it sends faster than its quota, so its bans come by catch-up instead'));
    return false;
  }

  /** Only for what the author has signed, so that a relay cannot get another node muted. */
  blame(author: string, refusal: Refusal): void {
    const { clock, health, roster } = this.#context;
    health.refuse(refusal, roster.nameOf(author));
    if (!OFFENCES.includes(refusal.reason)) return;
    this.#strikes.set(author, { count: this.#strikesOf(author) + 1, until: clock.monotonic() + QUOTA.muteMs });
  }

  #strikesOf(author: string): number {
    const strikes = this.#strikes.get(author);
    return strikes && strikes.until > this.#context.clock.monotonic() ? strikes.count : 0;
  }
}
