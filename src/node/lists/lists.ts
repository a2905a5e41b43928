import { isDeepStrictEqual } from 'node:util';
import type { Network } from '../../engine/match/address.ts';
import type { PatternRule } from '../../engine/rules.ts';
import type { Config, ListConfig } from '../config/config.ts';
import type { PassingList } from '../config/protect-patterns.ts';
import { quote } from '../log/escape.ts';
import type { AddressRanges } from '../plugin-api/api.ts';
import { overlaps, sameRanges, union } from '../plugin-api/ranges.ts';
import type { Firewalls } from '../plugins/firewalls.ts';
import { withoutRegexIgnores } from './ignored-entries.ts';
import { type List, type ListStatus, type ListsReport, report } from './list-status.ts';
import { originsOf } from './origin.ts';
import { Source, type SourceInit } from './source.ts';
import type { StoredCopies } from './stored-copies.ts';

export interface ListsInit extends SourceInit {
  copies: StoredCopies;
  firewalls: Pick<Firewalls, 'blockList'>;
  protection: { updateList(name: string, list: PassingList | undefined): void };
  /** Called when a list has been read, which leaves garbage behind. */
  worked(): void;
}

export interface ListsRequest {
  /** All the lists, if it is empty. */
  names: readonly string[];
  /** Fetch or read them first. */
  refresh: boolean;
  /** Take an empty or much shorter list too. */
  accept: boolean;
}

/** Keeps the lists of the config in force: block lists in the firewalls, and the others among what is protected. */
export class Lists {
  #lists: List[] = [];
  #ip: PatternRule | undefined;
  readonly #blocked = new Map<string, AddressRanges>();

  constructor(private readonly init: ListsInit) {}

  /**
   * Reads the stored copies and the files of a config, and changes nothing yet. The function that it returns puts them
   * in force, in the turn of the event loop in which it is called.
   */
  async prepare({ lists: configs = [], patterns }: Pick<Config, 'lists' | 'patterns'>): Promise<() => Promise<void>> {
    const lists: List[] = [];
    for (const config of configs) {
      const same = this.#lists.find((list) => isDeepStrictEqual(list.config, config));
      // After a reload the administrator expects a file to count as it now is.
      for (const source of same?.sources ?? []) if (source.origin.kind === 'file') await source.refresh();
      lists.push(same ?? (await this.#load(config)));
    }
    return async () => {
      const old = this.#lists;
      this.#lists = lists;
      this.#ip = patterns.find(({ name }) => name === 'ip');
      const gone = old.filter((list) => !lists.includes(list));
      const stopping = gone.flatMap(({ sources }) => sources.map((source) => source.stop()));
      // The new come first, so that nothing is open, or unprotected, while a list only changes its name.
      const names = new Set([...lists, ...gone].map(({ config }) => config.name));
      const publishing = [...names].map((name) => this.#publish(name));
      for (const { config, sources } of lists.filter((list) => !old.includes(list))) {
        const wasEdited = gone.some((list) => list.config.name === config.name);
        for (const source of sources) source.start(() => this.#publish(config.name), wasEdited);
      }
      await Promise.all([...stopping, ...publishing]);
      await this.init.copies.keepOnly(lists.flatMap(({ sources }) => sources.map(({ copyName }) => copyName)));
    };
  }

  report(): ListsReport {
    return report(this.#lists, this.init.clock.now());
  }

  /** The block lists that hold an address, or any of a network. What is let through has not been taken out of them. */
  blocking(network: Network): string[] {
    return [...this.#blocked].flatMap(([name, ranges]) => (overlaps(ranges, network) ? name : []));
  }

  /** For `reaction lists`. */
  async answer({ names, refresh, accept }: ListsRequest): Promise<ListStatus[]> {
    const known = this.#lists.map(({ config }) => config.name);
    const unknown = names.find((name) => !known.includes(name));
    if (unknown !== undefined) throw new Error(`${quote(unknown)} is not a list. The lists are: ${known.join(', ')}`);
    const lists = this.#lists.filter(({ config }) => names.length === 0 || names.includes(config.name));
    if (refresh) await Promise.all(lists.flatMap(({ sources }) => sources.map((source) => source.refresh(accept))));
    return report(lists, this.init.clock.now()).lists;
  }

  async stop(): Promise<void> {
    await Promise.all(this.#lists.flatMap(({ sources }) => sources.map((source) => source.stop())));
  }

  async #load(config: ListConfig): Promise<List> {
    const sources = originsOf(config, this.init.clock).map((origin) => new Source(config, origin, this.init));
    for (const source of sources) await source.load();
    return { config, sources };
  }

  async #publish(name: string): Promise<void> {
    const { firewalls, protection, worked } = this.init;
    const list = this.#lists.find(({ config }) => config.name === name);
    const as = list?.config.as;
    const ranges = union(list?.sources.flatMap(({ copy }) => copy?.ranges ?? []) ?? []);
    worked();
    protection.updateList(name, as && as !== 'block' ? { name, as, ranges } : undefined);
    const [before, after] = [
      this.#blocked.get(name),
      as === 'block' ? withoutRegexIgnores(ranges, this.#ip) : undefined,
    ];
    if (before && after ? sameRanges(before, after) : before === after) return;
    if (after) this.#blocked.set(name, after);
    else this.#blocked.delete(name);
    await firewalls.blockList(name, after);
    worked();
  }
}
