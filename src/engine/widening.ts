import type { Ban } from './ban.ts';
import type { Filter } from './filter.ts';
import type { Holder } from './holders.ts';
import { formatNetwork, normaliseAddress } from './match/address.ts';
import { parseTarget, UNMASKED_RANGES } from './match/network.ts';
import { NetworkTable } from './match/network-table.ts';
import type { Cause } from './ports.ts';
import type { WidenRule } from './rules.ts';
import type { Scheduled } from './schedule.ts';
import { valuesOf } from './values.ts';

/**
 * A filter's `widen`. It counts the bans of `source` that are in force by network, and keeps one ban in `target` for
 * each network that has enough. That ban ends when too few would be left, so its end is known like any other's.
 * Nothing here is stored: a start or a reload counts again.
 */
export class Widening implements Scheduled {
  due = 0;
  slot = -1;
  /** The keys of the bans in force, by network. Most networks have one, which goes without a set. */
  readonly #members = new Map<string, string | Set<string>>();
  /** The networks whose count or end may have changed. A burst in one network is counted once, in the next turn. */
  readonly #stale = new Set<string>();
  readonly #rule: WidenRule;
  /** Neighbours in these ranges have nothing to do with each other. */
  readonly #unrelated = new NetworkTable(UNMASKED_RANGES.map((range) => [range, true]));

  constructor(
    private readonly source: Filter,
    readonly target: Filter,
  ) {
    this.#rule = target.rule.widens as WidenRule;
  }

  /**
   * Counts the source's bans, which must be up to date, and follows them from now on. The caller then resumes the
   * target's bans and calls `wake`. Whether each of those stands is put right here, so that none comes and goes at once.
   */
  start(now: number): void {
    this.source.bans.watcher = (ban, cause) => this.#watch(ban, cause !== 'due');
    for (const ban of this.source.bans.all()) this.#watch(ban, true);
    for (const ban of this.target.bans.all()) {
      const end = Math.max(this.#endOf(ban.key), now);
      for (const holder of ban.holders) {
        // One that ran out while the daemon was down has ended at its own time.
        if (end > now || holder.end > now) this.#tellEnd(ban, holder, end, now);
        if (end === now || holder.end <= now) holder.end = end;
      }
    }
  }

  stop(): void {
    this.source.bans.watcher = undefined;
    this.target.context.schedule.delete(this);
  }

  /** Blocks and unblocks the networks whose bans have changed. */
  wake(now: number): void {
    this.target.context.schedule.delete(this);
    for (const network of this.#stale) this.#update(network, now);
    this.#stale.clear();
  }

  /** The banned addresses in a network, each with the end of its last ban. One that has several bans counts once. */
  offenders(network: string): Map<string, number> {
    const members = this.#members.get(network) ?? [];
    const ends = new Map<string, number>();
    for (const key of typeof members === 'string' ? [members] : members) {
      const address = this.#addressOf(key);
      for (const ban of this.source.bans.of(key)) {
        if (ban.inForce) ends.set(address, Math.max(ban.timing().end('all'), ends.get(address) ?? 0));
      }
    }
    return ends;
  }

  /** A ban that expires is no `news`: the end of its network's ban has allowed for it. */
  #watch({ key, inForce }: Ban, news: boolean): void {
    const network = this.#networkOf(this.#addressOf(key));
    if (network === undefined) return;
    const members = this.#members.get(network);
    if (inForce || this.source.bans.of(key).some((ban) => ban.inForce)) {
      if (typeof members === 'object') members.add(key);
      else this.#members.set(network, members === undefined || members === key ? key : new Set([members, key]));
    } else if (members === key || (typeof members === 'object' && members.delete(key) && members.size === 0)) {
      this.#members.delete(network);
    }
    if (!news || (this.#size(network) < this.#rule.after && !this.target.bans.has(network))) return;
    this.#stale.add(network);
    // It is due before all else, so a network whose bans were extended in time is not unblocked in between.
    if (this.slot < 0) this.target.context.schedule.set(this, 0);
  }

  #update(network: string, now: number): void {
    const { bans, rule, context } = this.target;
    const end = this.#endOf(network);
    const [ban] = bans.of(network);
    const holder = ban?.localHolder;
    if (ban && holder) {
      if (end === holder.end) return;
      const [before, { time }] = [holder.end, holder];
      const cause: Cause = end <= now && before > now ? 'lift' : 'due';
      if (end > now || before > now) this.#tellEnd(ban, holder, end, now);
      holder.end = Math.max(end, time);
      ban.settle(now, cause);
      if (end > before && end > now) ban.report('extend', now, cause);
    } else if (end > now && this.target.judge({ ip: network }).kind === 'accepted' && this.target.hasRoom()) {
      const terms = { time: now, end, sharedEnd: -1, offence: 1, quiet: false, confirmed: true };
      const added: Holder = { id: context.newId(), origin: null, filter: rule.name, exact: network, ...terms };
      this.target.counts.triggers++;
      bans.tell('new', added, [network]);
      bans.attach(added, [network], now).settle(now, 'trigger');
    }
  }

  #tellEnd({ values }: Ban, { id, origin, filter, time }: Holder, end: number, now: number): void {
    const holder = { id, origin, filter, time, end };
    if (end > now) this.target.bans.tell('retimed', holder, values);
    else this.target.bans.tell('lifted', { ...holder, end: now }, values, 'too few of its addresses are still banned');
  }

  /** When too few of its offenders will be left. */
  #endOf(network: string): number {
    const { after } = this.#rule;
    if (this.#size(network) < after) return -Infinity;
    return Float64Array.from(this.offenders(network).values()).sort().at(-after) ?? -Infinity;
  }

  #size(network: string): number {
    const members = this.#members.get(network);
    return typeof members === 'object' ? members.size : Number(members !== undefined);
  }

  /** Next to a protected address, bans go without their mask. Those in one mask are still one offender. */
  #addressOf(key: string): string {
    const { rule, patterns } = this.source;
    const at = rule.patterns.indexOf('ip');
    const value = valuesOf(key, patterns.length)[at] as string;
    return value.includes('/') ? value : (patterns[at]?.networkOf(value) ?? normaliseAddress(value) ?? value);
  }

  #networkOf(address: string): string | undefined {
    const banned = parseTarget(address);
    if (!banned) return undefined;
    const length = banned.base.length === 4 ? this.#rule.ipv4 : this.#rule.ipv6;
    if (length >= banned.length || this.#unrelated.overlaps({ base: banned.base, length })) return undefined;
    return formatNetwork(banned.base, length);
  }
}
