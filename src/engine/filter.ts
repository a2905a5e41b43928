import type { Ban } from './ban.ts';
import { BanTable } from './ban-table.ts';
import type { Context } from './context.ts';
import type { Holder } from './holders.ts';
import { limits } from './limits.ts';
import type { Pattern } from './match/pattern.ts';
import type { Match } from './match/results.ts';
import { Offences } from './offences.ts';
import { Pairs } from './pairs.ts';
import { banLength, longestBan, planner } from './plan.ts';
import type { BanEvent, MatchEvent, NamedValues, PardonEvent } from './ports.ts';
import type { FilterRule } from './rules.ts';
import { type Judgement, judge, keyOf, listValues, nameValues, type Values, valuesOf } from './values.ts';
import { Window } from './window.ts';

/** What a match did. `evidence` is one of the first few that lead to a ban, so its line is worth keeping. */
export type MatchOutcome = 'skipped' | 'counted' | 'evidence';

/** What became of a ban from the fleet. `over`: it has ended or been flushed here. */
export type HoldOutcome = 'held' | 'over' | 'ignored' | 'invalid' | 'full';

/**
 * How a holder goes. A lift also clears the offence number. `flushed` is one by a node that may lift anyone's bans,
 * and clears the matches too, as a flush here would.
 */
export type Release = 'dropped' | 'lifted' | 'flushed';

/** One filter at work: it turns matches, and the fleet's bans, into holders of bans. */
export class Filter {
  readonly window: Window;
  readonly bans: BanTable;
  readonly offences: Offences;
  readonly counts = { matches: 0, triggers: 0, refused: 0 };
  #pairs: Pairs;

  constructor(
    public rule: FilterRule,
    public patterns: readonly Pattern[],
    readonly context: Context,
  ) {
    this.#pairs = new Pairs(rule.match);
    this.window = new Window(rule, context);
    this.bans = new BanTable(rule, planner(rule, patterns), context);
    this.offences = new Offences(rule, context);
  }

  /** Takes a new rule of the same name and pattern names. */
  reconfigure(rule: FilterRule, patterns: readonly Pattern[]): void {
    if (JSON.stringify(rule.match) !== JSON.stringify(this.rule.match)) this.#pairs = new Pairs(rule.match);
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

  match(match: Match, time: number, now: number): MatchOutcome {
    const { name, retry, duplicate, cluster, patterns } = this.rule;
    const key = keyOf(match.values);
    const count = this.#pairs.count(match, key, time);
    const banned = this.bans.current(key, now)?.localHolder !== undefined;
    if (count === 0 || (banned && duplicate === 'ignore')) return 'skipped';
    this.counts.matches += count;
    const total = retry === 1 ? 1 : this.window.add(key, match.exact, time, count, banned);
    if (cluster.sharedCount && cluster.share) {
      for (let left = Math.min(count, retry); left > 0; left--) {
        this.context.output.shareMatch({ filter: name, values: nameValues(patterns, match.exact), time });
      }
    }
    if (total >= retry) this.trigger(match, time, now);
    else if (cluster.sharedCount) this.#countWithFleet(key, now);
    const telling = total >= retry || total < limits.evidenceLines;
    return telling && !banned ? 'evidence' : 'counted';
  }

  peerMatch(origin: string, match: MatchEvent, now: number): void {
    const judged = this.rule.cluster.sharedCount ? this.judge(match.values) : undefined;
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
      if (actions.length > 0) this.context.output.run({ ...step, cause: 'trigger' });
    } else if (ban && earlier && this.rule.duplicate === 'extend') {
      earlier.time = Math.max(earlier.time, time);
      earlier.end = earlier.time + banLength(this.rule, plan, earlier.offence);
      this.announce(earlier, values);
      if (earlier.quiet && fleet === undefined) {
        earlier.quiet = false;
        ban.settle(now, 'trigger');
      } else {
        // Everything has only moved later, which the ban finds out when it wakes at its old time.
        this.context.changes.write(ban);
      }
    } else if (this.#hasRoom()) {
      const offence = this.#nextOffence(key, now);
      const holder: Holder = {
        id: this.context.newId(),
        origin: null,
        filter: this.rule.name,
        exact: exact === values ? key : keyOf(exact),
        time,
        end: time + banLength(this.rule, plan, offence),
        sharedEnd: 0,
        offence,
        quiet: fleet === 'not-newest',
        confirmed: true,
      };
      this.announce(holder, values);
      // At the line's own time, so that even a ban that is already over runs its actions in order.
      this.bans.attach(holder, values, time).settle(time, 'trigger');
    }
  }

  /** Notes the offence of a new or longer local ban, and tells the fleet. */
  announce(holder: Holder, values: readonly string[]): void {
    this.offences.note(keyOf(values), holder);
    if (!this.rule.cluster.share || holder.sharedEnd < 0) return;
    holder.sharedEnd = Math.max(holder.sharedEnd, holder.end);
    this.context.output.publish(this.eventOf(holder));
  }

  eventOf({ id, exact, time, end, offence }: Holder): BanEvent {
    const { name: filter, patterns } = this.rule;
    return { id, filter, values: nameValues(patterns, valuesOf(exact, patterns.length)), time, end, offence };
  }

