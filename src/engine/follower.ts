import type { Ban } from './ban.ts';
import type { BanTable } from './ban-table.ts';
import type { Context } from './context.ts';
import type { Holder } from './holders.ts';
import { limits } from './limits.ts';
import { isLinkLocal } from './match/network.ts';
import type { Offences } from './offences.ts';
import { longestBan } from './plan.ts';
import type { BanEvent, NamedValues, PardonEvent } from './ports.ts';
import type { FilterRule } from './rules.ts';
import { type Judgement, keyOf } from './values.ts';
import type { Window } from './window.ts';

/** What became of a ban from the fleet. `over`: it has ended or been flushed here. */
export type HoldOutcome = 'held' | 'over' | 'ignored' | 'invalid' | 'full';

/**
 * Why a holder goes before its time. `untrusted`: its origin no longer counts. `lifted` also clears the offence number.
 * `flushed` is a lift by a node that may lift anyone's bans, and clears the matches too, as a flush here would.
 */
export type Release = 'untrusted' | 'lifted' | 'flushed';

/** What a follower needs of the filter that it belongs to. */
export interface FollowerOwner {
  readonly rule: FilterRule;
  readonly context: Context;
  readonly bans: BanTable;
  readonly window: Window;
  readonly offences: Offences;
  judge(values: NamedValues): Judgement;
  hasRoom(): boolean;
  forgetMatches(key: string, now: number): void;
}

/** The part of a filter that follows the fleet: it turns other nodes' bans into holders, and takes them away again. */
export class Follower {
  constructor(private readonly filter: FollowerOwner) {}

  /** As the filter judges any value, except that another node's link-local address names nobody here. */
  judge(origin: string, values: NamedValues): Judgement {
    const judged = this.filter.judge(values);
    const at =
      judged.kind === 'accepted' && origin !== this.filter.context.self ? judged.exact.findIndex(isLinkLocal) : -1;
    return at < 0
      ? judged
      : { kind: 'ignored', pattern: this.filter.rule.patterns[at] as string, rule: 'link-local on another node' };
  }

  /** Takes a ban from the fleet, or its extension. Offering the same one again changes nothing. */
  hold(origin: string, event: BanEvent, now: number): HoldOutcome {
    const judged = this.judge(origin, event.values);
    if (judged.kind !== 'accepted') return judged.kind;
    const { values } = judged;
    const key = keyOf(values);
    const isHolder = this.#isHolder(origin, event.id);
    let ban = this.filter.bans.current(key, now);
    // After a restored backup, the fleet may know a later end of this node's own ban than its disk does.
    if (origin === this.filter.context.self) ban = this.filter.bans.withHolder(key, event.id);
    let holder = ban?.holders.find(isHolder);
    if (holder) holder.confirmed = true;
    if (holder && event.end <= holder.sharedEnd) return 'held';
    if (this.filter.bans.hasEndedHere(origin, event, now)) return 'over';

    // A ban dated in the future acts now, and lasts no longer for it.
    const time = Math.min(event.time, now);
    const end = time + Math.min(event.end - event.time, longestBan(this.filter.rule, this.filter.bans.plan(values)));
    const terms = { time, end, sharedEnd: event.end, offence: event.offence };
    const { filter } = event;
    const exact = judged.exact === values ? key : keyOf(judged.exact);
    if (end <= now) {
      this.filter.offences.note(key, { ...terms, filter, exact });
      return 'over';
    }
    const endBefore = ban?.inForce ? ban.timing().end('all') : Infinity;
    if (ban && holder?.manual) {
      // An extension may give another reason, which a holder that is kept cannot take.
      const earlier = holder;
      ban.holders = ban.holders.filter((other) => other !== earlier);
      const kept = { id: earlier.id, origin: earlier.origin, filter, exact, quiet: false, confirmed: true };
      holder = { ...kept, ...terms, end: Math.max(end, earlier.end), manual: event.manual };
      this.filter.bans.attach(holder, values, now);
    } else if (ban && holder) {
      Object.assign(holder, terms, { end: Math.max(end, holder.end) });
    } else if (ban || this.filter.hasRoom()) {
      const { id, end: sharedEnd, offence } = event;
      holder = {
        id,
        origin,
        filter,
        manual: event.manual,
        exact,
        time,
        end,
        sharedEnd,
        offence,
        quiet: false,
        confirmed: true,
      };
      ban = this.filter.bans.attach(holder, values, now);
    } else {
      return 'full';
    }
    this.filter.offences.note(key, holder);
    ban.settle(now, 'peer');
    if (end > endBefore && ban.timing().end('all') > endBefore) ban.report('extend', now, 'peer');
    if (this.filter.rule.cluster.sharedCount) {
      // The matches that made this ban must not make another here, later, with a single new one.
      const banned = ban.inForce || this.filter.bans.countReruns(key) > 0;
      if (banned && this.filter.window.times(key, now).length === 0) this.filter.window.erase(key, time, now);
    }
    return 'held';
  }

