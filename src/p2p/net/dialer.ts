import { type Context, randomFraction } from '../context.ts';
import { LINKS } from '../limits.ts';
import { toMultiaddr } from '../multiaddrs.ts';
import { Alarm } from '../pacing/alarm.ts';
import type { DialFailure, Transport } from '../transport.ts';
import { firstWorking, peersToDial } from './topology.ts';

export interface DialerHooks {
  isLinked(peer: string): boolean;
  isReachable(peer: string): boolean;
  failed(peer: string, reason: string): void;
  /** The peer has hung up after the handshake, or before its hello. */
  turnedAway(peer: string): void;
  /** This node no longer needs the link that it dialled to this peer. */
  unwanted(peer: string): void;
}

interface Target {
  address: string;
  attempts: number;
  failing: boolean;
  dialling: boolean;
  nextAt: number;
}

const REASONS = {
  refused: 'connection refused',
  timeout: 'no answer: the connection timed out',
  unreachable: 'no route to its address',
  unresolved: 'its host name does not resolve',
  'wrong-key': 'wrong key at that address',
  unlisted: 'it does not list us',
} as const;

export function reasonFor(failure: DialFailure): string {
  const reason = failure.kind === 'other' ? failure.detail : REASONS[failure.kind];
  if (!failure.dnsFailed) return reason;
  return failure.kind === 'unresolved'
    ? `${reason}: DNS gives no answer`
    : `DNS gives no answer for its host name, and at its last known address: ${reason}`;
}

/** Keeps the wanted links up, redialling for ever with back-off and jitter. */
export class Dialer {
  readonly #context: Context;
  readonly #transport: Transport;
  readonly #hooks: DialerHooks;
  readonly #alarm: Alarm;
  readonly #targets = new Map<string, Target>();
  #ring: string[] = [];
  #wanted = new Set<string>();
  #exploreAt = 0;

  constructor(context: Context, transport: Transport, hooks: DialerHooks) {
    this.#context = context;
    this.#transport = transport;
    this.#hooks = hooks;
    this.#alarm = new Alarm(context.clock, () => this.#dialDue());
  }

  /** Starts dialling, or follows a new roster. */
  plan(): void {
    const { roster, self } = this.#context;
    for (const [id, { address }] of this.#targets) if (roster.get(id)?.address !== address) this.#targets.delete(id);
    this.#ring = roster.peerSet.ids.filter((id) => id !== self && roster.get(id)?.address !== undefined);
    this.#exploreAt = this.#nextExploration();
    this.#choose();
    this.#dialDue();
  }

  wants(peer: string): boolean {
    return this.#wanted.has(peer);
  }

  greeted(peer: string): void {
    this.#setFailing(peer, false);
  }

  /** The last link to the peer is gone. `lastedMs` is missing if it never got as far as a greeting. */
  lost(peer: string, lastedMs: number | undefined): void {
    const target = this.#targetOf(peer);
    if (!target) return;
    if (lastedMs === undefined) {
      this.#setFailing(peer, true);
      this.#hooks.turnedAway(peer);
    } else if (lastedMs >= LINKS.stableMs) target.attempts = 0;
    this.#backOff(peer, target);
  }

  /** When `explore` next has something to do. */
  get exploreAt(): number {
    return this.#ring.length > LINKS.fullMesh ? this.#exploreAt : Number.POSITIVE_INFINITY;
  }

  /**
   * The ring cannot know that a firewall lets only a few nodes reach some peer. So now and then a node dials one that
   * nobody has heard of, and keeps that link. The whole fleet makes about one such attempt a second.
   */
  explore(): void {
    if (this.#context.clock.monotonic() < this.exploreAt) return;
    this.#exploreAt = this.#nextExploration();
    const missing = this.#ring.filter((id) => !this.#wanted.has(id) && !this.#hooks.isReachable(id));
    const peer = missing[Math.floor(randomFraction(this.#context) * missing.length)];
    const target = peer === undefined ? undefined : this.#targetOf(peer);
    if (peer && target && !target.dialling) this.#dial(peer, target);
  }

  #nextExploration(): number {
    const interval = this.#ring.length * 2000 * randomFraction(this.#context);
    return this.#context.clock.monotonic() + LINKS.pingMs + interval;
  }

  #targetOf(peer: string): Target | undefined {
    const address = this.#context.roster.get(peer)?.address;
    if (address !== undefined && !this.#targets.has(peer)) {
      this.#targets.set(peer, { address, attempts: 0, failing: false, dialling: false, nextAt: 0 });
    }
    return this.#targets.get(peer);
  }

  #choose(): void {
    const before = this.#wanted;
    const { self, roster } = this.#context;
    const isFailing = (id: string): boolean => this.#targets.get(id)?.failing ?? false;
    this.#wanted = peersToDial(self, this.#ring, isFailing);
    if (this.#ring.length <= LINKS.fullMesh) return;
    // After an autoscaler has scaled in, most of the ring is dead, and each dead node takes a timeout to pass.
    const permanent = roster.get(self)?.leased ? this.#ring.filter((id) => !roster.get(id)?.leased) : [];
    for (const id of firstWorking(self, permanent, 1, isFailing)) this.#wanted.add(id);
    for (const peer of before) if (!this.#wanted.has(peer)) this.#hooks.unwanted(peer);
  }

  #setFailing(peer: string, failing: boolean): void {
    const target = this.#targets.get(peer);
    if (!target || target.failing === failing) return;
    target.failing = failing;
    this.#choose();
    this.#alarm.within(0);
  }

  #dialDue(): void {
    const now = this.#context.clock.monotonic();
    for (const peer of this.#wanted) {
      const target = this.#targetOf(peer);
      if (!target || target.dialling || this.#hooks.isLinked(peer)) continue;
      if (target.nextAt > now) this.#alarm.within(target.nextAt - now);
      else this.#dial(peer, target);
    }
  }

  #dial(peer: string, target: Target): void {
    target.dialling = true;
    this.#context.health.count('dials');
    this.#transport.dial(peer, toMultiaddr(target.address), (failure) => {
      target.dialling = false;
      if (this.#targets.get(peer) !== target) return;
      if (failure) this.#failed(peer, failure);
      if (!this.#hooks.isLinked(peer)) this.#backOff(peer, target);
    });
  }

  #failed(peer: string, failure: DialFailure): void {
    this.#context.health.count('dial_failures');
    if (this.#hooks.isLinked(peer)) return;
    this.#hooks.failed(peer, reasonFor(failure));
    this.#setFailing(peer, true);
    if (failure.kind === 'unlisted') this.#hooks.turnedAway(peer);
  }

  #backOff(peer: string, target: Target): void {
    const crowding = Math.max(1, this.#wanted.size / LINKS.briskRedials);
    const { self, roster } = this.#context;
    // A node with a lease is most likely gone for good, and dials a permanent one itself if it is not. Two with leases
    // would wait for each other, so in a small fleet, where it costs little, they keep the usual pace.
    const keepsPace = roster.get(self)?.leased && this.#ring.length <= LINKS.fullMesh;
    const longest = roster.get(peer)?.leased && !keepsPace ? LINKS.leasedRedialMs : LINKS.lastRedialMs * crowding;
    const ceiling = Math.min(LINKS.firstRedialMs * 2 ** target.attempts++, longest);
    const delay = (ceiling * (1 + randomFraction(this.#context))) / 2;
    target.nextAt = this.#context.clock.monotonic() + delay;
    this.#alarm.within(delay);
  }
}
