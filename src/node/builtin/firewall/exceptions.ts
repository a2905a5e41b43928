import type { AddressRanges } from '../../plugin-api/api.ts';
import { networksOf, parseNetwork } from '../../plugin-api/networks.ts';
import { intersect, overlaps, rangesOf } from '../../plugin-api/ranges.ts';
import type { Firewall } from './firewall.ts';
import type { SetContents } from './set-contents.ts';
import { type ConfiguredSet, EXCEPTIONS } from './set-options.ts';

/**
 * Keeps the set of addresses that get through a banned network. It holds only those that lie inside one, so on most
 * machines it never exists. An entry outlasts its network until the next change, which does no harm.
 */
export class Exceptions {
  readonly #firewall: Firewall;
  #passing: readonly AddressRanges[] = [];

  constructor(firewall: Firewall) {
    this.#firewall = firewall;
  }

  /** Call it before `filter` bans a network. Returns whether the ban must wait for exceptions to be written. */
  prepare(set: ConfiguredSet, filter: string, network: string): boolean {
    if (!set.guarded?.has(filter)) return false;
    return this.#holdInside(network).some(([contents, entry]) => contents.dirty.has(entry));
  }

  /** Works the set out anew. With no argument, it does so for a new config. */
  update(passing = this.#passing): Promise<void> | undefined {
    this.#passing = passing;
    const wanted = new Map<SetContents, Set<string>>();
    for (const network of this.#bannedNetworks()) {
      for (const [contents, entry] of this.#holdInside(network)) {
        wanted.set(contents, (wanted.get(contents) ?? new Set<string>()).add(entry));
      }
    }
    const all = this.#firewall.contentsOf(EXCEPTIONS);
    for (const contents of all) {
      for (const entry of contents.entries()) if (!wanted.get(contents)?.has(entry)) contents.lift(entry);
    }
    // A failure shows in the firewall's problems.
    return all.some(({ dirty }) => dirty.size > 0) ? this.#firewall.flushed().catch(() => {}) : undefined;
  }

  *#bannedNetworks(): Generator<string> {
    for (const { name, guarded } of this.#firewall.sets.values()) {
      for (const contents of guarded ? this.#firewall.contentsOf(name) : []) {
        yield* contents.networks((filter) => guarded?.has(filter) === true);
      }
    }
  }

  #holdInside(text: string): [SetContents, string][] {
    const [network, set] = [parseNetwork(text), this.#firewall.sets.get(EXCEPTIONS)];
    if (!network || !set) return [];
    return this.#passing
      .filter((ranges) => overlaps(ranges, network))
      .flatMap((ranges) => [...networksOf(intersect(rangesOf([network]), ranges))])
      .map((inside) => {
        const [contents, entry] = this.#firewall.locate(set, inside, true) as [SetContents, string];
        if (!contents.has(entry)) contents.hold(entry, EXCEPTIONS, EXCEPTIONS, 0, false);
        return [contents, entry];
      });
  }
}
