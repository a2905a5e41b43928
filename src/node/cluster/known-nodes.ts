import type { PeerSettings, RosterEntry } from '../../p2p/contract.ts';
import { limits } from '../limits.ts';

/**
 * The roster as the daemon last heard it. Stored bans are restored before the cluster has loaded, and their quorum
 * must be counted rightly even then, so a copy outlasts the restart.
 */
export class KnownNodes {
  #entries: Map<string, RosterEntry>;
  /** The groups of nodes that have left the roster. Their bans are released one by one, and must not meet a quorum meanwhile. */
  readonly #formerGroups = new Map<string, string>();

  constructor(stored: readonly RosterEntry[], listed: readonly PeerSettings[]) {
    this.#entries = new Map(stored.map((entry) => [entry.id, entry]));
    for (const peer of listed) this.#entries.set(peer.id, { ...this.#entries.get(peer.id), ...peer });
  }

  /** Returns whether a node that was known now counts differently for a quorum. */
  replace(entries: readonly RosterEntry[]): boolean {
    const before = this.#entries;
    this.#entries = new Map(entries.map((entry) => [entry.id, entry]));
    let changed = false;
    for (const [id, { group, admin }] of before) {
      const now = this.#entries.get(id);
      if (now) changed ||= now.group !== group || Boolean(now.admin) !== Boolean(admin);
      else if (group !== undefined) this.#formerGroups.set(id, group);
    }
    for (const id of this.#formerGroups.keys()) {
      if (this.#formerGroups.size <= limits.formerGroups) break;
      this.#formerGroups.delete(id);
    }
    return changed;
  }

  get(id: string): RosterEntry | undefined {
    return this.#entries.get(id);
  }

  /** The peers, and perhaps this node. */
  current(): RosterEntry[] {
    return [...this.#entries.values()].filter(({ former }) => !former);
  }

  /** All the members from one reusable token are one voter. */
  voterOf(id: string): string {
    const entry = this.#entries.get(id);
    return (entry ? entry.group : this.#formerGroups.get(id)) ?? id;
  }
}
