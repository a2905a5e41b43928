import { addressFamily } from './match/address.ts';
import type { ActionRule, FilterRule } from './rules.ts';
import type { ValuePattern } from './values.ts';

/** The actions that apply to a value, and how long its ban lasts. */
export interface Plan {
  /** By `after`, then by name. */
  actions: readonly ActionRule[];
  /** The length of a first offence. 0 if the filter keeps no bans. */
  length: number;
  quorum: number;
}

/** Returns the function that picks a value's plan: `ipv4only` and `ipv6only` make it depend on the address. */
export function planner(rule: FilterRule, patterns: readonly ValuePattern[]): (values: readonly string[]) => Plan {
  const sorted = rule.actions.toSorted((a, b) => a.after - b.after || (a.name < b.name ? -1 : 1));
  const lifetime = sorted.at(-1)?.after || (rule.cluster.lifetime ?? 0);
  const planFor = (family?: 4 | 6): Plan => {
    const actions = sorted.filter((action) => action.family === undefined || action.family === family);
    return { actions, length: actions.at(-1)?.after || lifetime, quorum: rule.cluster.quorum };
  };
  const address = patterns.findIndex((pattern) => pattern.type === 'ip');
  if (address < 0 || sorted.every((action) => action.family === undefined)) {
    const plan = planFor();
    return () => plan;
  }
  const [v4, v6] = [planFor(4), planFor(6)];
  return (values) => (addressFamily(values[address] as string) === 4 ? v4 : v6);
}

/** How long this node bans for an offence. */
export function banLength(rule: FilterRule, plan: Plan, offence: number): number {
  if (!rule.escalate) return plan.length;
  return Math.min(Math.round(plan.length * rule.escalate.factor ** (offence - 1)), longestBan(rule, plan));
}

/** The longest ban that this node follows. */
export function longestBan(rule: FilterRule, plan: Plan): number {
  return Math.max(plan.length, rule.escalate?.max ?? 0);
}
