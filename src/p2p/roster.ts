import { createHash } from 'node:crypto';
import type { RosterEntry, Trust } from './contract.ts';

/** A set of peer ids: those that one node lists, or that two nodes both list. */
export class PeerSet {
  /** Sorted. */
  readonly ids: readonly string[];
  readonly hash: string;
  readonly #positions: Map<string, number>;

  constructor(ids: Iterable<string>) {
    this.ids = [...new Set(ids)].sort();
    this.#positions = new Map(this.ids.map((id, position) => [id, position]));
    this.hash = createHash('sha256').update(this.ids.join(',')).digest('hex').slice(0, 16);
  }

  has(id: string): boolean {
    return this.#positions.has(id);
  }

  /** Its place in `ids`, or -1. */
  positionOf(id: string): number {
    return this.#positions.get(id) ?? -1;
  }

  intersect(other: PeerSet): PeerSet {
    return other.hash === this.hash ? this : new PeerSet(this.ids.filter((id) => other.has(id)));
  }
}

/** An entry, with what only the cluster needs to know of it. */
export interface Listed extends RosterEntry {
  /** Its address is the one in its admit, which is not protected until its key has been met there. */
  unproven?: boolean;
  /** It may vanish without notice, as under an autoscaler. */
  leased?: boolean;
  /** For a node that was removed with its bans kept, the marks of the changes, snapshots and lifts that still count. */
  kept?: ReadonlySet<string>;
}

/**
 * The listed nodes: the peers, and the former members whose bans still run. This node is always among the peers, with
 * full trust unless the list says otherwise.
 */
export class Roster {
  readonly #self: string;
  #listed = new Map<string, Listed>();
  #peerSet = new PeerSet([]);

  constructor(self: string, peers: readonly Listed[]) {
    this.#self = self;
    this.replace(peers);
  }

  replace(peers: readonly Listed[]): void {
    const unlisted = !peers.some((peer) => peer.id === this.#self);
    const all: readonly Listed[] = unlisted ? [{ name: 'self', id: this.#self, trust: 'full' }, ...peers] : peers;
    this.#listed = new Map(all.map((peer) => [peer.id, this.#withKnownMarks(peer)]));
    this.#peerSet = new PeerSet(this.#listed.keys());
  }

  /** The authors whose documents are held here, former members included. */
  get peerSet(): PeerSet {
    return this.#peerSet;
  }

  /** Whether this author's documents are held here. */
  has(id: string): boolean {
    return this.#listed.has(id);
  }

  /** Whether this node may be a neighbour. */
  isPeer(id: string): boolean {
    return this.get(id) !== undefined;
  }

  /** What counts of a node that was removed with its bans kept. It is the same object for as long as it holds the same. */
  keptOf(id: string): ReadonlySet<string> | undefined {
    return this.#listed.get(id)?.kept;
  }

  /** Whether this lift is fetched and compared. Of a removed node, only one that its removal keeps is. */
  takes({ author, mark }: { author: string; mark: string }): boolean {
    return this.has(author) && (this.keptOf(author)?.has(mark) ?? true);
  }

  get(id: string): Listed | undefined {
    const listed = this.#listed.get(id);
    return listed?.former ? undefined : listed;
  }

  all(): Listed[] {
    return [...this.#listed.values()].filter(({ former }) => !former);
  }

  others(): Listed[] {
    return this.all().filter((peer) => peer.id !== this.#self);
  }

  /** The peers and the former members. */
  entries(): RosterEntry[] {
    return [...this.#listed.values()].map(({ unproven, leased, kept, ...entry }) => entry);
  }

  nameOf(id: string): string {
    return this.#listed.get(id)?.name ?? id;
  }

  trustOf(id: string): Trust | undefined {
    return this.#listed.get(id)?.trust;
  }

  /** Whether the bans and matches of this origin count here. This node's own always do. */
  follows(origin: string): boolean {
    return origin === this.#self || (this.trustOf(origin) ?? 'listen') !== 'listen';
  }

  #withKnownMarks(peer: Listed): Listed {
    const known = this.keptOf(peer.id);
    const isSame = known && known.size === peer.kept?.size && [...known].every((mark) => peer.kept?.has(mark));
    return isSame ? { ...peer, kept: known } : peer;
  }
}
