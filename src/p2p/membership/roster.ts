import type { Trust } from '../contract.ts';
import { Authority, keptByAll } from './authority.ts';
import { byAge, groupBy, type KeptBans, type Lease, type MembershipRecord, ofKind, type RecordOf } from './records.ts';

export interface Member {
  id: string;
  /** No two members have the same. If two admins gave out one name, the later member has the end of its id added. */
  name: string;
  address: string | undefined;
  trust: Trust;
  admin: boolean;
  /** The token that it joined with. */
  invite: string | undefined;
  lease: Lease | undefined;
  /** Members of one group are one node for a quorum. It is the reusable token's key, or else the member's own id. */
  group: string;
  /** When it joined. */
  since: number;
  admit: RecordOf<'admit'>;
}

export interface Removal {
  id: string;
  /** Unknown for a node that only a config lists. */
  name: string | undefined;
  /** The signer of the first removal. It is the fleet's id if that was the root key. */
  by: string;
  time: number;
  revoked: boolean;
  /** Undefined unless every removal of it keeps its bans. */
  bans: KeptBans | undefined;
  /** As for a member, since bans that it keeps still vote in a quorum. */
  group: string;
  trust: Trust | undefined;
}

/** A node that is not removed, and whose admits do not count. It may join again under the same key. */
export interface VoidAdmit {
  id: string;
  name: string;
  reason: 'signer_removed' | 'evicted' | 'token_used_twice' | 'over_cap';
  admit: RecordOf<'admit'>;
}

export interface Invite {
  /** The token's public key. */
  key: string;
  issuer: string;
  time: number;
  trust: Trust;
  expires: number | undefined;
  /** Only a reusable token has one. */
  cap: number | undefined;
  state: 'open' | 'cancelled' | 'issuer_removed' | 'used' | 'expired' | 'full';
  /** The ids of those who joined with it and are members now. */
  members: string[];
}

/** A node is in at most one of `members`, `lapsed`, `removed` and `voided`. Each is keyed by id. */
export interface FleetRoster {
  members: Map<string, Member>;
  /** Their leases have run out. The bans that they had made run to their end, and nothing new is taken from them. */
  lapsed: Map<string, Member>;
  removed: Map<string, Removal>;
  voided: Map<string, VoidAdmit>;
  /** Those that are neither removed nor revoked. One that only a config lists is an admin and no member. */
  admins: Set<string>;
  /** By the token's key. */
  invites: Map<string, Invite>;
  /** The same records give the same roster until this moment, when a lease or an invite ends. It may be Infinity. */
  validUntil: number;
}

type Admit = RecordOf<'admit'>;

/** Who is in the fleet, by these verified records. Their order and repetition make no difference. */
export function rosterOf(fleet: string, given: Iterable<MembershipRecord>, now: number): FleetRoster {
  const all = [...new Map([...given].map((record) => [record.hash, record])).values()].sort(byAge);

  // The first pass drops what no admin signed, and what a revoked admin signed outside `keep`.
  const authority = new Authority(fleet, all);
  const records = all.filter((record) => authority.allows(record));

  // In the second, every removal that is left counts, even one by a removed admin: no order says which came first.
  const removals = [...ofKind(records, 'remove'), ...ofKind(records, 'revoke')].sort(byAge);
  const kept = keptByAll(removals);
  const admins = new Set([...authority.promoted].filter((id) => !kept.has(id)));
  const stands = ({ signer, hash }: MembershipRecord): boolean =>
    signer === fleet || (kept.get(signer)?.has(hash) ?? true);

  // In the third, an admit counts if its subject is not removed, and its signer is not removed or had it kept.
  const admits = ofKind(records, 'admit');
  const admitsOf = groupBy(admits, ({ node }) => node);
  const cancels = ofKind(records, 'cancel');
  const evicted = new Set(cancels.filter(({ evict }) => evict).map(({ invite }) => invite));
  const uses = groupBy(admits.filter(stands), ({ invite, lease }) => (lease ? undefined : invite));
  const flawOf = (admit: Admit): VoidAdmit['reason'] | undefined => {
    if (!stands(admit)) return 'signer_removed';
    if (admit.invite === undefined) return undefined;
    if (evicted.has(admit.invite)) return 'evicted';
    const isShared = !admit.lease && uses.get(admit.invite)?.some(({ node }) => node !== admit.node);
    return isShared ? 'token_used_twice' : undefined;
  };

  const roster: FleetRoster = {
    members: new Map(),
    lapsed: new Map(),
    removed: new Map(),
    voided: new Map(),
    admins,
    invites: new Map(),
    validUntil: Number.POSITIVE_INFINITY,
  };
  const candidates: Member[] = [];
  for (const [id, own] of admitsOf) {
    if (kept.has(id)) continue;
    const sound = own.filter((admit) => !flawOf(admit));
    const last = own.at(-1) as Admit;
    if (sound.length > 0) candidates.push(memberOf(sound, admins.has(id)));
    else roster.voided.set(id, { id, name: last.name, reason: flawOf(last) as VoidAdmit['reason'], admit: last });
  }
  seat(roster, candidates, now);

  for (const [id, own] of groupBy(removals, ({ node }) => node)) {
    const named = admitsOf.get(id) ?? [];
    const sound = named.filter((admit) => !flawOf(admit));
    const member = sound.length > 0 ? memberOf(sound, false) : undefined;
    const { signer: by, time } = own[0] as MembershipRecord;
    roster.removed.set(id, {
      id,
      name: member?.name ?? named.at(-1)?.name,
      by,
      time,
      revoked: authority.isRevoked(id),
      bans: keptBansOf(ofKind(own, 'remove'), stands),
      group: member?.group ?? id,
      trust: member?.trust,
    });
  }

  const cancelled = new Set(cancels.map(({ invite }) => invite));
  const joined = groupBy([...roster.members.values()], ({ invite }) => invite);
  for (const record of ofKind(records, 'invite')) {
    const { invite: key, signer: issuer, time, trust, expires, cap } = record;
    // A removed admin must not be able to spoil another's token by signing an older invite for the same key.
    if (roster.invites.has(key) && (roster.invites.get(key)?.state !== 'issuer_removed' || !stands(record))) continue;
    const members = (joined.get(key) ?? []).map(({ id }) => id);
    const stateOf = (): Invite['state'] => {
      if (cancelled.has(key)) return 'cancelled';
      if (!stands(record)) return 'issuer_removed';
      if (cap === undefined && uses.has(key)) return 'used';
      if (expires !== undefined && expires <= now) return 'expired';
      return cap !== undefined && members.length >= cap ? 'full' : 'open';
    };
    roster.invites.set(key, { key, issuer, time, trust, expires, cap, state: stateOf(), members });
    if (expires !== undefined && expires > now) roster.validUntil = Math.min(roster.validUntil, expires);
  }
  return roster;
}