  /** Takes a ban from the fleet, or its extension. Offering the same one again changes nothing. */
  hold(origin: string, event: BanEvent, now: number): HoldOutcome {
    const judged = this.judge(event.values);
    if (judged.kind !== 'accepted') return judged.kind;
    const { values } = judged;
    const key = keyOf(values);
    const isHolder = this.#isHolder(origin, event.id);
    let ban = this.bans.current(key, now);
    // It may be a trigger of this node, of which the fleet knows a later end than a disk that was put back.
    if (origin === this.context.self) ban = this.bans.withHolder(key, event.id);
    let holder = ban?.holders.find(isHolder);
    if (holder) holder.confirmed = true;
    if (holder && event.end <= holder.sharedEnd) return 'held';
    if (this.bans.isMuted(origin, event, now)) return 'over';

    // A ban dated in the future acts now, and lasts no longer for it.
    const time = Math.min(event.time, now);
    const end = time + Math.min(event.end - event.time, longestBan(this.rule, this.bans.plan(values)));
    const terms = { time, end, sharedEnd: event.end, offence: event.offence };
    const [filter, exact] = [this.bans.shared(event.filter), judged.exact === values ? key : keyOf(judged.exact)];
    if (end <= now) {
      this.offences.note(key, { ...terms, filter, exact });
      return 'over';
    }
    if (ban && holder) {
      Object.assign(holder, terms, { end: Math.max(end, holder.end) });
    } else if (ban || this.#hasRoom()) {
      const { id, end: sharedEnd, offence } = event;
      holder = {
        id,
        origin: this.bans.shared(origin),
        filter,
        exact,
        time,
        end,
        sharedEnd,
        offence,
        quiet: false,
        confirmed: true,
      };
      ban = this.bans.attach(holder, values, now);
    } else {
      return 'full';
    }
    this.offences.note(key, holder);
    ban.settle(now, 'peer');
    if (this.rule.cluster.sharedCount) {
      // The matches that made this ban must not make another here, later, with a single new one.
      const banned = ban.inForce || this.bans.countReruns(key) > 0;
      if (banned && this.window.times(key, now).length === 0) this.window.erase(key, time, now);
    }
    return 'held';
  }

  /** Takes away a holder that the fleet no longer has. */
  release(origin: string, event: BanEvent, how: Release, now: number): void {
    const judged = this.judge(event.values);
    if (judged.kind !== 'accepted') return;
    const key = keyOf(judged.values);
    const held = this.#banOf(key, origin, event.id);
    if (held) this.bans.detach(held, this.#isHolder(origin, event.id), now, 'flush');
    if (how === 'dropped') return;
    if (how === 'flushed') this.window.erase(key, now, now);
    // Going through thousands of sequences for each one that is lifted would take too long. The last few clear it.
    if (this.bans.countReruns(key) <= limits.holdersPerOrigin) this.#clearOffence(key);
  }

  /** What a fleet-wide flush of this key must tell the other nodes, besides lifting its bans. */
  pardonFor(key: string, now: number): PardonEvent | undefined {
    const { share, accept } = this.rule.cluster;
    const pardon = share || accept.length > 0 ? this.offences.pardonFor(key, now) : undefined;
    // An imported ban may have only its network, which never travels.
    return pardon && this.judge(pardon.values).kind === 'accepted' ? pardon : undefined;
  }

  /** Takes a pardon from the fleet. It is offered again at each start, and must not clear a later offence then. */
  pardon(origin: string, pardon: PardonEvent & { id: string }, now: number): void {
    const judged = this.rule.escalate && this.judge(pardon.values);
    if (judged?.kind !== 'accepted' || this.bans.wasFlushed(origin, pardon.id, now)) return;
    this.bans.mute(origin, pardon.id, pardon.end, true);
    this.#clearOffence(keyOf(judged.values));
  }

  /** Forgets a key here, and runs its pending actions now. What the fleet still holds stays lifted on this node. */
  flush(key: string, now: number): void {
    this.window.erase(key, now, now);
    this.offences.delete(key);
    for (const ban of this.bans.of(key)) {
      for (const { origin, id, sharedEnd } of ban.holders) {
        if (sharedEnd > now) this.bans.mute(origin ?? this.context.self, id, sharedEnd, true);
      }
      this.bans.detach(ban, () => true, now, 'flush');
    }
  }

  holds(values: readonly string[], origin: string, id: string): boolean {
    return this.#banOf(keyOf(values), origin, id) !== undefined;
  }

  #banOf(key: string, origin: string, id: string): Ban | undefined {
    // Only this node's ids name further sequences, and a peer may reuse one.
    const ban = this.bans.withHolder(key, origin === this.context.self ? id : '');
    return ban?.holders.some(this.#isHolder(origin, id)) ? ban : undefined;
  }

  #isHolder(origin: string, id: string): (holder: Holder) => boolean {
    return (holder) => holder.id === id && (holder.origin ?? this.context.self) === origin;
  }

  #countWithFleet(key: string, now: number): void {
    const fleet = this.window.fleetCount(key, now);
    const own = fleet && this.window.own.get(key, now);
    const judged = own && this.judge(own.data.values);
    if (judged?.kind === 'accepted') this.trigger(judged, now, now, fleet);
  }

  #hasRoom(): boolean {
    if (!this.bans.full) return true;
    this.counts.refused++;
    return false;
  }

  /** A ban that someone already holds is the same offence, not the next. */
  #nextOffence(key: string, now: number): number {
    const last = this.offences.last(key, now);
    return this.bans.has(key) ? Math.max(last, 1) : last + 1;
  }

  /** A ban that still stands keeps its number. */
  #clearOffence(key: string): void {
    this.offences.delete(key);
    for (const ban of this.bans.of(key)) for (const holder of ban.holders) this.offences.note(key, holder);
  }
}
