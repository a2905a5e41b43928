import type { Context } from '../context.ts';
import type { Neighbours } from '../net/neighbours.ts';
import { decodeEnvelope } from '../wire/envelope.ts';
import { attempt, Refusal } from '../wire/refusal.ts';

/**
 * Who is sent an envelope, and whose gossip is heard. A node without a fleet takes an unlisted author for a mistake in a
 * config, and turns unhealthy. In a fleet that is no mistake, so each neighbour is sent only what it lists.
 */
export class Audience {
  readonly #context: Pick<Context, 'roster'>;
  readonly #neighbours: Pick<Neighbours, 'membership' | 'sessionsOf' | 'listOf'>;
  /** One envelope is offered to each neighbour in turn. */
  readonly #authors = new WeakMap<Uint8Array, string>();

  constructor(context: Pick<Context, 'roster'>, neighbours: Pick<Neighbours, 'membership' | 'sessionsOf' | 'listOf'>) {
    this.#context = context;
    this.#neighbours = neighbours;
  }

  includes(neighbour: string, envelope?: Uint8Array): boolean {
    const { roster } = this.#context;
    if (!this.#neighbours.membership) return true;
    if (!roster.isPeer(neighbour)) return false;
    if (!envelope) return true;
    const list = this.#neighbours.listOf(neighbour);
    return list !== undefined && (list.hash === roster.peerSet.hash || list.has(this.#authorOf(envelope)));
  }

  /** Whether this neighbour's gossip counts. Its records come first, and catch-up brings what was passed over. */
  hears(neighbour: string): boolean {
    if (!this.#context.roster.isPeer(neighbour)) return false;
    return !this.#neighbours.membership || this.#neighbours.sessionsOf(neighbour).some((it) => !it.awaitsRecords);
  }

  /** The neighbours that do not list this origin, as between a static peer and a newcomer. They have none of its bans. */
  unawareOf(origin: string): string[] {
    if (!this.#neighbours.membership) return [];
    const peers = this.#context.roster.others();
    return peers.flatMap(({ id }) => (this.#neighbours.listOf(id)?.has(origin) === false ? id : []));
  }

  /** Whether it is a fault when a neighbour passes on something of an unlisted author. */
  get mindsUnlisted(): boolean {
    // In a fleet, the author may just have gone, and a static peer goes on listing it.
    return !this.#neighbours.membership;
  }

  #authorOf(envelope: Uint8Array): string {
    const known = this.#authors.get(envelope);
    if (known !== undefined) return known;
    const decoded = attempt(() => decodeEnvelope(envelope));
    const author = decoded instanceof Refusal ? '' : decoded.author;
    this.#authors.set(envelope, author);
    return author;
  }
}
