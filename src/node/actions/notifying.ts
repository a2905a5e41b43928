import { hostname } from 'node:os';
import type { Engine } from '../../engine/engine.ts';
import type { Holder } from '../../engine/holders.ts';
import { keyOf, listValues } from '../../engine/values.ts';
import type { FilterConfig } from '../config/config.ts';
import type { Trigger } from '../plugin-api/api.ts';
import type { Notifying } from '../plugin-api/built-in.ts';
import type { Action } from './action.ts';

export interface NotifyingNeeds {
  engine: Pick<Engine, 'filters'>;
  fleet?: { nameOf(origin: string | null): string };
}

/** The same action, whose triggers also say who made the ban and how long it lasts. */
export function notifying(action: Action, filter: FilterConfig, needs: NotifyingNeeds): Action {
  const { after, scope } = action.config;
  const bans = !filter.harmless && filter.actions.some((other) => other.after > 0);

  /** Of the holders that make this action run, the one that lasts longest. */
  const holderOf = ({ values, time }: Trigger): Holder | undefined => {
    const key = keyOf(listValues(filter.patterns, values) ?? []);
    const standing = needs.engine.filters.get(filter.name)?.bans.of(key) ?? [];
    const holders = standing.find(({ since }) => since === time)?.holders ?? [];
    const inScope = holders.filter(({ origin }) => scope === 'all' || (scope === 'local') === (origin === null));
    return inScope.sort((a, b) => b.end - a.end)[0];
  };

  const described = (trigger: Trigger): Notifying => {
    const { fleet } = needs;
    const named = fleet?.nameOf(null);
    // A node that its own `peers` leave out has no name there.
    const node = named === undefined || named === 'self' ? hostname() : named;
    const holder = holderOf(trigger);
    const origin = holder?.origin && fleet ? fleet.nameOf(holder.origin) : node;
    if (!bans) return { ...trigger, event: 'trigger', node, origin };
    if (!holder) return { ...trigger, event: after > 0 ? 'unban' : 'ban', node, origin };
    return { ...trigger, event: 'ban', node, origin, length: holder.end - holder.time, until: holder.end };
  };

  return { ...action, run: (trigger) => action.run(described(trigger)) };
}
