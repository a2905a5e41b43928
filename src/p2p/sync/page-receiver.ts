import type { Context } from '../context.ts';
import { FORMAT, QUOTA, WORK } from '../limits.ts';
import { RecentMap } from '../pacing/recent-map.ts';
import { unitsOf, type WorkQueue } from '../pacing/work-queue.ts';
import type { AuthorLimiter } from '../set/author-limiter.ts';
import { KeptDocuments } from '../set/kept-documents.ts';
import type { Replica } from '../set/replica.ts';
import type { Channel } from '../wire/channel.ts';
import { isSetEnvelope, type SetEnvelope } from '../wire/envelope.ts';
import { attempt, Refusal } from '../wire/refusal.ts';

export interface PageDeps {
  replica: Replica;
  limiter: AuthorLimiter;
  work: WorkQueue;
  /** An envelope under this node's key has come that this run did not make. */
  sawOwnKey(): void;
}

const VERIFIED_AT_ONCE = 16;
const ONE_DOCUMENT = { documents: 1, puts: 1, bytes: QUOTA.envelopeOverhead };

/** Takes the pages of catch-up into the set, in slices. A document and its lifts are never split between slices. */
export class PageReceiver {
  /** Whether some neighbour is sending this document, so that the others can start elsewhere. */
  readonly inFlight = new RecentMap<boolean>(4096);
  readonly #context: Context;
  readonly #deps: PageDeps;

  constructor(context: Context, deps: PageDeps) {
    this.#context = context;
    this.#deps = deps;
  }

  /** Whether a document of this origin could be stored if it were fetched. */
  canAccept(origin: string, isNew: boolean): boolean {
    const { limiter, replica } = this.#deps;
    if (!this.#context.roster.has(origin)) return false;
    return !isNew || (!limiter.isMuted(origin) && replica.store.hasRoom(origin, ONE_DOCUMENT));
  }

  /** Never calls `done` if the page makes this node close the channel. */
  take(channel: Channel, documents: readonly Uint8Array[][], done: () => void): void {
    const steps = this.#steps(channel, documents);
    const next = (): void => {
      const step = steps.next();
      if (!step.done) this.#deps.work.add(channel, Math.min(step.value, WORK.sliceUnits), next);
      else if (!channel.closed) done();
    };
    next();
  }

  /** Yields the cost of what it will do next. */
  *#steps(channel: Channel, documents: readonly Uint8Array[][]): Generator<number> {
    let verified: SetEnvelope[] = [];
    let size = 0;
    for (const [at, document] of documents.entries()) {
      for (const [count, bytes] of document.slice(0, FORMAT.pageEnvelopes).entries()) {
        if (count % VERIFIED_AT_ONCE === 0) yield 1;
        const envelope = attempt(() => this.#context.signer.open(bytes, this.#context.roster));
        // The page may have been sent before this node took the author off its list.
        if (envelope instanceof Refusal && envelope.reason === 'unlisted_author') {
          this.#context.health.count('refused_unlisted_author');
          continue;
        }
        if (envelope instanceof Refusal) {
          // It may have been a lift, so nothing that came with it may take effect.
          channel.refuse(envelope);
          return;
        }
        if (isSetEnvelope(envelope)) verified.push(envelope);
        size += bytes.length * (envelope.kind === 'lift' ? WORK.liftWeight : 1);
      }
      this.#context.health.count('catch_up_documents', Math.sign(document.length));
      if (size < WORK.commitBytes && verified.length < WORK.sliceUnits && at < documents.length - 1) continue;
      yield unitsOf(size) + verified.length;
      this.#add(verified);
      verified = [];
      size = 0;
    }
  }

  #add(envelopes: readonly SetEnvelope[]): void {
    const { limiter, replica } = this.#deps;
    const { roster, self, run } = this.#context;
    for (const envelope of new KeptDocuments(roster, replica).offer(envelopes)) {
      if (!roster.takes(envelope) || !limiter.admits(envelope.author)) continue;
      const outcome = replica.add(envelope, 'catch-up');
      if (outcome instanceof Refusal) limiter.blame(envelope.author, outcome);
      else if (outcome.kind === 'accepted' && envelope.author === self && envelope.run !== run) this.#deps.sawOwnKey();
    }
    replica.commit();
  }
}