/** Of one node's admits, oldest first, the one that lasts longest speaks for it, and among those the newest. */
function memberOf(admits: readonly Admit[], admin: boolean): Member {
  const endOf = ({ lease }: Admit): number => lease?.until ?? Number.POSITIVE_INFINITY;
  const admit = admits.reduce((best, next) => (endOf(next) >= endOf(best) ? next : best));
  const { node: id, name, address, trust, invite, lease } = admit;
  const since = lease?.since ?? (admits.find((each) => !each.lease) as Admit).time;
  return { id, name, address, trust, admin, invite, lease, group: (lease && invite) ?? id, since, admit };
}

/** Gives out the places under each token's cap, and the names, to those who joined first. */
function seat(roster: FleetRoster, candidates: Member[], now: number): void {
  const places = new Map<string, number>();
  const names = new Set<string>();
  for (const member of candidates.sort((a, b) => a.since - b.since || (a.id < b.id ? -1 : 1))) {
    const { id, name, lease, group, admit } = member;
    if (lease && lease.until <= now) {
      roster.lapsed.set(id, member);
      continue;
    }
    if (lease) {
      roster.validUntil = Math.min(roster.validUntil, lease.until);
      const taken = places.get(group) ?? 0;
      if (taken >= lease.cap) {
        roster.voided.set(id, { id, name, reason: 'over_cap', admit });
        continue;
      }
      places.set(group, taken + 1);
    }
    // No admit can have a name with a tilde, so these clash with none.
    const unique = [name, `${name}~${id.slice(-6)}`].find((each) => !names.has(each)) ?? `${name}~${id}`;
    names.add(unique);
    roster.members.set(id, { ...member, name: unique });
  }
}

/**
 * A removal that keeps no bans wins. Otherwise what any admin saw counts. A removed admin must not be able to add to
 * that, so if only removed admins have signed, just what all of them saw counts.
 */
function keptBansOf(
  removes: readonly RecordOf<'remove'>[],
  stands: (record: MembershipRecord) => boolean,
): KeptBans | undefined {
  if (removes.length === 0 || removes.some(({ bans }) => !bans)) return undefined;
  const standing = removes.filter(stands);
  const lists = (standing.length > 0 ? standing : removes).map(({ bans }) => bans as KeptBans);
  const sets = lists.map(({ marks }) => new Set(marks));
  const marks = [...new Set(lists.flatMap((list) => list.marks))].sort();
  const ends = lists.map(({ until }) => until);
  if (standing.length > 0) return { until: Math.max(...ends), marks };
  return { until: Math.min(...ends), marks: marks.filter((mark) => sets.every((set) => set.has(mark))) };
}
