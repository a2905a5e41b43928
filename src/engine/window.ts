import type { Context } from './context.ts';
import { ExpiringTable } from './expiring-table.ts';
import { limits } from './limits.ts';
import type { PeerMatchesData } from './records.ts';
import type { FilterRule } from './rules.ts';
import { nameValues } from './values.ts';

/** How the matches of the whole fleet reach `retry`: whether this node has the newest of them. */
export type FleetCount = 'newest' | 'not-newest' | undefined;

/** One filter's sliding windows of matches, its own and, with `shared_count`, those of its peers. */
export class Window {
  readonly own: ExpiringTable<'matches'>;
  /** A table of its own, so that a flooding peer cannot evict local matches. */
  readonly peers: ExpiringTable<'peer-matches'>;

  /** When each value was last flushed, for as long as a line from before that could still lead to a ban. */
  readonly flushes: ExpiringTable<'flush'>;

  constructor(
    public rule: FilterRule,
    private readonly context: Context,
  ) {
    this.own = new ExpiringTable('matches', rule.name, limits.trackedValues, context);
    this.flushes = new ExpiringTable('flush', rule.name, limits.rememberedValues, context);
    this.peers = new ExpiringTable('peer-matches', rule.name, limits.trackedValues, context);
  }

  /** The times of this node's matches that still count. One exactly `retryperiod` old does. */
  times(key: string, now: number): number[] {
    return since(this.own.get(key, now)?.data.times ?? [], now - this.rule.retryperiod);
  }

  /**
   * Counts a line, and returns the total. Matches that reach `retry` are not kept, since they trigger. A `persistent`
   * offender is banned and goes on, so its list is filled and emptied in place.
   */
  add(key: string, exact: readonly string[], time: number, count: number, persistent: boolean): number {
    const { retry, retryperiod, patterns } = this.rule;
    const entry = this.own.get(key, time);
    // Backlogs of several logs can come out of order. The window ends at the newest match, whichever came last.
    let newest = time;
    if (entry) for (const other of entry.data.times) if (other > newest) newest = other;
    if (time < newest - retryperiod) return count;
    const earlier = entry ? since(entry.data.times, newest - retryperiod) : [];
    const total = earlier.length + count;
    if (total >= retry) return total;
    // An array of the exact length has no spare room, which matters with a quarter of a million of them.
    const times = persistent ? earlier : new Array<number>(total);
    for (let index = 0; index < total; index++)
      times[index] = index < total - count ? (earlier[index] as number) : time;
    if (!entry) {
      this.own.set(key, time + retryperiod, { values: nameValues(patterns, exact), times });
    } else {
      entry.until = Math.max(entry.until, time + retryperiod);
      entry.data.times = times;
      this.context.changes.write(entry);
    }
    return total;
  }

  addFromPeer(key: string, origin: string, time: number, now: number): void {
    const { retry, retryperiod, cluster } = this.rule;
    const seen = Math.min(time, now);
    const { spent, matches } = this.#fromPeers(key, now);
    if (time <= spent || seen < now - retryperiod) return;
    matches.push({ origin, time, seen });
    matches.sort((a, b) => a.seen - b.seen);
    // More than `retry` of one voter add nothing, and `retry * quorum` matches are then from `quorum` voters.
    const voter = this.context.voterOf(origin);
    const same = matches.filter((match) => this.context.voterOf(match.origin) === voter);
    if (same.length > retry) matches.splice(matches.indexOf(same[0] as (typeof same)[0]), 1);
    if (matches.length > retry * cluster.quorum) matches.shift();
    this.peers.set(key, now + retryperiod, { spent, matches });
  }

  /** The matches of other nodes that still count. */
  peerMatches(key: string, now: number): PeerMatchesData['matches'] {
    return this.#fromPeers(key, now).matches;
  }

  /** Whether own and others' matches together trigger. They never do for a value that this node has not matched. */
  fleetCount(key: string, now: number): FleetCount {
    const own = this.times(key, now);
    const others = this.peerMatches(key, now);
    if (own.length === 0 || own.length + others.length < this.rule.retry) return undefined;
    const { self } = this.context;
    const voters = new Set([self, ...others.map((match) => match.origin)].map((node) => this.context.voterOf(node)));
    if (voters.size < this.rule.cluster.quorum) return undefined;
    const newest = own.reduce((a, b) => Math.max(a, b));
    const outrun = others.some(({ time, origin }) => time > newest || (time === newest && origin > self));
    return outrun ? 'not-newest' : 'newest';
  }

  /** Erases a key's matches. Peers' matches from before `time` are dropped too if they are still on their way. */
  erase(key: string, time: number, now: number, persistent = false): void {
    // A persistent offender is back in a moment, and emptying its entry is cheaper than making another.
    const entry = persistent ? this.own.get(key, now) : undefined;
    if (entry) {
      // Setting the length would free the list's room.
      while (entry.data.times.length > 0) entry.data.times.pop();
      this.context.changes.write(entry);
    } else {
      this.own.delete(key);
    }
    if (!this.rule.cluster.sharedCount) return;
    const { spent, matches } = this.#fromPeers(key, now);
    const newest = Math.max(spent, time, ...matches.map((match) => match.seen));
    this.peers.set(key, now + this.rule.retryperiod, { spent: newest, matches: [] });
  }

  /** Erases a key's matches, and keeps the lines written so far from counting when they are read later, or again. */
  flush(key: string, now: number, longestBan: number): void {
    this.erase(key, now, now);
    this.flushes.set(key, now + this.rule.retryperiod + longestBan, { time: now });
  }

  /** Whether a line that is read late was written before a flush of its value. */
  wasFlushed(key: string, time: number, now: number): boolean {
    return time < now && time <= (this.flushes.get(key, now)?.data.time ?? -Infinity);
  }

  /** Moves every match by the step that the wall clock took. */
  shift(by: number): void {
    for (const { key, until, data } of this.own.rows()) {
      this.own.set(key, until + by, { ...data, times: data.times.map((time) => time + by) });
    }
    for (const { key, until, data } of this.flushes.rows()) this.flushes.set(key, until + by, { time: data.time + by });
    this.peers.clear();
  }

  #fromPeers(key: string, now: number): PeerMatchesData {
    const data = this.peers.get(key, now)?.data;
    const oldest = now - this.rule.retryperiod;
    return { spent: data?.spent ?? 0, matches: data?.matches.filter((match) => match.seen >= oldest) ?? [] };
  }
}

function since(times: number[], oldest: number): number[] {
  for (const time of times) if (time < oldest) return times.filter((other) => other >= oldest);
  return times;
}
