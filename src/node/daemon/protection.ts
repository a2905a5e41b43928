import type { Engine } from '../../engine/engine.ts';
import type { Protected } from '../../engine/match/ignores.ts';
import { isLinkLocal } from '../../engine/match/network.ts';
import type { Pattern } from '../../engine/match/pattern.ts';
import { type PassingList, protectPatterns, rangesOfTargets } from '../config/protect-patterns.ts';
import type { AddressRanges } from '../plugin-api/api.ts';
import { countRanges, NO_RANGES, sameRanges, subtract } from '../plugin-api/ranges.ts';
import type { Firewalls } from '../plugins/firewalls.ts';

export interface ProtectionChange {
  /** The addresses and networks that are newly protected, or the name of the list that has such. */
  gained: readonly string[];
  lost: boolean;
  /** Whether the engine has judged its bans again, and so may have dropped some. */
  judged: boolean;
}

export interface ProtectionInit {
  engine: Engine;
  firewalls?: Pick<Firewalls, 'letThrough' | 'proxies'>;
  /** Something is no longer protected, or newly so. The fleet's bans must be judged again. */
  changed(change: ProtectionChange): void;
}

/** Gathers what must never be banned from all who know of such addresses, and keeps the patterns and firewalls told. */
export class Protection {
  readonly #bySource = new Map<string, readonly Protected[]>();
  readonly #lists = new Map<string, PassingList>();
  #proxies: readonly string[] = [];
  #allProxies = NO_RANGES;

  constructor(private readonly init: ProtectionInit) {}

  /**
   * For a start or a reload, which judges every value anyway. Call it before the engine uses the patterns. The sources
   * that it does not name stay as they are, and so does the key `proxies` if that is left out.
   */
  configure(
    sources: Readonly<Record<string, readonly Protected[]>>,
    patterns: ReadonlyMap<string, Pattern>,
    proxies = this.#proxies,
  ): void {
    for (const [source, entries] of Object.entries(sources)) this.#set(source, entries);
    this.#proxies = proxies;
    const { ignore = [], ignorecidr = [] } = patterns.get('ip')?.rule ?? {};
    this.#letThrough('config', rangesOfTargets([...ignore, ...ignorecidr, ...proxies]));
    this.#apply(patterns);
  }

  /** Replaces what one source protects, and ends the bans of whatever is new in it. */
  update(source: string, entries: readonly Protected[]): void {
    const before = new Set(this.#bySource.get(source)?.map(({ target }) => target));
    const after = new Set(entries.map(({ target }) => target));
    const gained = [...after].filter((target) => !before.has(target));
    const lost = [...before].filter((target) => !after.has(target));
    if (gained.length + lost.length === 0) return;
    this.#set(source, entries);
    // Judging every ban again is slow, and on a host of containers addresses come and go all day.
    const judged =
      gained.some((target) => this.#mayBeBanned(target)) || lost.some((target) => this.#mayHaveHeldBackMask(target));
    this.#takeEffect({ gained, lost: lost.length > 0, judged });
  }

  /** The same for a list `as: allow` or `as: proxy`. Without a list, it removes the one of that name. */
  updateList(name: string, list: PassingList | undefined): void {
    const old = this.#lists.get(name);
    const [before, after] = [old?.ranges ?? NO_RANGES, list?.ranges ?? NO_RANGES];
    if (old?.as === list?.as && sameRanges(before, after)) return;
    if (list) this.#lists.set(name, list);
    else this.#lists.delete(name);
    this.#letThrough(`list ${name}`, after);
    const gained = countRanges(subtract(after, before)) > 0 ? [name] : [];
    this.#takeEffect({ gained, lost: countRanges(subtract(before, after)) > 0, judged: true });
  }

  #set(source: string, entries: readonly Protected[]): void {
    this.#bySource.set(source, entries);
    this.#letThrough(source, rangesOfTargets(entries.map(({ target }) => target)));
  }

  #letThrough(source: string, ranges: AddressRanges): void {
    void this.init.firewalls?.letThrough(source, countRanges(ranges) > 0 ? ranges : undefined);
  }

  #takeEffect(change: ProtectionChange): void {
    const { engine, changed } = this.init;
    this.#apply(engine.patterns);
    if (change.judged) engine.judgeAgain();
    changed(change);
  }

  #mayBeBanned(target: string): boolean {
    return target.includes('/') || [...this.init.engine.filters.values()].some((it) => it.bansOf(target).length > 0);
  }

  /** A neighbour of a protected address is banned alone, and gets its mask back when the protection goes. */
  #mayHaveHeldBackMask(target: string): boolean {
    const [address = ''] = target.split('/');
    return !isLinkLocal(address) && [...this.init.engine.patterns.values()].some((it) => it.networkOf(address));
  }

  #apply(patterns: ReadonlyMap<string, Pattern>): void {
    const entries = [...this.#bySource.values()].flat();
    const lists = [...this.#lists.values()];
    const allProxies = protectPatterns(patterns.values(), { entries, proxies: this.#proxies, lists });
    if (!sameRanges(allProxies, this.#allProxies)) this.init.firewalls?.proxies(allProxies);
    this.#allProxies = allProxies;
  }
}
