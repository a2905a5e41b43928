import { RECORD_FORMAT, RECORD_QUOTA } from '../limits.ts';
import { byAge, groupBy, type MembershipRecord } from './records.ts';

/**
 * Each signer has a quota for each kind of record, so neither its own admits nor another signer's flood can crowd out
 * a removal. Which records stay depends on the records alone, never on the order in which they came.
 */
export function withinQuota(
  records: readonly MembershipRecord[],
  quota: RecordQuota = RECORD_QUOTA,
): MembershipRecord[] {
  return [...groupBy(records, (record) => `${record.signer} ${quotaKind(record)}`).values()].flatMap((group) => {
    let room = quota[quotaKind(group[0] as MembershipRecord)];
    if (group.reduce((sum, record) => sum + unitsOf(record), 0) <= room) return group;
    return group.sort(byPriority).filter((record) => {
      room -= unitsOf(record);
      return room >= 0;
    });
  });
}

export type RecordQuota = Readonly<Record<keyof typeof RECORD_QUOTA, number>>;

/**
 * Small records come first, so the room that a large one leaves can never fit one that comes after it. Those that end
 * last come next, so a record that lost its place has expired by the time that a place is free again.
 */
export function byPriority(a: MembershipRecord, b: MembershipRecord): number {
  return unitsOf(a) - unitsOf(b) || endOf(b) - endOf(a) || byAge(a, b);
}

export function unitsOf(record: MembershipRecord): number {
  return Math.ceil(record.bytes.length / RECORD_FORMAT.smallBytes);
}

function endOf(record: MembershipRecord): number {
  const end = record.kind === 'invite' ? record.expires : record.kind === 'admit' ? record.lease?.until : undefined;
  return end ?? Number.MAX_SAFE_INTEGER;
}

function quotaKind(record: MembershipRecord): keyof RecordQuota {
  return record.kind === 'admit' && record.lease ? 'lease' : record.kind;
}
