import type { Engine } from '../../engine/engine.ts';
import type { Filter } from '../../engine/filter.ts';
import type { LineBytes } from '../../engine/match/line.ts';
import type { Matcher } from '../../engine/match/matcher.ts';
import type { Match } from '../../engine/match/results.ts';
import { Scanner } from '../../engine/match/scanner.ts';
import { longestBan } from '../../engine/plan.ts';
import type { Clock } from '../../engine/ports.ts';
import type { FilterRule } from '../../engine/rules.ts';
import { keyOf } from '../../engine/values.ts';
import { limits } from '../limits.ts';
import { quoteList } from '../log/escape.ts';
import type { Logger } from '../log/logger.ts';
import { Throttle } from '../log/throttle.ts';
import type { BacklogDetails } from '../plugin-api/backlog.ts';
import { ProxyWatch } from '../presets/proxy-watch.ts';
import type { Saver } from '../store/saver.ts';
import { describeFormatWarning } from './format-warning.ts';
import { HiddenClients } from './hidden-clients.ts';

export interface FilterFeedInit {
  clock: Clock;
  log: Logger;
  engine: Engine;
  saver: Pick<Saver, 'note'>;
}

/** Lines that a filter saw and did not count. */
export interface PassedOver {
  ignored: number;
  unreadable: number;
}

/** A match of one log's backlog that waits for those of the stream's other logs. */
interface WaitingMatch {
  filter: Filter;
  match: Match;
  line: string;
  time: number;
  /** The latest time in its log so far. Sorting by this merges the logs and keeps each in its own order. */
  order: number;
}

/** Takes one stream's lines to its filters, and keeps the counts and evidence that this gives. */
export class FilterFeed {
  bytes = 0;
  tooLong = 0;
  lastLine: number | undefined;
  readonly passedOver = new Map<string, PassedOver>();
  /** About the filters whose presets cannot read the lines, or that see a proxy in place of the clients. */
  warnings: string[] = [];
  #filters: Filter[] = [];
  #hidden: HiddenClients[] = [];
  #proxyWatches = new Map<string, ProxyWatch>();
  #scanner: Scanner | undefined;
  /** Both clocks are read once for a block, not for each match. */
  #now = 0;
  #monotonic = 0;
  #details: BacklogDetails | undefined;
  #waiting: WaitingMatch[] = [];
  #order = 0;
  readonly #matchLog: Throttle;
  readonly #complaints: Throttle;

  constructor(
    private readonly stream: string,
    private readonly init: FilterFeedInit,
  ) {
    this.#matchLog = new Throttle(init.clock, 100, 10_000);
    this.#complaints = new Throttle(init.clock, 3, 600_000);
  }

  /** The engine must already have these filters. */
  configure(rules: readonly FilterRule[], matchers: ReadonlyMap<string, Matcher>): void {
    this.#filters = rules.map((rule) => this.init.engine.filters.get(rule.name) as Filter);
    const counts = rules.map(({ name }) => this.passedOver.get(name) ?? { ignored: 0, unreadable: 0 });
    this.passedOver.clear();
    this.warnings = [];
    this.#hidden = rules.map(() => new HiddenClients());
    const watches = rules.map((rule) => new ProxyWatch(rule, matchers.get(rule.name) as Matcher));
    this.#proxyWatches = new Map(rules.map(({ name }, index) => [name, watches[index] as ProxyWatch]));
    for (const [index, { name }] of rules.entries()) this.passedOver.set(name, counts[index] as PassedOver);
    this.#scanner = new Scanner(
      rules.map((rule) => matchers.get(rule.name) as Matcher),
      {
        match: (index, match, _text, line) => {
          this.#hidden[index]?.matched();
          this.#match(this.#filters[index] as Filter, match, line);
        },
        ignored: (index, exact, rule) => {
          (counts[index] as PassedOver).ignored++;
          this.#hidden[index]?.ignored(exact, rule);
          watches[index]?.ignored(exact, this.#now);
          if (!this.init.log.shows('DEBUG')) return;
          this.init.log.debug(`${rules[index]?.name}: ignored ${quoteList(exact)}: ${rule}`);
        },
        unreadable: (index, reason, line) => {
          (counts[index] as PassedOver).unreadable++;
          const more = this.#complaints.admit();
          if (more === undefined) return;
          this.init.log.warn(`${rules[index]?.name}: skipped a line (${reason}): ${line().slice(0, 200)}${more}`);
        },
        tooLong: () => this.skipped(),
      },
    );
  }

