import type { Engine } from '../../engine/engine.ts';
import type { Filter } from '../../engine/filter.ts';
import type { ActionQueue } from '../actions/queue.ts';

/** The filters that `status` tells of. Every firewall brings one for manual bans, which is left out until it is used. */
export function listedFilters({ engine, queue }: { engine: Engine; queue: Pick<ActionQueue, 'attempts'> }): Filter[] {
  const isUsed = ({ rule, bans }: Filter): boolean =>
    bans.size > 0 || rule.actions.some(({ name }) => queue.attempts.health.has(`${rule.name}.${name}`));
  return [...engine.filters.values()].filter((filter) => !filter.rule.manual || isUsed(filter));
}

/** A trial that is forgotten must not pass for protection. It is a problem unless `follow` or a list blocks someone. */
export function dryRunReport(
  engine: Engine,
  hasBlockList: boolean,
  isShutOut = false,
): { problems: string[]; warnings: string[] } {
  const rules = [...engine.filters.values()].map(({ rule }) => rule);
  const banning = rules.filter((rule) => !rule.manual && !rule.widens && !rule.cluster.fallback && !rule.harmless);
  if (banning.length === 0 || !banning.every((rule) => rule.dryRun)) return { problems: [], warnings: [] };
  const said = ['every filter that bans has "dry_run", so nothing in the logs of this node gets anyone banned'];
  const blocks = hasBlockList || (!isShutOut && rules.some((rule) => rule.cluster.fallback));
  return blocks ? { problems: [], warnings: said } : { problems: said, warnings: [] };
}
