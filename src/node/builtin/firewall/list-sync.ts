import { randomBytes } from 'node:crypto';
import type { AddressRanges, Log } from '../../plugin-api/api.ts';
import { networksIn, textOfNetwork } from '../../plugin-api/networks.ts';
import { intersect, sameRanges, subtract, union, WIDTH } from '../../plugin-api/ranges.ts';
import type { KernelSet } from './backend.ts';
import type { Family } from './cidr.ts';
import { MAX_IPSET_NAME_LENGTH, MAX_REPAIRS_IN_A_ROW } from './limits.ts';
import { LIST_PREFIX, type ListBackend } from './list-backend.ts';
import { type ConfiguredSet, familiesOf } from './set-options.ts';

export interface WantedLists {
  lists: ReadonlyMap<string, AddressRanges>;
  passing: readonly AddressRanges[];
  places: readonly ConfiguredSet[];
}

/** A list as the kernel has it: its ranges, less those `cut` out because they must get through. */
interface Loaded {
  ranges: AddressRanges;
  cut: AddressRanges;
  /** None for a family that has no range. */
  sets: { name: string; family: Family; sample: string }[];
}

/** Knows which block lists the kernel has, and brings them in line with those that are wanted. One call at a time. */
export class ListSync {
  #loaded = new Map<string, Loaded>();
  /** The rules that were last made. Absent when it is not known what the kernel has. */
  #rules: string | undefined;
  #applied: WantedLists | undefined;
  #repairsInARow = 0;

  constructor(
    private readonly backend: ListBackend,
    private readonly log: Log,
  ) {}

  /** If it throws, the lists that were in force still are. */
  async apply(wanted: WantedLists): Promise<void> {
    await this.#check();
    const loaded = new Map<string, Loaded>();
    const created: string[] = [];
    try {
      for (const [name, ranges] of wanted.lists) loaded.set(name, await this.#load(name, ranges, wanted, created));
      const rules = rulesOf([...loaded.values()], wanted.places);
      if (JSON.stringify(rules) !== this.#rules) await this.backend.arrange(rules);
      this.#rules = JSON.stringify(rules);
    } catch (error) {
      for (const name of created) await this.backend.discard(name).catch(() => {});
      throw error;
    }
    this.#loaded = loaded;
    this.#applied = wanted;
  }

  unchanged(): boolean {
    return this.#repairsInARow === 0 && this.backend.unchanged();
  }

  problems(): string[] {
    return this.#repairsInARow >= MAX_REPAIRS_IN_A_ROW
      ? ['something keeps changing the block lists in the kernel']
      : [];
  }

  close(): void {
    this.backend.close();
  }

  remove(): Promise<void> {
    this.close();
    this.#forget();
    return this.backend.remove();
  }

  async #check(): Promise<void> {
    if (this.#rules === undefined) return;
    const sets = [...this.#loaded.values()].flatMap((list) => list.sets);
    const intact = await this.backend.intact(sets.map(({ name, sample }) => ({ set: name, entry: sample })));
    this.#repairsInARow = intact ? 0 : this.#repairsInARow + 1;
    if (intact) return;
    this.log.warn('the block lists were changed from outside: restoring them');
    this.#forget();
  }

  #forget(): void {
    this.#loaded = new Map();
    this.#rules = undefined;
  }

  /** A list is written again only if it has changed, or an exception inside it has. */
  async #load(list: string, ranges: AddressRanges, wanted: WantedLists, created: string[]): Promise<Loaded> {
    const families = familiesIn(wanted);
    const cut = union(wanted.passing.map((passing) => intersect(passing, ranges)));
    const before = this.#applied && `${familiesIn(this.#applied)}` === `${families}` && this.#loaded.get(list);
    if (before && sameRanges(before.ranges, ranges) && sameRanges(before.cut, cut)) return { ...before, ranges };
    const blocked = subtract(ranges, cut);
    const sets: Loaded['sets'] = [];
    for (const family of families) {
      const words = blocked[`ipv${family}`];
      const [first] = networksIn(words, WIDTH[`ipv${family}`]);
      if (!first) continue;
      const set = { name: setName(list, family), family, sample: textOfNetwork(first) };
      created.push(set.name);
      await this.backend.create(set, words);
      sets.push(set);
    }
    return { ranges, cut, sets };
  }
}

function familiesIn({ places }: WantedLists): Family[] {
  return [...new Set(places.flatMap(familiesOf))].sort();
}

function rulesOf(lists: Loaded[], places: readonly ConfiguredSet[]): KernelSet[] {
  return lists
    .flatMap(({ sets }) => sets)
    .flatMap(({ name, family }) =>
      places
        .filter((place) => familiesOf(place).includes(family))
        .map(({ hooks, target }) => ({ name, family, hooks, target })),
    );
}

/** The random part tells it from the set that it replaces, and from any saved copy. */
function setName(list: string, family: Family): string {
  const end = `v${family}.${randomBytes(3).toString('hex')}`;
  return `${LIST_PREFIX}.${list.replace(/[^\w-]/g, '_')}`.slice(0, MAX_IPSET_NAME_LENGTH - end.length) + end;
}
