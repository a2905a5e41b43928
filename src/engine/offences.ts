import type { Context } from './context.ts';
import { ExpiringTable } from './expiring-table.ts';
import type { Holder } from './holders.ts';
import { limits } from './limits.ts';
import type { PardonEvent } from './ports.ts';
import type { FilterRule } from './rules.ts';
import { nameValues, valuesOf } from './values.ts';

/** For `escalate`: the highest offence number that one filter has seen for each value. */
export class Offences extends ExpiringTable<'offence'> {
  constructor(
    public rule: FilterRule,
    context: Context,
  ) {
    super('offence', rule.name, limits.rememberedValues, context);
  }

  /** 0 if none is remembered. */
  last(key: string, now: number): number {
    return this.get(key, now)?.data.offence ?? 0;
  }

  /** `forget` runs from the end of the ban. From its start, a ban longer than `forget` could never escalate. */
  note(key: string, ban: Pick<Holder, 'filter' | 'exact' | 'time' | 'end' | 'offence'>): void {
    if (!this.rule.escalate) return;
    const known = this.get(key, ban.time);
    const until = Math.max(ban.end + this.rule.escalate.forget, known?.until ?? 0);
    const offence = Math.max(ban.offence, known?.data.offence ?? 0);
    if (until === known?.until && offence === known.data.offence) return;
    const filter = ban.filter === this.rule.name ? undefined : ban.filter;
    this.set(key, until, { offence, filter, exact: ban.exact === key ? undefined : ban.exact, dry: this.rule.dryRun });
  }

  /** It has the filter and values of the latest ban, so that the nodes which followed that ban take it too. */
  pardonFor(key: string, now: number): PardonEvent | undefined {
    const known = this.get(key, now);
    if (!known) return undefined;
    const { name, patterns } = this.rule;
    const { filter = name, exact = key } = known.data;
    return { filter, values: nameValues(patterns, valuesOf(exact, patterns.length)), end: known.until };
  }
}
