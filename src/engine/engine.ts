import { applyConfig, removeFilter, restoreInto, shiftTimes } from './config-change.ts';
import type { Context } from './context.ts';
import { Filter } from './filter.ts';
import type { HoldOutcome, Release } from './follower.ts';
import { fitsGlob } from './glob.ts';
import type { Source } from './holders.ts';
import { limits } from './limits.ts';
import type { Pattern } from './match/pattern.ts';
import type { BanEvent, Clock, EngineOutput, MatchEvent, NamedValues, PardonEvent, Step } from './ports.ts';
import { type Change, Changes, type StateRecord } from './records.ts';
import type { FilterRule } from './rules.ts';
import { Schedule } from './schedule.ts';
import { TargetPattern } from './targets.ts';
import { sameValues, type ValuePattern } from './values.ts';
import { Widening } from './widening.ts';

export interface EngineInit {
  clock: Clock;
  output: EngineOutput;
  /** This node's peer id, in a cluster. */
  self?: string;
  /** Makes a ban id that this node has never used, whatever became of its disk. */
  newId(): string;
  /** As in `Context`. Call `judgeAgain` when their answers change. */
  voterOf?(node: string): string;
  isAdmin?(node: string): boolean;
}

export interface Rules {
  patterns: ReadonlyMap<string, Pattern>;
  /** One that widens another's bans comes after that one. */
  filters: readonly FilterRule[];
}

/** All the filters of one node, on one clock and one schedule. */
export class Engine {
  readonly #clock: Clock;
  readonly #context: Context;
  #filters = new Map<string, Filter>();
  readonly #widenings = new Map<Filter, Widening>();
  #orphans: StateRecord[] = [];
  #patterns: Rules['patterns'];
  /** Wall time minus monotonic time. It changes only when the wall clock is set. */
  #offset: number;

