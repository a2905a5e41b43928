import type { Context } from '../context.ts';
import type { PeerSettings, PeerStatus } from '../contract.ts';
import { HEALTH } from '../limits.ts';
import type { Listed } from '../roster.ts';
import type { DuplicateKeys } from './duplicate-keys.ts';
import type { Neighbours } from './neighbours.ts';

const DUPLICATE_KEY = 'its key is in use twice, on two machines';
/** Beyond this, absent peers are summed up in one sentence. */
const NAMED_ABSENCES = 10;

/** Answers "is my fleet healthy, and if not, why" from what is already known. */
export class PeerStatuses {
  readonly #context: Context;
  readonly #neighbours: Neighbours;
  readonly #duplicateKeys: DuplicateKeys;
  /** Since when each peer has been expected. Most have been since `#startedAt`. */
  readonly #listedAt = new Map<string, number>();
  #startedAt = Number.POSITIVE_INFINITY;

  constructor(context: Context, neighbours: Neighbours, duplicateKeys: DuplicateKeys) {
    this.#context = context;
    this.#neighbours = neighbours;
    this.#duplicateKeys = duplicateKeys;
  }

  start(): void {
    this.#startedAt = this.#context.clock.monotonic();
  }

  rosterChanged(wasListed: (id: string) => boolean): void {
    const { roster, clock } = this.#context;
    for (const id of this.#listedAt.keys()) if (!roster.isPeer(id)) this.#listedAt.delete(id);
    for (const { id } of roster.others()) if (!wasListed(id)) this.#listedAt.set(id, clock.monotonic());
  }

  peers(countBans: (origin: string) => number): PeerStatus[] {
    return this.#context.roster.all().map((peer) => {
      const { name, id, address = null, admin = false } = peer;
      const self = id === this.#context.self;
      const { error, ...link } = self ? this.#own() : this.#other(peer);
      return {
        name,
        id,
        address,
        self,
        admin,
        ...link,
        bans: countBans(id),
        error: this.#duplicateKeys.has(id) ? DUPLICATE_KEY : error,
      };
    });
  }

  /** A sentence for each peer that has been out of reach for longer than a restart takes. */
  absences(): string[] {
    const absent = this.#absent().filter(({ leased }) => !leased);
    const named = absent
      .slice(0, NAMED_ABSENCES)
      .map((peer) => `Peer ${peer.name} is out of reach: ${this.#why(peer)}`);
    const more = absent.length - named.length;
    return more > 0 ? [...named, `${more} more peers are out of reach`] : named;
  }

  /** An autoscaler ends nodes without telling anyone, so the absence of one with a lease is only a warning. */
  leasedAbsences(): string[] {
    const names = this.#absent().flatMap(({ name, leased }) => (leased ? name : []));
    if (names.length === 0) return [];
    const more = names.length > NAMED_ABSENCES ? ` and ${names.length - NAMED_ABSENCES} more` : '';
    return [`Out of reach, and forgotten when the lease ends: ${names.slice(0, NAMED_ABSENCES).join(', ')}${more}`];
  }

  #absent(): Listed[] {
    const neighbours = this.#neighbours;
    const now = this.#context.clock.monotonic();
    return this.#context.roster.others().filter(({ id }) => {
      const since = Math.max(this.#listedAt.get(id) ?? 0, this.#startedAt, neighbours.reachability.reachedAt(id));
      return (
        !neighbours.isReachable(id) && now - since >= (neighbours.faultOf(id) ? HEALTH.failingMs : HEALTH.absentMs)
      );
    });
  }

  #own(): Contact {
    const { clock, version } = this.#context;
    const last_seen = new Date(clock.now()).toISOString();
    return { connected: true, in_sync: true, rtt_ms: null, last_seen, clock_skew_ms: 0, version, error: null };
  }

  #other(peer: PeerSettings): Contact {
    const { clock } = this.#context;
    const { reachability } = this.#neighbours;
    const sessions = this.#neighbours.sessionsOf(peer.id);
    const [session] = sessions;
    const heardAt = Math.max(reachability.heardAt(peer.id), session?.greeting?.at ?? Number.NEGATIVE_INFINITY);
    const seen = clock.now() - (clock.monotonic() - heardAt);
    return {
      connected: session !== undefined,
      in_sync: session
        ? sessions.every(({ comparison }) => comparison.inSync)
        : (reachability.routeTo(peer.id)?.inSync ?? false),
      rtt_ms: session?.comparison.rttMs ?? null,
      last_seen: Number.isFinite(seen) ? new Date(seen).toISOString() : null,
      clock_skew_ms: session?.comparison.skewMs ?? null,
      version: this.#neighbours.versionOf(peer.id) ?? null,
      error: session ? null : this.#why(peer),
    };
  }

  #why({ id, address }: PeerSettings): string {
    const fault = this.#neighbours.faultOf(id);
    const route = this.#neighbours.reachability.routeTo(id);
    if (route) return `${fault ?? 'no direct link'}; reached through ${this.#context.roster.nameOf(route.through)}`;
    return fault ?? (address ? 'not reached yet' : 'it has no address, and has not connected');
  }
}

type Contact = Omit<PeerStatus, 'name' | 'id' | 'address' | 'self' | 'admin' | 'bans'>;
