import type { Context } from '../context.ts';
import { HEALTH } from '../limits.ts';
import type { ClockSkew } from '../net/clock-skew.ts';
import { RecentMap } from '../pacing/recent-map.ts';
import { unitsOf, type WorkQueue } from '../pacing/work-queue.ts';
import type { AuthorLimiter } from '../set/author-limiter.ts';
import type { Replica } from '../set/replica.ts';
import { type AnyEnvelope, isSetEnvelope, type SetEnvelope } from '../wire/envelope.ts';
import { attempt, Refusal } from '../wire/refusal.ts';
import type { Audience } from './audience.ts';
import type { MatchReceiver } from './match-receiver.ts';
import type { Probes } from './probes.ts';

export interface InboxDeps {
  replica: Replica;
  limiter: AuthorLimiter;
  work: WorkQueue;
  matches: MatchReceiver;
  probes: Probes;
  audience: Pick<Audience, 'hears' | 'mindsUnlisted'>;
  clockSkew: Pick<ClockSkew, 'disagreesWith'>;
  /** This neighbour has passed on something that follows a change which is not here. */
  sawGap(neighbour: string): void;
}

/** Verifies what gossip brings, hands it to the part that it is for, and decides whether it travels on. */
export class Inbox {
  readonly #context: Context;
  readonly #deps: InboxDeps;
  readonly #seen = new RecentMap<true>(HEALTH.recentEnvelopes);

  constructor(context: Context, deps: InboxDeps) {
    this.#context = context;
    this.#deps = deps;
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
    if (this.#deps.work.add(neighbour, unitsOf(bytes.length), job)) return;
    health.count('gossip_dropped');
    verdict(false);
  }

  #open(neighbour: string, bytes: Uint8Array): boolean {
    const { signer, roster, health, self, run } = this.#context;
    const { audience } = this.#deps;
    if (!audience.hears(neighbour)) return false;
    const envelope = attempt(() => signer.open(bytes, roster));
    if (envelope instanceof Refusal) {
      if (envelope.reason === 'unlisted_author' && !audience.mindsUnlisted) health.count('refused_unlisted_author');
      else health.refuse(envelope, roster.nameOf(neighbour));
      return false;
    }
    // Gossip is new, and nothing new is taken from a former member.
    if (!roster.isPeer(envelope.author)) return false;
    const own = envelope.author === self;
    if ((own && envelope.run === run) || !this.#seen.add(envelope.mark, true) || this.#isKnown(envelope)) {
      health.count('envelopes_replayed');
      return false;
    }
    const { limiter, probes } = this.#deps;
    const account = this.#isFresh(envelope) ? 'fresh' : 'stale';
    if (!limiter.admits(envelope.author) || !limiter.allows(envelope.author, unitsOf(bytes.length), account))
      return false;
    if (own) probes.suspectDuplicateKey();
    return this.#dispatch(neighbour, envelope);
  }

  #isKnown(envelope: AnyEnvelope): boolean {
    if (envelope.kind === 'matches') return this.#deps.matches.has(envelope);
    return isSetEnvelope(envelope) && this.#deps.replica.has(envelope);
  }

  /** Whether it is recent enough that this node would remember having had it before. */
  #isFresh(envelope: AnyEnvelope): boolean {
    if (envelope.kind === 'matches') return this.#deps.matches.isRecent(envelope);
    return isSetEnvelope(envelope) && envelope.expires > this.#context.clock.now();
  }

  #dispatch(neighbour: string, envelope: AnyEnvelope): boolean {
    if (isSetEnvelope(envelope)) return this.#addToSet(neighbour, envelope);
    if (envelope.kind === 'probe') return this.#deps.probes.answer(neighbour, envelope);
    if (envelope.kind === 'receipt') return false;
    if (envelope.kind === 'unknown') {
      // It is relayed, so that newer nodes reach each other through older ones.
      this.#context.health.count('envelopes_unknown');
      return true;
    }
    const refusal = attempt(() => this.#deps.matches.take(envelope));
    // A wrong clock is reported on the node that has it, so its matches are no problem of the others.
    const explained = refusal?.reason === 'stale_matches' && this.#deps.clockSkew.disagreesWith(envelope.author);
    if (explained) this.#context.health.count('refused_stale_matches');
    else if (refusal) this.#deps.limiter.blame(envelope.author, refusal);
    return !refusal;
  }

  #addToSet(neighbour: string, envelope: SetEnvelope): boolean {
    const { replica, limiter } = this.#deps;
    const outcome = replica.add(envelope, 'gossip');
    replica.commit();
    if (outcome instanceof Refusal) {
      limiter.blame(envelope.author, outcome);
      return false;
    }
    const added = envelope.kind === 'lift' ? 0 : envelope.added;
    if (outcome.kind === 'accepted') this.#countEnded(envelope.author, Math.min(outcome.ended, added));
    if (outcome.kind === 'expired') this.#countEnded(envelope.author, added);
    if (outcome.kind === 'gap') {
      this.#context.health.count('gossip_gaps');
      this.#deps.sawGap(neighbour);
    }
    // It is relayed even if it was not stored, since the next node may have another clock or list of peers.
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