  constructor(rules: Rules, init: EngineInit) {
    this.#clock = init.clock;
    this.#patterns = rules.patterns;
    this.#offset = init.clock.now() - init.clock.monotonic();
    this.#context = {
      self: init.self ?? '',
      startedAt: init.clock.now(),
      revision: 0,
      schedule: new Schedule(init.clock, () => this.now()),
      changes: new Changes(() => init.output.changed()),
      output: init.output,
      newId: init.newId,
      voterOf: init.voterOf ?? ((node) => node),
      isAdmin: init.isAdmin ?? (() => false),
    };
    for (const rule of rules.filters) {
      this.#filters.set(rule.name, new Filter(rule, patternsOf(rule, rules), this.#context));
    }
  }

  get patterns(): Rules['patterns'] {
    return this.#patterns;
  }

  get filters(): ReadonlyMap<string, Filter> {
    return this.#filters;
  }

  /** Grows whenever a ban may have changed. */
  get revision(): number {
    return this.#context.revision;
  }

  /** For a daemon that joins a cluster or leaves it, with '', while it runs. */
  setSelf(id: string): void {
    this.#context.self = id;
  }

  /**
   * The time to pass to a filter. A step back of the wall clock lengthens nothing. A step forward counts as time that
   * has passed, because that is what it is after a suspend.
   */
  now(): number {
    const now = this.#clock.now();
    const offset = now - this.#clock.monotonic();
    const jump = Math.round(offset - this.#offset);
    this.#offset = offset;
    if (Math.abs(jump) < limits.clockJump) return now;
    if (jump < 0) for (const filter of this.#filters.values()) shiftTimes(filter, jump);
    this.#context.startedAt += jump;
    this.#context.schedule.arm();
    this.#context.output.clockSet?.(jump);
    return now;
  }

  /**
   * Brings stored state back: runs the actions of the bans that stand again, and runs what fell due meanwhile. Returns the number of
   * live bans, by filter name, that this config cannot act on. They stay stored until their end, and come back if a
   * reload brings their filter back.
   */
  restore(records: Iterable<StateRecord>): Map<string, number> {
    const now = this.now();
    for (const record of records) {
      this.#context.changes.reserve(record.serial);
      const filter = this.#filters.get(record.filter);
      if (filter && (record.kind === 'ban' || record.until >= now) && restoreInto(filter, record, now)) continue;
      if (record.until < now) this.#context.changes.discard(record.serial);
      else this.#orphans.push(record);
    }
    for (const filter of this.#filters.values()) this.#applyConfig(filter, now, true);
    const orphans = new Map<string, number>();
    for (const { kind, filter } of this.#orphans)
      if (kind === 'ban') orphans.set(filter, (orphans.get(filter) ?? 0) + 1);
    return orphans;
  }

  /**
   * Takes a new config. The filters named in `handOver` have actions that do something else now, so each of their bans
   * is undone by the old actions and made again by the new.
   */
  reconfigure(rules: Rules, handOver: ReadonlySet<string> = new Set()): void {
    const now = this.now();
    const old = this.#filters;
    this.#filters = new Map();
    this.#patterns = rules.patterns;
    for (const widening of this.#widenings.values()) widening.stop();
    this.#widenings.clear();
    for (const [name, filter] of old) {
      const rule = rules.filters.find((other) => other.name === name);
      if (rule && sameValues(rule.patterns, filter.rule.patterns) && rule.dryRun === filter.rule.dryRun) continue;
      removeFilter(filter, now);
      old.delete(name);
    }
    for (const rule of rules.filters) {
      const patterns = patternsOf(rule, rules);
      const filter = old.get(rule.name) ?? new Filter(rule, patterns, this.#context);
      const restoring = handOver.has(rule.name);
      if (restoring) for (const ban of filter.bans.all()) ban.runEarly((action) => !action.oneshot, 'lift');
      filter.reconfigure(rule, patterns);
      this.#filters.set(rule.name, filter);
      const isNew = !old.has(rule.name);
      if (isNew) this.#orphans = this.#orphans.filter((it) => it.filter !== rule.name || !restoreInto(filter, it, now));
      this.#applyConfig(filter, now, restoring || isNew);
    }
  }

  /** Judges every value again, after a change to what the patterns protect, or to who counts for a quorum. */
  judgeAgain(): void {
    const now = this.now();
    for (const filter of this.#filters.values()) this.#applyConfig(filter, now, false);
  }

  /** Offers a ban from the fleet to each filter that accepts it. Returns the best outcome. */
  hold(origin: string, ban: BanEvent): HoldOutcome | 'unaccepted' {
    const now = this.now();
    const outcomes = this.accepting(origin, ban).map((filter) => filter.follower.hold(origin, ban, now));
    return outcomes.includes('held') ? 'held' : (outcomes[0] ?? 'unaccepted');
  }

  retime(origin: string, ban: BanEvent): void {
    const now = this.now();
    for (const filter of this.accepting(origin, ban)) filter.follower.retime(origin, ban, now);
  }

  release(origin: string, ban: BanEvent, how: Release): void {
    const now = this.now();
    for (const filter of this.accepting(origin, ban)) filter.follower.release(origin, ban, how, now);
  }

  pardon(origin: string, pardon: PardonEvent & { id: string }): void {
    const now = this.now();
    for (const filter of this.accepting(origin, pardon)) filter.follower.pardon(origin, pardon, now);
  }

  peerMatch(origin: string, match: MatchEvent): void {
    const now = this.now();
    for (const filter of this.accepting(origin, match)) filter.peerMatch(origin, match, now);
  }

  /** A peer's values under this node's masks, whether or not any filter here follows them. */
  mask(values: NamedValues): NamedValues {
    return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, this.maskValue(name, value)]));
  }

  maskValue(pattern: string, value: string): string {
    const verdict = this.#patterns.get(pattern)?.judge(value);
    return verdict?.kind === 'accepted' ? verdict.value : value;
  }

  /** The filters that act on an origin's filter. This node's own bans belong to the filter that made them. */
  accepting(origin: string, event: Pick<BanEvent, 'filter' | 'values' | 'harmless' | 'manual'>): Filter[] {
    const isAddressBan = !event.harmless && Object.hasOwn(event.values, 'ip');
    return [...this.#filters.values()].filter(
      (filter) => this.#accepts(filter, origin, event) && (isAddressBan || !filter.rule.cluster.fallback),
    );
  }

  /** The banned addresses for which a filter that widens has blocked a network. None for any other filter. */
  widenedFrom(filter: Filter, network: string): string[] {
    return [...(this.#widenings.get(filter)?.offenders(network).keys() ?? [])];
  }

  /** Blocks and unblocks now what `widen` would in the next turn, for a command that tells of the outcome. */
  settleWidened(): void {
    const now = this.now();
    for (const widening of this.#widenings.values()) widening.wake(now);
  }

  /** The stored bans from the fleet that `hold` has not been offered since the start. */
  unconfirmedBans(): { origin: string; ban: BanEvent }[] {
    const found = [];
    for (const filter of this.#filters.values()) {
      for (const { holders } of filter.bans.all()) {
        for (const holder of holders) {
          if (holder.confirmed || holder.origin === null) continue;
          found.push({ origin: holder.origin, ban: { ...filter.eventOf(holder), filter: holder.filter } });
        }
      }
    }
    return found;
  }

  /** Ends the bans that are unconfirmed. */
  releaseUnconfirmed(): void {
    const now = this.now();
    for (const { bans } of this.#filters.values()) {
      for (const ban of bans.all()) bans.lift(ban, (holder) => !holder.confirmed, now, 'untrusted');
    }
  }

  /** This node's live bans that the fleet should have. */
  *sharedBans(): Generator<{ ban: BanEvent; fromBacklog: boolean }> {
    for (const filter of this.#filters.values()) {
      if (!filter.rule.cluster.share) continue;
      for (const { holders } of filter.bans.all()) {
        const own = holders.find(({ origin, sharedEnd }) => origin === null && sharedEnd > 0);
        if (own) yield { ban: filter.eventOf(own), fromBacklog: own.backlogFrom !== undefined };
      }
    }
  }

  /** Whether the ban that a step was for still stands, and an action of it has run and is not yet undone. */
  stands({ filter, key, sequence, time }: Step, action: string): boolean {
    const bans = this.#filters.get(filter.name)?.bans.of(key) ?? [];
    return bans.some((ban) => ban.sequence === sequence && ban.since === time && ban.ran.includes(action));
  }

  takeChanges(): Iterable<Change> {
    return this.#context.changes.take();
  }

  /** Runs the pending `onexit` actions. The bans stay stored, and nothing more falls due. */
  stop(): void {
    this.#context.schedule.stop();
    for (const { rule, bans } of this.#filters.values()) {
      if (!rule.actions.some((action) => action.onexit)) continue;
      for (const ban of bans.all()) ban.runEarly((action) => action.onexit, 'exit');
    }
  }

  #accepts({ rule }: Filter, origin: string, { filter: name, manual }: Pick<Source, 'filter' | 'manual'>): boolean {
    if (manual || rule.manual) return manual !== undefined && rule.manual === true && rule.cluster.share;
    if (rule.dryRun || rule.widens) return false;
    if (origin === this.#context.self) return rule.name === name;
    const lists = ({ cluster }: FilterRule): boolean =>
      cluster.accept.some((glob) => glob === name || fitsGlob(glob, name));
    if (!rule.cluster.fallback) return lists(rule);
    return lists(rule) && ![...this.#filters.values()].some((other) => other.rule !== rule && lists(other.rule));
  }

  #applyConfig(filter: Filter, now: number, restoring: boolean): void {
    const source = filter.rule.widens && this.#filters.get(filter.rule.widens.filter);
    const widening = source && new Widening(source, filter);
    if (widening) {
      this.#widenings.get(filter)?.stop();
      this.#widenings.set(filter, widening);
      widening.start(now);
    }
    applyConfig(filter, {
      now,
      restoring,
      accepts: (holder) => holder.origin === null || this.#accepts(filter, holder.origin, holder),
    });
    widening?.wake(now);
  }
}

/** The patterns as one filter sees them. */
export function patternsFor(rule: FilterRule, patterns: Rules['patterns']): Rules['patterns'] {
  return new Map(
    [...patterns].map(([name, pattern]) => [name, rule.unprotected?.includes(name) ? pattern.unprotected : pattern]),
  );
}

function patternsOf(rule: FilterRule, rules: Rules): ValuePattern[] {
  if (rule.manual || rule.widens) return [new TargetPattern(rules.patterns.get('ip'))];
  const patterns = patternsFor(rule, rules.patterns);
  return rule.patterns.map((name) => patterns.get(name) as Pattern);
}
