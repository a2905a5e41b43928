import type { Engine } from '../../engine/engine.ts';
import { normaliseAddress } from '../../engine/match/address.ts';

export interface Banned {
  /** When the last of its bans ends. */
  until: number;
  /** The filter of that ban. */
  filter: string;
}

/** Whether an address is banned on this node, alone, under a mask or in a banned network. It reads no disk, and walks no table. */
export function lookUp({ engine }: { engine: Engine }, text: string): Banned | undefined {
  const address = normaliseAddress(text);
  if (address === undefined) return undefined;
  const now = engine.now();
  let found: Banned | undefined;
  for (const filter of engine.filters.values()) {
    for (const ban of filter.rule.harmless || filter.rule.dryRun ? [] : filter.bansOf(address)) {
      const until = ban.timing().end('all');
      if (until <= (found?.until ?? now)) continue;
      // A protected address gets through a network that is banned around it.
      if ((filter.rule.manual || filter.rule.widens) && filter.judge({ ip: address }).kind !== 'accepted') continue;
      found = { until, filter: filter.rule.name };
    }
  }
  return found;
}
