import type { Ban } from './ban.ts';
import type { Filter } from './filter.ts';
import type { HolderTest, Selection } from './selection.ts';
import { valuesOf } from './values.ts';

/** What a filter holds for one key, as `show` and `flush` report it. */
export interface Summary {
  key: string;
  values: readonly string[];
  matches: number;
  /** Each pending action with its time. Under `duplicate: rerun` a name can repeat. */
  actions: [name: string, due: number][];
  /** The peer ids of those who hold it, with null for this node. Empty unless it is banned here. */
  origins: (string | null)[];
}

/** The keys of a filter that have anyone's matches, a ban or an offence number, as far as they are selected. */
export function selectKeys(
  filter: Filter,
  selection: Pick<Selection, 'includesFilter' | 'includes'> & { holders?: HolderTest },
): Set<string> {
  const keys = new Set<string>();
  const { name, patterns } = filter.rule;
  if (!selection.includesFilter(name)) return keys;
  const { bans, window, offences } = filter;
  const { holders: chosen } = selection;
  const tables = chosen
    ? [bans.all().filter(({ holders }) => holders.some(chosen))]
    : [bans.all(), window.own.rows(), window.peers.rows(), offences.rows()];
  for (const table of tables) {
    for (const { key } of table) if (selection.includes(patterns, valuesOf(key, patterns.length))) keys.add(key);
  }
  return keys;
}

export function describeKey(filter: Filter, key: string, now: number): Summary {
  const bans = filter.bans.of(key).filter((ban) => ban.inForce);
  const holders = bans.flatMap((ban) => ban.holders);
  return {
    key,
    values: valuesOf(key, filter.rule.patterns.length),
    matches: filter.window.times(key, now).length,
    actions: filter.rule.dryRun ? [] : bans.flatMap(pendingActions),
    origins: [...new Set(holders.map((holder) => holder.origin))],
  };
}

function pendingActions(ban: Ban): Summary['actions'] {
  const timing = ban.timing();
  return ban.pending().map((action) => [action.name, timing.due(action)]);
}
