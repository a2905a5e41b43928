import type { Context } from '../context.ts';
import type { SharedMatch } from '../contract.ts';
import { FORMAT, MATCHES } from '../limits.ts';
import { Batcher } from '../pacing/batcher.ts';
import { encodeMatch } from '../wire/records.ts';
import { attempt, Refusal } from '../wire/refusal.ts';

/** Sends this node's matches in signed batches. Under a flood it sends one batch a window, and drops the excess. */
export class MatchSender {
  readonly #context: Context;
  readonly #broadcast: (envelope: Uint8Array) => void;
  readonly #batcher: Batcher;
  readonly #waiting: SharedMatch[] = [];
  #seq = 0;

  constructor(context: Context, broadcast: (envelope: Uint8Array) => void) {
    this.#context = context;
    this.#broadcast = broadcast;
    this.#batcher = new Batcher(context.clock, () => {
      this.#sendBatch();
      if (this.#waiting.length > 0) this.#batcher.notify();
      return false;
    });
  }

  add(match: SharedMatch): void {
    if (this.#waiting.length >= MATCHES.waiting) this.#context.health.count('matches_dropped');
    else this.#waiting.push(match);
    this.#batcher.notify();
  }

  drain(): void {
    while (this.#waiting.length > 0) this.#sendBatch();
  }

  #sendBatch(): void {
    const { health, signer, clock } = this.#context;
    const records: Uint8Array[] = [];
    let size = 0;
    let taken = 0;
    for (const match of this.#waiting) {
      if (records.length === FORMAT.batchMatches || size >= MATCHES.batchBytes) break;
      taken++;
      const record = attempt(() => encodeMatch(match));
      if (record instanceof Refusal) {
        health.count('matches_dropped');
        continue;
      }
      records.push(record);
      size += record.length;
    }
    this.#waiting.splice(0, taken);
    if (records.length === 0) return;
    health.count('matches_sent', records.length);
    this.#broadcast(signer.sign({ kind: 'matches', seq: ++this.#seq, time: Math.floor(clock.now()), records }).bytes);
  }
}