  /** Takes a ban by its own times, whatever a clock that is right again had made of it here. A flush stands. */
  retime(origin: string, event: BanEvent, now: number): void {
    const { bans } = this.filter;
    const judged = this.judge(origin, event.values);
    if (judged.kind !== 'accepted' || event.time > now || bans.wasFlushed(origin, event.id, now)) return;
    bans.forgetEnd(origin, event.id);
    const holder = this.#banOf(keyOf(judged.values), origin, event.id)?.holders.find(this.#isHolder(origin, event.id));
    // As if the fleet's end were news, which makes `hold` take it like an extension.
    if (holder && holder.end < event.end && holder.sharedEnd === event.end) holder.sharedEnd--;
    this.hold(origin, event, now);
  }

  /** Takes away a holder that the fleet no longer has. */
  release(origin: string, event: BanEvent, how: Release, now: number): void {
    const judged = this.filter.judge(event.values);
    if (judged.kind !== 'accepted') return;
    const key = keyOf(judged.values);
    const held = this.#banOf(key, origin, event.id);
    if (held) this.filter.bans.release(held, this.#isHolder(origin, event.id), now, 'lift');
    if (how === 'untrusted') return;
    if (how === 'flushed') this.filter.forgetMatches(key, now);
    if (origin === this.filter.context.self) this.#liftRepeats(key, event, now);
    // Clearing looks at every ban of the key. If `rerun` has made thousands, that is left to the lifts of the last few.
    if (this.filter.bans.countReruns(key) <= limits.holdersPerOrigin) this.#clearOffence(key);
  }

  /** What a fleet-wide flush of this key must tell the other nodes, besides lifting its bans. */
  pardonFor(key: string, now: number): PardonEvent | undefined {
    const { share, accept } = this.filter.rule.cluster;
    const pardon = share || accept.length > 0 ? this.filter.offences.pardonFor(key, now) : undefined;
    // An imported ban may have only its network, which never travels.
    return pardon && this.filter.judge(pardon.values).kind === 'accepted' ? pardon : undefined;
  }

  /** Takes a pardon from the fleet. It is offered again at each start, and must not clear a later offence then. */
  pardon(origin: string, pardon: PardonEvent & { id: string }, now: number): void {
    const judged = this.filter.rule.escalate && this.filter.judge(pardon.values);
    if (judged?.kind !== 'accepted' || this.filter.bans.wasFlushed(origin, pardon.id, now)) return;
    this.filter.bans.endHere(origin, pardon.id, pardon.end, true);
    this.#clearOffence(keyOf(judged.values));
  }

  holds(values: readonly string[], origin: string, id: string): boolean {
    return this.#banOf(keyOf(values), origin, id) !== undefined;
  }

  /** After a restored backup, the lines that made a lifted ban are read again, and make it anew under another id. */
  #liftRepeats(key: string, lifted: BanEvent, now: number): void {
    const { bans, context } = this.filter;
    // Only a ban from before this start can have been repeated, which spares all other lifts the search.
    if (lifted.time >= context.startedAt) return;
    const isRepeat = ({ backlogFrom }: Holder): boolean => (backlogFrom ?? Infinity) <= lifted.time;
    for (const ban of bans.of(key)) {
      for (const { id, sharedEnd } of ban.holders.filter(isRepeat)) if (sharedEnd > 0) context.output.lift(id);
      bans.lift(ban, isRepeat, now, 'lifted', 'its lines had already made a ban that was lifted');
    }
  }

  #banOf(key: string, origin: string, id: string): Ban | undefined {
    // Only this node's ids name further sequences, and a peer may reuse one.
    const ban = this.filter.bans.withHolder(key, origin === this.filter.context.self ? id : '');
    return ban?.holders.some(this.#isHolder(origin, id)) ? ban : undefined;
  }

  #isHolder(origin: string, id: string): (holder: Holder) => boolean {
    return (holder) => holder.id === id && (holder.origin ?? this.filter.context.self) === origin;
  }

  /** A ban that still stands keeps its number. */
  #clearOffence(key: string): void {
    this.filter.offences.delete(key);
    for (const ban of this.filter.bans.of(key))
      for (const holder of ban.holders) this.filter.offences.note(key, holder);
  }
}