  write(block: Buffer, details?: BacklogDetails): void {
    if (block.length > 0) this.#scan(block, details);
    if (details?.more || this.#waiting.length === 0) return;
    const merged = this.#waiting.sort((one, other) => one.order - other.order);
    this.#waiting = [];
    for (const { filter, match, line, time } of merged) this.#count(filter, match, () => line, time);
  }

  mayMatch(block: Buffer, source: string): boolean {
    return this.#scanner?.mayMatch(block, source) ?? true;
  }

  #scan(block: Buffer, details?: BacklogDetails): void {
    this.#order = 0;
    this.#now = this.lastLine = this.init.engine.now();
    this.#monotonic = this.init.clock.monotonic();
    this.#details = details;
    this.bytes += block.length;
    this.#scanner?.scan(block, details?.source);
    this.#noteWarnings();
  }

  #noteWarnings(): void {
    const found = this.#scanner?.formatWarnings ?? [];

    const known = this.warnings;
    this.warnings = this.#filters.flatMap(({ rule }, index) => {
      const warning = found[index];
      if (warning) return describeFormatWarning(rule.name, warning);
      return this.#proxyWatches.get(rule.name)?.warning(this.#now) ?? this.#hidden[index]?.warning(rule.name) ?? [];
    });
    for (const warning of this.warnings) if (!known.includes(warning)) this.init.log.warn(warning);
  }

  skipped(): void {
    this.tooLong++;
    const more = this.#complaints.admit();
    if (more !== undefined) this.init.log.warn(`stream ${this.stream}: skipped a line that is too long${more}`);
  }

  #match(filter: Filter, match: Match, line: LineBytes): void {
    const details = this.#details;
    if (details?.replayed && filter.remembers) return;
    const dated = details?.timeOf?.(line) ?? details?.time;
    const time = Math.min(dated ?? this.#now, this.#now);
    if (details?.more) {
      if (dated !== undefined) this.#order = Math.max(this.#order, time);
      this.#waiting.push({ filter, match, line: line.text(), time, order: this.#order });
    } else this.#count(filter, match, line.text, time);
  }

  #count(filter: Filter, match: Match, line: () => string, time: number): void {
    const now = this.#now;
    const { triggers } = filter.counts;
    const outcome = filter.match(match, time, now);
    if (filter.counts.triggers > triggers) this.#proxyWatches.get(filter.rule.name)?.triggered(match, line, now);
    if (outcome === 'skipped') return;
    const { rule } = filter;
    const more = this.init.log.shows('INFO') ? this.#matchLog.admit(this.#monotonic) : undefined;
    if (more !== undefined) this.init.log.info(`${rule.name}: match ${quoteList(match.values)}${more}`);
    if (outcome !== 'evidence' || !filter.remembers) return;
    // The line is kept a day longer than the ban, which may be extended, or asked about after it has expired.
    const until = now + rule.retryperiod + longestBan(rule, filter.bans.plan(match.values)) + 86_400_000;
    const whole = line();
    // Through a Buffer, because a slice would keep the whole line in memory.
    const text = whole.length > limits.noteLength ? Buffer.from(whole.slice(0, limits.noteLength)).toString() : whole;
    this.init.saver.note({ kind: 'line', filter: rule.name, key: keyOf(match.values), time, until, text });
  }
}
