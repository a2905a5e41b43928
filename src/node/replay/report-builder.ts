import type { BanChange, EngineOutput, NamedValues } from '../../engine/ports.ts';
import type { FilterRule } from '../../engine/rules.ts';
import { nameValues } from '../../engine/values.ts';
import { iso } from '../clock.ts';
import { limits } from '../limits.ts';

export interface FilterReport {
  name: string;
  hits: number;
  regexes: { regex: string; hits: number }[];
  ignored: number;
  unreadable: number;
  bans: number;
  /** The running daemon would only record these bans. */
  dry_run?: true;
}

export interface WouldBeBan {
  filter: string;
  values: NamedValues;
  time: string;
  /** Null for a filter with no delayed action. */
  until: string | null;
  offence: number;
  extensions: number;
}

export interface IgnoredValue {
  filter: string;
  values: NamedValues;
  rule: string;
  hits: number;
}

/** Collects the hits, bans and ignored values of a replay from the engine's output. */
export class ReportBuilder implements EngineOutput {
  readonly filters: FilterReport[];
  readonly bans = new Map<number, WouldBeBan>();
  readonly ignoredValues = new Map<string, IgnoredValue>();
  overflowed = false;

  constructor(private readonly rules: readonly FilterRule[]) {
    this.filters = rules.map(({ name, match, dryRun }) => {
      const regexes = match.type === 'regex' ? match.regex.map((regex) => ({ regex, hits: 0 })) : [];
      return { name, hits: 0, regexes, ignored: 0, unreadable: 0, bans: 0, ...(dryRun && { dry_run: true }) };
    });
  }

  of(filter: number): FilterReport {
    return this.filters[filter] as FilterReport;
  }

  hit(filter: number, regex: number, count: number): void {
    const report = this.of(filter);
    const perRegex = report.regexes[regex];
    report.hits += count;
    if (perRegex) perRegex.hits += count;
  }

  ignored(index: number, exact: readonly string[], rule: string): void {
    const { name: filter, patterns } = this.rules[index] as FilterRule;
    const key = JSON.stringify([filter, exact]);
    const row = this.ignoredValues.get(key) ?? { filter, values: nameValues(patterns, exact), rule, hits: 0 };
    this.of(index).ignored++;
    if (row.hits++ === 0) this.#list(this.ignoredValues, key, row);
  }

  banChanged({ kind, serial, filter, values, time, until: end, offence }: BanChange): void {
    const until = end === null ? null : iso(end);
    const known = this.bans.get(serial);
    if (kind === 'extend' && known) Object.assign(known, { until, extensions: known.extensions + 1 });
    if (kind !== 'start') return;
    const index = this.rules.findIndex((rule) => rule.name === filter);
    this.of(index).bans++;
    const named = nameValues((this.rules[index] as FilterRule).patterns, values);
    this.#list(this.bans, serial, { filter, values: named, time: iso(time), until, offence, extensions: 0 });
  }

  wouldBan(change: BanChange): void {
    this.banChanged(change);
  }

  run(): void {}
  changed(): void {}
  publish(): void {}
  lift(): void {}
  shareMatch(): void {}

  #list<Key, Row>(rows: Map<Key, Row>, key: Key, row: Row): void {
    if (rows.size < limits.replayRows) rows.set(key, row);
    else this.overflowed = true;
  }
}
