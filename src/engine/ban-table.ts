import { Ban, type BanOwner } from './ban.ts';
import type { Context } from './context.ts';
import { ExpiringTable } from './expiring-table.ts';
import { type Holder, KeptHolder, type Source } from './holders.ts';
import { limits } from './limits.ts';
import { formatNetwork, mayBeSpeltOtherwise, normaliseAddress, parseAddress } from './match/address.ts';
import type { Plan } from './plan.ts';
import type { BanEvent, Cause, HolderChange } from './ports.ts';
import type { RecordOf } from './records.ts';
import type { ActionRule, FilterRule } from './rules.ts';
import { SharedLists } from './shared-lists.ts';
import { append } from './short-lists.ts';
import { keyOf, listValues, weightOf } from './values.ts';

/** One filter's live bans, and the fleet's bans that are over here. */
export class BanTable implements BanOwner {
  size = 0;
  watcher: BanOwner['watcher'];
  /** Bans that are over on this node while the fleet still holds them, by origin and id. */
  readonly endedHere: ExpiringTable<'mute'>;
  readonly nameLists = new SharedLists<string>();
  readonly actionLists = new SharedLists<ActionRule>();
  readonly #byKey = new Map<string, Ban>();
  /** By key, then by the id of the holder. */
  readonly #reruns = new Map<string, Map<string, Ban>>();
  /** The keys under which an address or network is banned, where they are not that text itself. */
  readonly #keysByAddress = new Map<string, Set<string>>();
  /** In a filter of targets, the prefix lengths that its networks have had. There are at most 128 for a family. */
  readonly #lengths = { ipv4: new Set<number>(), ipv6: new Set<number>() };
  #weight = 0;
  /** By origin, then by filter. */
  readonly #sources = new Map<string | null, Map<string, Source>>();

  constructor(
    public rule: FilterRule,
    public plan: (values: readonly string[]) => Plan,
    readonly context: Context,
  ) {
    this.endedHere = new ExpiringTable('mute', rule.name, limits.rememberedValues, context);
  }

  /** The ban in which all holders of a key meet. It is brought up to date first, since its timer may be late. */
  current(key: string, now: number): Ban | undefined {
    const ban = this.#byKey.get(key);
    if (!ban || ban.due > now || ban.slot < 0) return ban;
    ban.settle(now, 'due');
    return this.#byKey.get(key);
  }

