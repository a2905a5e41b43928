import type { Ban } from './ban.ts';
import { BanTable } from './ban-table.ts';
import type { Context } from './context.ts';
import { Follower } from './follower.ts';
import type { Holder } from './holders.ts';
import { limits } from './limits.ts';
import { LinePairs } from './line-pairs.ts';
import { isLinkLocal } from './match/network.ts';
import type { Match } from './match/results.ts';
import { MissedBans } from './missed-bans.ts';
import { Offences } from './offences.ts';
import { banLength, longestBan, planner } from './plan.ts';
import type { BanEvent, MatchEvent, NamedValues } from './ports.ts';
import type { FilterRule } from './rules.ts';
import {
  type Judgement,
  judge,
  keyOf,
  listValues,
  nameValues,
  type ValuePattern,
  type Values,
  valuesOf,
} from './values.ts';
import { Window } from './window.ts';

/** What a match did. `evidence` is one of the first few that lead to a ban, so its line is worth keeping. */
export type MatchOutcome = 'skipped' | 'counted' | 'evidence';

/** One filter at work: it counts matches, and turns them into bans. Its `follower` does that for the fleet's bans. */
export class Filter {
  readonly window: Window;
  readonly bans: BanTable;
  readonly offences: Offences;
  readonly follower = new Follower(this);
  readonly counts = { matches: 0, triggers: 0, refused: 0 };
  readonly #missed = new MissedBans();
  #pairs: LinePairs;

  constructor(
    public rule: FilterRule,
    public patterns: readonly ValuePattern[],
    readonly context: Context,
  ) {
    this.#pairs = new LinePairs(rule.match);
    this.window = new Window(rule, context);
    this.bans = new BanTable(rule, planner(rule, patterns), context);
    this.offences = new Offences(rule, context);
  }

  /** Takes a new rule of the same name and pattern names. */
  reconfigure(rule: FilterRule, patterns: readonly ValuePattern[]): void {
    if (JSON.stringify(rule.match) !== JSON.stringify(this.rule.match)) this.#pairs = new LinePairs(rule.match);
    this.rule = this.window.rule = this.bans.rule = this.offences.rule = rule;
    this.patterns = patterns;
    this.bans.plan = planner(rule, patterns);
  }

  /** Whether a match leaves anything behind that a restart brings back. */
  get remembers(): boolean {
    const { retry, cluster, actions } = this.rule;
    return retry > 1 || cluster.lifetime !== undefined || actions.some((action) => action.after > 0);
  }

  judge(named: NamedValues): Judgement {
    const texts = listValues(this.rule.patterns, named);
    if (texts) return judge(this.patterns, texts);
    return { kind: 'invalid', pattern: this.rule.patterns.find((name) => !Object.hasOwn(named, name)) as string };
  }

  /** The bans of an address in its one spelling, alone, under a mask or in a banned network. It walks no table. */
  bansOf(address: string): Ban[] {
    const networks = this.patterns.flatMap((pattern) => pattern.networkOf(address) ?? []);
    return [address, ...networks, ...this.bans.networksAround(address)].flatMap((value) =>
      this.bans.withAddress(value),
    );
  }

