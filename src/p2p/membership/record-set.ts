import { LEASES, RECORD_QUOTA } from '../limits.ts';
import { Authority } from './authority.ts';
import { byPriority, type RecordQuota, unitsOf, withinQuota } from './quota.ts';
import { groupBy, type MembershipRecord, ofKind } from './records.ts';

/**
 * Why a record was not taken. `unauthorised` may only mean that the root's `admin` record has yet to come, and
 * `expired` that two clocks differ, so neither shows that the sender is at fault.
 */
export type Rejection = 'unauthorised' | 'revoked' | 'expired' | 'quota';

export interface SetChange {
  added: MembershipRecord[];
  /** Were held before, and are no longer. */
  dropped: MembershipRecord[];
  rejected: { record: MembershipRecord; reason: Rejection }[];
}

export interface RecordSetOptions {
  quota?: RecordQuota;
  /** Whether a lapsed member still has bans. Its last lease is then held past the usual time. */
  hasBans?(node: string): boolean;
}

/**
 * One fleet's records, merged by union. Two nodes that offer each other what they hold end with the same set. A record
 * that was rejected may be taken when it is offered again, so a rejection must be forgotten once the set has changed.
 */
export class RecordSet {
  readonly fleet: string;
  readonly #options: RecordSetOptions;
  #records = new Map<string, MembershipRecord>();

  constructor(fleet: string, options: RecordSetOptions = {}) {
    this.fleet = fleet;
    this.#options = options;
  }

  get size(): number {
    return this.#records.size;
  }

  get(hash: string): MembershipRecord | undefined {
    return this.#records.get(hash);
  }

  /** The root's come first, so that a node that is sent them in this order can judge the rest. */
  all(): MembershipRecord[] {
    return [...this.#records.values()];
  }

  /**
   * Takes verified records, and drops what has expired. It goes through the whole set, so records should come in
   * batches. `commit` is called before the set changes, and if it throws, the set stays as it was.
   */
  merge(records: readonly MembershipRecord[], now: number, commit?: (change: SetChange) => void): SetChange {
    const union = new Map(this.#records);
    for (const record of records) if (!union.has(record.hash)) union.set(record.hash, record);
    const reasons = new Map<string, Rejection>();
    const held = new Map(this.#select([...union.values()], now, reasons).map((record) => [record.hash, record]));
    const change: SetChange = { added: [], dropped: [], rejected: [] };
    for (const [hash, record] of union) {
      const wasHeld = this.#records.has(hash);
      if (wasHeld && held.has(hash)) continue;
      if (held.has(hash)) change.added.push(record);
      else if (wasHeld) change.dropped.push(record);
      else change.rejected.push({ record, reason: reasons.get(hash) ?? 'quota' });
    }
    if (change.added.length + change.dropped.length > 0) commit?.(change);
    this.#records = held;
    return change;
  }

  #select(all: MembershipRecord[], now: number, reasons: Map<string, Rejection>): MembershipRecord[] {
    const { quota = RECORD_QUOTA, hasBans } = this.#options;
    const isRoots = ({ kind, signer, fleet }: MembershipRecord): boolean =>
      (kind === 'admin' || kind === 'revoke') && signer === this.fleet && fleet === this.fleet;
    const roots = withinQuota(all.filter(isRoots), quota);
    const authority = new Authority(this.fleet, roots);

    const allowed = all.filter((record) => {
      if (authority.allows(record)) return !isRoots(record);
      reasons.set(record.hash, authority.isRevoked(record.signer) ? 'revoked' : 'unauthorised');
      return false;
    });
    const expired = expiredAmong(allowed, now, hasBans);
    for (const { hash } of expired) reasons.set(hash, 'expired');
    const live = allowed.filter((record) => !expired.has(record));

    const others = withinQuota(
      live.filter((record) => record.kind !== 'remove'),
      quota,
    );
    const removals = ofKind(live, 'remove');
    const exempt = exemptRemovals(removals, authority, others);
    const counted = removals.filter((record) => !exempt.has(record));
    return [...roots, ...exempt, ...withinQuota(counted, quota), ...others];
  }
}

/** Invites a while after their expiry, leases that have run out and were renewed, and those of long-lapsed members. */
function expiredAmong(
  records: readonly MembershipRecord[],
  now: number,
  hasBans: RecordSetOptions['hasBans'],
): Set<MembershipRecord> {
  const expired = new Set<MembershipRecord>(
    ofKind(records, 'invite').filter(({ expires }) => expires !== undefined && expires + LEASES.inviteKeptMs <= now),
  );
  // Only a renewal by the same signer makes a lease needless, because that of another may turn out to be void.
  const leases = groupBy(ofKind(records, 'admit'), ({ lease, signer, node }) => lease && `${signer} ${node}`);
  for (const group of leases.values()) {
    for (const [place, record] of group.sort(byPriority).entries()) {
      const until = record.lease?.until as number;
      const isOver = place > 0 ? until <= now : until + LEASES.lapsedKeptMs <= now && !hasBans?.(record.node);
      if (isOver) expired.add(record);
    }
  }
  return expired;
}

/**
 * One removal of each member and admin by each signer is outside the quota, so it always gets through, and no later
 * flood can push it out. The members bound their number. Only an admin's may be large, since it needs its `keep`.
 */
function exemptRemovals(
  removals: readonly (MembershipRecord & { node: string })[],
  { promoted }: Authority,
  others: readonly MembershipRecord[],
): Set<MembershipRecord> {
  const admitted = new Set(ofKind(others, 'admit').map(({ node }) => node));
  const eligible = removals.filter(
    (record) => promoted.has(record.node) || (admitted.has(record.node) && unitsOf(record) === 1),
  );
  const slots = groupBy(eligible, ({ signer, node }) => `${signer} ${node}`);
  return new Set([...slots.values()].map((slot) => slot.sort(byPriority)[0] as MembershipRecord));
}
