import type { Filter } from '../../engine/filter.ts';
import type { EngineOutput, NamedValues } from '../../engine/ports.ts';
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

/** Listens to the engine, and counts. */
export class Tally implements EngineOutput {
  readonly filters: FilterReport[];
  readonly bans = new Map<string, WouldBeBan>();
  readonly ignoredValues = new Map<string, IgnoredValue>();
  overflowed = false;

  constructor(
    private readonly rules: readonly FilterRule[],
    private readonly filterNamed: (name: string) => Filter,
  ) {
    this.filters = rules.map(({ name, match }) => {
      const regexes = match.type === 'regex' ? match.regex.map((regex) => ({ regex, hits: 0 })) : [];
      return { name, hits: 0, regexes, ignored: 0, unreadable: 0, bans: 0 };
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

  readonly run: EngineOutput['run'] = ({ filter, values, time, remembered }) => {
    if (remembered) return;
    this.#addBan(`${this.bans.size}`, filter.name, values, { time: iso(time), until: null, offence: 1 });
  };

  readonly publish: EngineOutput['publish'] = ({ id, filter, values, time, end, offence }) => {
    const known = this.bans.get(id);
    const judged = known ? undefined : this.filterNamed(filter).judge(values);
    if (known) Object.assign(known, { until: iso(end), extensions: known.extensions + 1 });
    else if (judged?.kind === 'accepted')
      this.#addBan(id, filter, judged.values, { time: iso(time), until: iso(end), offence });
  };

  changed(): void {}
  withdraw(): void {}
  shareMatch(): void {}

  #addBan(
    id: string,
    filter: string,
    values: readonly string[],
    terms: Pick<WouldBeBan, 'time' | 'until' | 'offence'>,
  ): void {
    const index = this.rules.findIndex((rule) => rule.name === filter);
    this.of(index).bans++;
    const named = nameValues((this.rules[index] as FilterRule).patterns, values);
    this.#list(this.bans, id, { filter, values: named, ...terms, extensions: 0 });
  }

  #list<Row>(rows: Map<string, Row>, key: string, row: Row): void {
    if (rows.size < limits.replayRows) rows.set(key, row);
    else this.overflowed = true;
  }
}
