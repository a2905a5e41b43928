import type { Engine } from '../../engine/engine.ts';
import type { EngineOutput } from '../../engine/ports.ts';
import type { ActionUse, AddressRanges, Plugin } from '../plugin-api/api.ts';

/**
 * What the daemon tells the firewalls, beside the bans. It may be told at any time, also before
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
  /** Where the ends of bans are looked up. */
  engine: Pick<Engine, 'filters'> | undefined;
  /** For the engine's output. It is unset while no plugin wants it, which spares the engine the work. */
  banChanged: EngineOutput['banChanged'];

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

  /** For the plugins that have started. New ones are told all that there is. */
  async attach(plugins: readonly Plugin[]): Promise<void> {
    const added = plugins.filter((plugin) => !this.#plugins.includes(plugin));
    this.#plugins = plugins;
    if (added.some((plugin) => plugin.extended)) {
      this.banChanged = ({ kind, values }) => kind === 'extend' && this.#tell((plugin) => plugin.extended?.(values));
    }
    const told = added.flatMap((plugin) => [
      plugin.banEnds?.((use, value) => this.#due(use, value)),
      this.#proxies && plugin.proxies?.(this.#proxies),
      plugin.letThrough?.([...this.#passing.values()]),
      ...[...this.#lists].map(([name, ranges]) => plugin.blockList?.(name, ranges)),
    ]);
    await Promise.allSettled(told);
  }

  #due({ stream, filter: name, action: actionName }: ActionUse, value: string): number | undefined {
    const filter = this.engine?.filters.get(`${stream}.${name}`);
    const action = filter?.rule.actions.find((candidate) => candidate.name === actionName);
    if (!filter || !action) return undefined;
    // A proxy asks this for every request that it refuses. Nearly always the value is the ban's whole key.
    const direct = filter.bans.of(value);
    let due = 0;
    for (const ban of direct.length > 0 ? direct : filter.bans.withAddress(value)) {
      due = Math.max(due, ban.timing().due(action));
    }
    return due > 0 ? due : undefined;
  }

  async #tell(tell: (plugin: Plugin) => unknown): Promise<void> {
    await Promise.allSettled(this.#plugins.map(async (plugin) => tell(plugin)));
  }
}
