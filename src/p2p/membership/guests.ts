import { createHash } from 'node:crypto';
import { type Identity, keyText, readKey } from '../identity.ts';
import { MEMBERSHIP } from '../limits.ts';
import { RateLimiter } from '../pacing/rate-limiter.ts';
import { RecentMap } from '../pacing/recent-map.ts';
import { takesJoiners } from './redemption.ts';
import type { Signatory } from './signing.ts';

/**
 * Who may connect without being a peer, and for what.
 * - `named`: the records name it, as with a removed node. It exchanges records, and may try to join.
 * - `courier`: it has the courier's key. It hands in records, and is told which admins were removed.
 * - `token`: it has a token's key. It is told why that token does not work.
 * - `stranger`: anyone else, while a token can be redeemed here. It may try to join.
 */
export type GuestKind = 'named' | 'courier' | 'token' | 'stranger';

/**
 * A key that anyone can make who knows the fleet's id. With it, a newcomer reaches a member that was down when it joined.
 * Records prove themselves, so nothing is risked by taking them from anyone.
 */
export function courierKey(fleet: string): Identity {
  return readKey(keyText(createHash('sha256').update(`reaction-p2p courier 1\n${fleet}`).digest()));
}

/** Decides which keys pass the handshake as guests, and how often. */
export class Guests {
  readonly #signatory: Signatory;
  readonly #courier: string;
  /** Strangers share one rate, since keys cost nothing. They cannot use up that of a key which the fleet knows. */
  readonly #strangers: RateLimiter;
  readonly #known = new RecentMap<RateLimiter>(MEMBERSHIP.guestKeys);

  constructor(signatory: Signatory) {
    this.#signatory = signatory;
    this.#courier = courierKey(signatory.records.fleet).id;
    this.#strangers = new RateLimiter(signatory.context.clock, MEMBERSHIP.strangerVisits);
  }

  kindOf(key: string): GuestKind | undefined {
    const { members, lapsed, removed, voided, invites } = this.#signatory.records.roster;
    if ([members, lapsed, removed, voided].some((nodes) => nodes.has(key))) return 'named';
    if (key === this.#courier) return 'courier';
    if (invites.has(key)) return 'token';
    return takesJoiners(this.#signatory) ? 'stranger' : undefined;
  }

  admits(key: string): boolean {
    const kind = this.kindOf(key);
    if (kind === undefined) return false;
    if (kind === 'stranger') return this.#strangers.spend(1);
    const rate = this.#known.get(key) ?? new RateLimiter(this.#signatory.context.clock, MEMBERSHIP.knownVisits);
    this.#known.set(key, rate);
    return rate.spend(1);
  }
}