  match(match: Match, time: number, now: number): MatchOutcome {
    const { name, retry, duplicate, cluster, patterns } = this.rule;
    const key = keyOf(match.values);
    if (this.window.wasFlushed(key, time, now)) return 'skipped';
    const count = this.#pairs.count(match, key, time);
    const banned = (this.bans.current(key, now)?.localHolder ?? this.#missed.at(key, time, now)) !== undefined;
    if (count === 0 || (banned && duplicate === 'ignore')) return 'skipped';
    if (time < now) this.window.own.keepUntil = this.offences.keepUntil = now + limits.backlogPause;
    this.counts.matches += count;
    const total = retry === 1 ? 1 : this.window.add(key, match.exact, time, count, banned);
    if (cluster.sharedCount && cluster.share && !match.exact.some(isLinkLocal)) {
      for (let left = Math.min(count, retry); left > 0; left--) {
        this.context.output.shareMatch({ filter: name, values: nameValues(patterns, match.exact), time });
      }
    }
    if (total >= retry) this.trigger(match, time, now);
    else if (cluster.sharedCount) this.#countWithFleet(key, now);
    const isEvidence = total >= retry || total < limits.evidenceLines;
    return isEvidence && !banned ? 'evidence' : 'counted';
  }

  peerMatch(origin: string, match: MatchEvent, now: number): void {
    const judged = this.rule.cluster.sharedCount ? this.follower.judge(origin, match.values) : undefined;
    if (judged?.kind !== 'accepted') return;
    const key = keyOf(judged.values);
    if (this.rule.duplicate === 'ignore' && this.bans.current(key, now)?.localHolder) return;
    this.window.addFromPeer(key, origin, match.time, now);
    this.#countWithFleet(key, now);
  }

  /** Obeys `duplicate`. `fleet` says that others' matches were needed, and who had the newest. */
  trigger({ values, exact }: Values, time: number, now: number, fleet?: 'newest' | 'not-newest'): void {
    const key = keyOf(values);
    const plan = this.bans.plan(values);
    const ban = this.bans.current(key, now);
    const earlier = ban?.localHolder;
    this.window.erase(key, time, now, earlier !== undefined);
    if (earlier && this.rule.duplicate === 'ignore') return;
    this.counts.triggers++;
    if (plan.length === 0) {
      const { actions } = plan;
      const step = { filter: this.rule, key, values, sequence: 0, time, actions, remembered: false };
      if (actions.length > 0) {
        const { output, changes } = this.context;
        if (!this.rule.dryRun) output.run({ ...step, cause: 'trigger' });
        output[this.rule.dryRun ? 'wouldBan' : 'banChanged']?.({
          kind: 'start',
          serial: changes.nextSerial(),
          filter: this.rule.name,
          values,
          time,
          until: null,
          offence: 1,
          cause: 'trigger',
        });
        this.bans.tell(
          'new',
          { id: this.context.newId(), origin: null, filter: this.rule.name, time, end: null },
          values,
        );
      }
    } else if (ban && earlier && this.rule.duplicate === 'extend') {
      earlier.time = Math.max(earlier.time, time);
      earlier.end = earlier.time + banLength(this.rule, plan, earlier.offence);
      this.bans.tell('extended', earlier, values);
      this.announce(earlier, values);
      ban.report('extend', time, 'trigger');
      if (earlier.quiet && fleet === undefined) {
        earlier.quiet = false;
        ban.settle(now, 'trigger');
      } else {
        // Everything has only moved later, which the ban finds out when it wakes at its old time.
        this.context.changes.write(ban);
        this.bans.watcher?.(ban, 'trigger');
      }
    } else if (this.hasRoom()) {
      const extended = this.rule.duplicate === 'extend' ? this.#missed.at(key, time, now) : undefined;
      const offence = extended?.offence ?? this.#nextOffence(key, time);
      const holder: Holder = {
        id: this.context.newId(),
        origin: null,
        filter: this.rule.name,
        exact: exact === values ? key : keyOf(exact),
        time,
        end: time + banLength(this.rule, plan, offence),
        sharedEnd: exact.some(isLinkLocal) ? -1 : 0,
        offence,
        quiet: fleet === 'not-newest',
        confirmed: true,
      };
      if (holder.end <= now) {
        this.offences.note(key, holder);
        this.#missed.set(key, holder);
        return;
      }
      if (time < now && time < this.context.startedAt) holder.backlogFrom = time;
      this.bans.tell('new', holder, values);
      this.announce(holder, values);
      // At the line's own time, so that delayed actions which are due by now follow the immediate ones.
      this.bans.attach(holder, values, time).settle(time, 'trigger');
    }
  }

  /** Notes the offence of a new or longer local ban, and tells the fleet. */
  announce(holder: Holder, values: readonly string[]): void {
    this.offences.note(keyOf(values), holder);
    if (!this.rule.cluster.share || holder.sharedEnd < 0) return;
    holder.sharedEnd = Math.max(holder.sharedEnd, holder.end);
    this.context.output.publish(this.eventOf(holder), holder.backlogFrom !== undefined);
  }

  eventOf({ id, exact, time, end, offence, manual }: Holder): BanEvent {
    const { name: filter, patterns, harmless } = this.rule;
    const values = nameValues(patterns, valuesOf(exact, patterns.length));
    return { id, filter, values, time, end, offence, ...(harmless && { harmless }), ...(manual && { manual }) };
  }

  /** For a flush, here or on another node. */
  forgetMatches(key: string, now: number): void {
    // No line counts towards a manual ban, and the flush would be remembered for as long as the longest could last.
    if (this.rule.manual) return;
    this.window.flush(key, now, longestBan(this.rule, this.bans.plan(valuesOf(key, this.patterns.length))));
  }

  /**
   * Forgets a key here, and runs its pending actions now. What the fleet still holds stays lifted on this node. If only
   * some holders are `chosen`, the others keep their ban and its offence number.
   */
  flush(key: string, now: number, chosen: (holder: Holder) => boolean = () => true): void {
    this.forgetMatches(key, now);
    this.offences.delete(key);
    for (const ban of this.bans.of(key)) {
      for (const holder of ban.holders) {
        const { origin, id, sharedEnd } = holder;
        if (!chosen(holder)) this.offences.note(key, holder);
        else if (sharedEnd > now) this.bans.endHere(origin ?? this.context.self, id, sharedEnd, true);
      }
      this.bans.lift(ban, chosen, now, 'lifted');
    }
  }

  #countWithFleet(key: string, now: number): void {
    const fleet = this.window.fleetCount(key, now);
    const own = fleet && this.window.own.get(key, now);
    const judged = own && this.judge(own.data.values);
    if (judged?.kind === 'accepted') this.trigger(judged, now, now, fleet);
  }

  /** Whether a new ban fits. Counts it as refused if not. */
  hasRoom(): boolean {
    if (!this.bans.full) return true;
    this.counts.refused++;
    return false;
  }

  /** A ban that someone already holds is the same offence, not the next. */
  #nextOffence(key: string, now: number): number {
    const last = this.offences.last(key, now);
    return this.bans.has(key) ? Math.max(last, 1) : last + 1;
  }
}
