import type { AddressRanges } from '../../plugin-api/api.ts';
import type { Address } from '../../plugin-api/networks.ts';
import {
  holds,
  NO_RANGES,
  overlaps,
  rangeAround,
  rangesOf,
  sameRanges,
  subtract,
  union,
} from '../../plugin-api/ranges.ts';
import { Holds } from './holds.ts';
import { networkOf, valuesOf } from './values.ts';

/** One reason for a value to be blocked. A list's has no end. */
export interface Reason {
  scenario: string;
  until: number;
}

/** The banned values that have something inside which must get through, and the pieces that are left of them. */
interface Cuts {
  cut: Set<string>;
  /** By piece, the values that it is a piece of. */
  pieces: Map<string, string[]>;
}

/**
 * All that one listener blocks: bans and lists, less what must get through. A check needs only look-ups. Those who are
 * given values cannot be given exceptions, so for them it works out the pieces, when they first ask.
 */
export class Blocked {
  readonly holds = new Holds((value) => this.touch(value));
  /** Told of a value whose reasons may have changed, or with no value that those of any may have. */
  changed: ((value?: string) => void) | undefined;
  #lists: ReadonlyMap<string, AddressRanges> = new Map();
  #passing: readonly AddressRanges[] = [];
  #cuts: Cuts | undefined;
  #listed = NO_RANGES;
  #listedIsStale = false;

  configure(lists: ReadonlyMap<string, AddressRanges>, passing: readonly AddressRanges[]): void {
    this.#lists = lists;
    this.#passing = passing;
    this.#cuts = undefined;
    this.#listedIsStale = true;
    this.changed?.();
  }

  /** The bans of a value have changed, or their ends. */
  touch(value: string): void {
    if (!this.#cuts || !this.#hasException(value)) {
      this.changed?.(value);
      return;
    }
    this.#cuts = undefined;
    this.changed?.();
  }

  /** Until when an address is blocked. Nothing if it is not. */
  until(address: Address): number | undefined {
    const values = this.holds.around(address);
    let isListed = false;
    for (const ranges of this.#lists.values()) isListed ||= holds(ranges, address);
    if (values.length === 0 && !isListed) return undefined;
    const passes = this.#passing.some((ranges) => holds(ranges, address));
    if (isListed && !passes) return Number.POSITIVE_INFINITY;
    let until: number | undefined;
    for (const value of values) {
      for (const { banner, time } of this.holds.of(value)) {
        if (!(banner.protects && passes)) until = Math.max(until ?? 0, banner.endOf(value, time));
      }
    }
    return until;
  }

  /** The lists as one, less what must get through. It stays the same object for as long as it holds the same. */
  get listed(): AddressRanges {
    if (this.#listedIsStale) {
      const listed = this.#lessExceptions(union(this.#lists.values()));
      if (!sameRanges(listed, this.#listed)) this.#listed = listed;
      this.#listedIsStale = false;
    }
    return this.#listed;
  }

  /** For a value of `listed`. */
  listReason(value: string): Reason {
    const [name] =
      [...this.#lists].find(([, ranges]) => this.#lists.size === 1 || overlaps(ranges, networkOf(value))) ?? [];
    return { scenario: `lists.${name}`, until: Number.POSITIVE_INFINITY };
  }

  /** Each value that `banReasons` may give a reason for, once. */
  bannedValues(): string[] {
    const pieces = [...this.#workOutCuts().pieces.keys()];
    return [...this.holds.values(), ...pieces.filter((piece) => this.holds.of(piece).length === 0)];
  }

  /** Why a whole value is banned. */
  banReasons(value: string): Reason[] {
    const { cut, pieces } = this.#workOutCuts();
    const own = this.#reasons(value, (protects) => !(protects && cut.has(value)));
    const inherited = pieces.get(value)?.flatMap((whole) => this.#reasons(whole, (protects) => protects));
    return inherited ? [...own, ...inherited] : own;
  }

  /** The values, of bans and of lists, that may cover an address. */
  valuesAround(address: Address): string[] {
    const banned = this.holds.around(address);
    const { cut } = this.#workOutCuts();
    const wholes = [...banned.filter((value) => cut.has(value)).map((value) => this.#leftOf(value)), this.listed];
    const pieces = wholes.flatMap((ranges) => [...valuesOf(rangeAround(ranges, address) ?? NO_RANGES)]);
    return [...new Set([...banned, ...pieces.filter((piece) => holds(rangesOf([networkOf(piece)]), address))])];
  }

  #reasons(value: string, counts: (protects: boolean) => boolean): Reason[] {
    return this.holds
      .of(value)
      .filter(({ banner }) => counts(banner.protects))
      .map(({ banner, time }) => ({ scenario: banner.scenario, until: banner.endOf(value, time) }));
  }

  #workOutCuts(): Cuts {
    if (this.#cuts) return this.#cuts;
    const { cut, pieces }: Cuts = { cut: new Set(), pieces: new Map() };
    for (const value of this.holds.values()) {
      if (!this.#hasException(value)) continue;
      cut.add(value);
      for (const piece of valuesOf(this.#leftOf(value))) pieces.set(piece, [...(pieces.get(piece) ?? []), value]);
    }
    this.#cuts = { cut, pieces };
    return this.#cuts;
  }

  #hasException(value: string): boolean {
    const network = networkOf(value);
    return this.#passing.some((ranges) => overlaps(ranges, network));
  }

  #leftOf(value: string): AddressRanges {
    return this.#lessExceptions(rangesOf([networkOf(value)]));
  }

  #lessExceptions(ranges: AddressRanges): AddressRanges {
    return this.#passing.reduce((left, passing) => subtract(left, passing), ranges);
  }
}
