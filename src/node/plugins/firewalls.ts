import type { AddressRanges, Plugin } from '../plugin-api/api.ts';

/**
 * What the daemon tells the firewalls of the `firewall` key, beside the bans. It may be told at any time, also before
 * they have started and when there is none. It keeps the ranges themselves, so they must never be changed afterwards.
 *
 * The promises resolve when the firewalls have the change, and never reject: a firewall that fails says so in its
 * `problems`, and goes on trying.
 */
export class Firewalls {
  readonly #lists = new Map<string, AddressRanges>();
  readonly #passing = new Map<string, AddressRanges>();
  #proxies: AddressRanges | undefined;
  #plugins: readonly Plugin[] = [];

  /**
   * Replaces a whole block list in one step, or with no ranges removes it. At a start, give the stored copy before the
   * bans are restored: what an earlier run has left in the kernel goes then.
   */
  blockList(name: string, ranges: AddressRanges | undefined): Promise<void> {
    if (ranges) this.#lists.set(name, ranges);
    else this.#lists.delete(name);
    return this.#tell((plugin) => plugin.blockList?.(name, ranges));
  }

  /** Replaces what must get through for one reason, such as `allow` or `self`. All the sources count together. */
  letThrough(source: string, ranges: AddressRanges | undefined): Promise<void> {
    if (ranges) this.#passing.set(source, ranges);
    else this.#passing.delete(source);
    return this.#tell((plugin) => plugin.letThrough?.([...this.#passing.values()]));
  }

  /** All the proxies, of the key and of lists, for reading a header. They must be given to `letThrough` as well. */
  proxies(ranges: AddressRanges): void {
    this.#proxies = ranges;
    for (const plugin of this.#plugins) plugin.proxies?.(ranges);
  }

  /** For the plugins that have started with a use under the `firewall` key. New ones are told all that there is. */
  async attach(plugins: readonly Plugin[]): Promise<void> {
    const added = plugins.filter((plugin) => !this.#plugins.includes(plugin));
    this.#plugins = plugins;
    const told = added.flatMap((plugin) => [
      this.#proxies && plugin.proxies?.(this.#proxies),
      plugin.letThrough?.([...this.#passing.values()]),
      ...[...this.#lists].map(([name, ranges]) => plugin.blockList?.(name, ranges)),
    ]);
    await Promise.allSettled(told);
  }

  async #tell(tell: (plugin: Plugin) => unknown): Promise<void> {
    await Promise.allSettled(this.#plugins.map(tell));
  }
}
