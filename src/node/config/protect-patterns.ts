import { bitsOf } from '../../engine/match/address.ts';
import { type AddressSet, PROXY_RULE, type Protected } from '../../engine/match/ignores.ts';
import { parseTarget } from '../../engine/match/network.ts';
import type { Pattern } from '../../engine/match/pattern.ts';
import type { AddressRanges } from '../plugin-api/api.ts';
import { countRanges, overlaps, rangesOf, subtract, union } from '../plugin-api/ranges.ts';

/** What a list `as: allow` or `as: proxy` holds. */
export interface PassingList {
  name: string;
  as: 'allow' | 'proxy';
  ranges: AddressRanges;
}

/** All that must never be banned, beside a pattern's own ignores. */
export interface Protections {
  entries: readonly Protected[];
  /** The key `proxies`. */
  proxies: readonly string[];
  lists: readonly PassingList[];
}

/** Tells the patterns what is protected and which addresses are proxies. Returns all the proxies. */
export function protectPatterns(patterns: Iterable<Pattern>, { entries, proxies, lists }: Protections): AddressRanges {
  const all = [...proxies.map((target) => ({ target, rule: `${PROXY_RULE} ${target}` })), ...entries];
  const sets = lists.map(({ name, as, ranges }) => ({
    rule: `${as === 'proxy' ? PROXY_RULE : as}: list ${name}`,
    ...setOf(ranges),
  }));
  const proxyLists = lists.filter(({ as }) => as === 'proxy').map(({ ranges }) => ranges);
  const allProxies = union([rangesOfTargets(proxies), ...proxyLists]);
  const proxySet = countRanges(allProxies) > 0 ? setOf(allProxies) : undefined;
  for (const pattern of patterns) pattern.protect(all, sets, proxySet);
  return allProxies;
}

/** Texts that are no address or network are passed over. */
export function rangesOfTargets(targets: readonly string[]): AddressRanges {
  return rangesOf(targets.flatMap((target) => parseTarget(target) ?? []));
}

function setOf(ranges: AddressRanges): AddressSet {
  return {
    overlaps: (network) => overlaps(ranges, network),
    holds: (network) =>
      overlaps(ranges, network) &&
      (network.length === bitsOf(network.base) || countRanges(subtract(rangesOf([network]), ranges)) === 0),
  };
}