  /** The ban of a key, and the further ones that `duplicate: rerun` has made. */
  of(key: string): Ban[] {
    const main = this.#byKey.get(key);
    return [...(main ? [main] : []), ...(this.#reruns.get(key)?.values() ?? [])];
  }

  /** The bans that have an address or network, in its one spelling, among their values. */
  withAddress(address: string): Ban[] {
    return [address, ...(this.#keysByAddress.get(address) ?? [])].flatMap((key) => this.of(key));
  }

  /** In a filter of targets, the networks around an address that may be banned. */
  networksAround(text: string): string[] {
    const lengths = this.#lengthsFor(text);
    const address = lengths.size > 0 ? parseAddress(text) : undefined;
    return address ? [...lengths].map((length) => formatNetwork(address, length)) : [];
  }

  /** The one ban of a key in which a holder with this id would be. */
  withHolder(key: string, id: string): Ban | undefined {
    return this.#reruns.get(key)?.get(id) ?? this.#byKey.get(key);
  }

  countReruns(key: string): number {
    return this.#reruns.get(key)?.size ?? 0;
  }

  get full(): boolean {
    return this.#weight >= limits.bans;
  }

  has(key: string): boolean {
    return this.#byKey.has(key) || this.#reruns.has(key);
  }

  /** A copy, so the table may change meanwhile. */
  all(): Ban[] {
    const bans = [...this.#byKey.values()];
    for (const reruns of this.#reruns.values()) for (const ban of reruns.values()) bans.push(ban);
    return bans;
  }

  /** Gives a holder its ban, which keeps a copy of it, and which the caller then settles. Under `rerun`, a second local holder gets its own. */
  attach(holder: Holder, values: readonly string[], now: number): Ban {
    const key = keyOf(values);
    let ban = this.#byKey.get(key);
    if (!ban || (holder.origin === null && ban.localHolder && this.rule.duplicate === 'rerun')) {
      ban = new Ban(this, this.context.changes.nextSerial(), key, ban && holder.id, now);
      this.#add(ban);
    }
    ban.holders = append(ban.holders, new KeptHolder(holder, this.#sourceOf(holder)));
    if (ban.holders.length <= limits.holdersPerOrigin) return ban;
    const same = ban.holders.filter((other) => other.origin === holder.origin);
    if (same.length > limits.holdersPerOrigin) {
      const shortest = same.reduce((a, b) => (b.end < a.end ? b : a));
      ban.holders = ban.holders.filter((other) => other !== shortest);
    }
    return ban;
  }

  /** Takes away the chosen holders, and runs whatever that makes due. */
  release(ban: Ban, chosen: (holder: Holder) => boolean, now: number, cause: Cause): void {
    if (!ban.holders.some(chosen)) return;
    ban.holders = ban.holders.filter((holder) => !chosen(holder));
    ban.settle(now, cause);
  }

  /** As `release`, for holders whose end is this node's own doing, so that nobody else tells of it. */
  lift(
    ban: Ban,
    chosen: (holder: Holder) => boolean,
    now: number,
    kind: 'lifted' | 'untrusted',
    reason?: string,
  ): void {
    for (const holder of ban.holders)
      if (holder.end > now && chosen(holder)) this.tell(kind, holder, ban.values, reason);
    this.release(ban, chosen, now, 'lift');
  }

  /** Tells whoever keeps the history. */
  tell(kind: HolderChange['kind'], holder: HolderChange['holder'], values: readonly string[], reason?: string): void {
    this.context.revision++;
    this.context.output.holderChanged?.({ kind, rule: this.rule, values, holder, reason });
  }

  /** Puts a stored ban back, not yet resumed. False if the filter now has a pattern that the ban has no value for. */
  restore({ serial, data }: RecordOf<'ban'>): boolean {
    const { name, patterns } = this.rule;
    const values = listValues(patterns, data.values);
    if (!values) return false;
    const key = keyOf(values);
    const rerun = data.rerun || this.#byKey.has(key) ? data.holders[0]?.id : undefined;
    const ban = new Ban(this, serial, key, rerun, data.since);
    ban.holders = data.holders.map((holder): Holder => {
      const exact = keyOf(listValues(patterns, holder.values) ?? values);
      return new KeptHolder(
        {
          id: holder.id,
          exact: exact === key ? key : exact,
          time: holder.time,
          end: holder.end,
          sharedEnd: holder.sharedEnd,
          offence: holder.offence,
          quiet: holder.quiet === true,
          confirmed: !holder.peer,
          backlogFrom: holder.backlogFrom,
        },
        this.#sourceOf({
          origin: holder.peer?.origin ?? null,
          filter: holder.peer?.filter ?? name,
          manual: holder.manual,
        }),
      );
    });
    ban.ran = this.nameLists.intern(data.ran);
    ban.restoreScopes(data.open);
    this.#add(ban);
    return true;
  }

  /** Keeps a ban that the fleet still holds from starting here again, at a restart or in a catch-up. */
  endHere(origin: string, id: string, sharedEnd: number, flushed: boolean): void {
    this.endedHere.set(`${origin} ${id}`, sharedEnd, { flushed });
  }

  /** Lets such a ban start here again. */
  forgetEnd(origin: string, id: string): void {
    this.endedHere.delete(`${origin} ${id}`);
  }

  /** An extension revives a ban that ran its course here, but not one that was flushed. */
  hasEndedHere(origin: string, ban: BanEvent, now: number): boolean {
    const ended = this.endedHere.size > 0 ? this.endedHere.get(`${origin} ${ban.id}`, now) : undefined;
    if (!ended) return false;
    if (ban.end <= ended.until) return true;
    if (ended.data.flushed) this.endHere(origin, ban.id, ban.end, true);
    return ended.data.flushed;
  }

  wasFlushed(origin: string, id: string, now: number): boolean {
    return this.endedHere.get(`${origin} ${id}`, now)?.data.flushed === true;
  }

  expired(holder: Holder, now: number): void {
    if (holder.sharedEnd > now) this.endHere(holder.origin ?? this.context.self, holder.id, holder.sharedEnd, false);
  }

  ended(ban: Ban): void {
    this.context.schedule.delete(ban);
    this.context.changes.delete(ban);
    this.size--;
    this.#weight -= weightOf(ban.key);
    const reruns = this.#reruns.get(ban.key);
    if (ban.rerun === undefined) this.#byKey.delete(ban.key);
    else if (reruns?.delete(ban.rerun) && reruns.size === 0) this.#reruns.delete(ban.key);
    if (this.#keysByAddress.size === 0 || this.has(ban.key)) return;
    for (const address of addressesHiddenIn(ban)) {
      const keys = this.#keysByAddress.get(address);
      if (keys?.delete(ban.key) && keys.size === 0) this.#keysByAddress.delete(address);
    }
  }

  #lengthsFor(target: string): Set<number> {
    return this.#lengths[target.includes(':') ? 'ipv6' : 'ipv4'];
  }

  #sourceOf({ origin, filter, manual }: Source): Source {
    const name = manual ? JSON.stringify([filter, manual.reason, manual.user]) : filter;
    const byFilter = this.#sources.get(origin) ?? new Map<string, Source>();
    const known = byFilter.get(name);
    if (known) return known;
    if (byFilter.size >= limits.sharedFilters) byFilter.clear();
    if (this.#sources.size >= limits.sharedOrigins) this.#sources.clear();
    const source = { origin, filter, manual };
    this.#sources.set(origin, byFilter.set(name, source));
    return source;
  }

  #add(ban: Ban): void {
    for (const address of addressesHiddenIn(ban)) {
      this.#keysByAddress.set(address, (this.#keysByAddress.get(address) ?? new Set<string>()).add(ban.key));
    }
    const length = this.rule.manual || this.rule.widens ? ban.key.split('/')[1] : undefined;
    if (length) this.#lengthsFor(ban.key).add(Number(length));
    this.size++;
    this.#weight += weightOf(ban.key);
    if (ban.rerun === undefined) this.#byKey.set(ban.key, ban);
    else this.#reruns.set(ban.key, (this.#reruns.get(ban.key) ?? new Map()).set(ban.rerun, ban));
  }
}

/** The addresses and networks of a ban that its key does not spell: it has several values, or an odd spelling. */
function addressesHiddenIn({ key, values }: Ban): string[] {
  if (values[0] === key && !mayBeSpeltOtherwise(key)) return [];
  return values.flatMap((value) => {
    const address = value.includes('/') ? value : normaliseAddress(value);
    return address === undefined || address === key ? [] : address;
  });
}
