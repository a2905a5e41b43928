import type { Pattern } from '../../engine/match/pattern.ts';
import { systemClock } from '../clock.ts';
import type { Config } from '../config/config.ts';
import { type PassingList, protectPatterns } from '../config/protect-patterns.ts';
import { union } from '../plugin-api/ranges.ts';
import { originsOf } from './origin.ts';
import { Source } from './source.ts';
import { StoredCopies } from './stored-copies.ts';

/**
 * For `replay` and `test-filter`: tells the patterns of `proxies`, and of the allow and proxy lists as a daemon would
 * have them at its start. It fetches nothing and stores nothing. Returns warnings about the lists that it lacks.
 */
export async function protectOffline(config: Config, patterns: ReadonlyMap<string, Pattern>): Promise<string[]> {
  const stored = new StoredCopies(config.stateDirectory);
  const copies = { read: (name: string) => stored.read(name), async write() {} };
  const init = { clock: systemClock, log: { info() {}, warn() {} }, copies, random: Math.random };
  const lists: PassingList[] = [];
  const warnings: string[] = [];
  for (const list of config.lists ?? []) {
    if (list.as === 'block') continue;
    const sources = originsOf(list, systemClock).map((origin) => new Source(list, origin, init));
    for (const source of sources) {
      await source.load();
      const cause = source.failure?.message ?? 'the daemon has stored no copy that this user can read';
      if (!source.copy) warnings.push(source.describe(`it is left out: ${cause}`));
    }
    lists.push({ name: list.name, as: list.as, ranges: union(sources.flatMap(({ copy }) => copy?.ranges ?? [])) });
  }
  protectPatterns(patterns.values(), { entries: [], proxies: config.proxies ?? [], lists });
  return warnings;
}
