import type { Context } from '../context.ts';
import { HEALTH } from '../limits.ts';
import { Recent } from '../pacing/recent.ts';
import { unitsOf, type WorkQueue } from '../pacing/work-queue.ts';
import type { Conduct } from '../set/conduct.ts';
import type { Replica } from '../set/replica.ts';
import { type AnyEnvelope, isSetEnvelope, type SetEnvelope } from '../wire/envelope.ts';
import { attempt, Refusal } from '../wire/refusal.ts';
import type { MatchReceiver } from './match-receiver.ts';
import type { Probes } from './probes.ts';

export interface InboxParts {
  replica: Replica;
  conduct: Conduct;
  work: WorkQueue;
  matches: MatchReceiver;
  probes: Probes;
  /** This neighbour has passed on something that follows a change which is not here. */
  sawGap(neighbour: string): void;
}

/** Verifies what gossip brings, hands it to the part that it is for, and decides whether it travels on. */
export class Inbox {
  readonly #context: Context;
  readonly #parts: InboxParts;
  readonly #seen = new Recent<true>(HEALTH.recentEnvelopes);

  constructor(context: Context, parts: InboxParts) {
    this.#context = context;
    this.#parts = parts;
  }

  receive(neighbour: string, bytes: Uint8Array, verdict: (relay: boolean) => void): void {
    const { health } = this.#context;
    health.count('messages_received');
    health.count('gossip_received');
    health.count('bytes_received', bytes.length);
    const job = (): void => {
      let relay = false;
      try {
        relay = this.#open(neighbour, bytes);
      } finally {
        verdict(relay);
      }
    };
    if (this.#parts.work.add(neighbour, unitsOf(bytes.length), job)) return;
    health.count('gossip_dropped');
    verdict(false);
  }

  #open(neighbour: string, bytes: Uint8Array): boolean {
    const { signer, roster, health, self, run } = this.#context;
    if (!roster.has(neighbour)) return false;
    const envelope = attempt(() => signer.open(bytes, roster));
    if (envelope instanceof Refusal) {
      health.refuse(envelope, roster.nameOf(neighbour));
      return false;
    }
    const own = envelope.author === self;
    if ((own && envelope.run === run) || !this.#seen.add(envelope.mark, true) || this.#isKnown(envelope)) {
      health.count('envelopes_replayed');
      return false;
    }
    const { conduct, probes } = this.#parts;
    const account = this.#isFresh(envelope) ? 'fresh' : 'replayable';
    if (!conduct.heeds(envelope.author) || !conduct.allows(envelope.author, unitsOf(bytes.length), account))
      return false;
    if (own) probes.suspectTwin();
    return this.#dispatch(neighbour, envelope);
  }

  #isKnown(envelope: AnyEnvelope): boolean {
    if (envelope.kind === 'matches') return this.#parts.matches.has(envelope);
    return isSetEnvelope(envelope) && this.#parts.replica.has(envelope);
  }

  /** Whether a replay of it would have been noticed. */
  #isFresh(envelope: AnyEnvelope): boolean {
    if (envelope.kind === 'matches') return this.#parts.matches.isRecent(envelope);
    return isSetEnvelope(envelope) && envelope.expires > this.#context.clock.now();
  }

  #dispatch(neighbour: string, envelope: AnyEnvelope): boolean {
    if (isSetEnvelope(envelope)) return this.#addToSet(neighbour, envelope);
    if (envelope.kind === 'probe') return this.#parts.probes.answer(neighbour, envelope);
    if (envelope.kind === 'receipt') return false;
    if (envelope.kind === 'unknown') {
      // It is relayed, so that newer nodes reach each other through older ones.
      this.#context.health.count('envelopes_unknown');
      return true;
    }
    const refusal = attempt(() => this.#parts.matches.take(envelope));
    if (refusal) this.#parts.conduct.blame(envelope.author, refusal);
    return !refusal;
  }

  #addToSet(neighbour: string, envelope: SetEnvelope): boolean {
    const { replica, conduct } = this.#parts;
    const outcome = replica.add(envelope, 'gossip');
    replica.commit();
    if (outcome instanceof Refusal) {
      conduct.blame(envelope.author, outcome);
      return false;
    }
    const added = envelope.kind === 'lift' ? 0 : envelope.added;
    if (outcome.kind === 'accepted') this.#countEnded(envelope.author, Math.min(outcome.ended, added));
    if (outcome.kind === 'expired') this.#countEnded(envelope.author, added);
    if (outcome.kind === 'gap') {
      this.#context.health.count('gossip_gaps');
      this.#parts.sawGap(neighbour);
    }
    // What this node cannot use may still be of use to the next.
    return true;
  }

  #countEnded(origin: string, count: number): void {
    const { health, roster } = this.#context;
    if (count === 0 || !roster.follows(origin)) return;
    health.count('bans_arrived_ended', count);
    const sentence = `Bans from ${roster.nameOf(origin)} had already ended when they arrived`;
    health.report(`ended ${origin}`, `${sentence}: its clock is behind, this node's is ahead, or one is overloaded`);
  }
}
