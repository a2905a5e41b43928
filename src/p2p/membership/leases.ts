import { LEASES, MEMBERSHIP } from '../limits.ts';
import type { MembershipRecord } from './records.ts';
import { isAdmin, type Signatory, sign } from './signing.ts';

/** The renewals that this node should sign now, and the time by the wall clock at which to look again. */
export function dueRenewals(
  signatory: Signatory,
  isReachable: (peer: string) => boolean,
): { renewals: MembershipRecord[]; nextAt: number } {
  const { self, clock } = signatory.context;
  const { members, admins } = signatory.records.roster;
  const now = Math.floor(clock.now());
  const renewals: MembershipRecord[] = [];
  let nextAt = Number.POSITIVE_INFINITY;
  if (!isAdmin(signatory)) return { renewals, nextAt };
  // The admins take turns, so that one renewal is enough while the first of them is up.
  const delayMs = Math.min([...admins].sort().indexOf(self) * MEMBERSHIP.renewalTurnMs, LEASES.lengthMs / 4);
  for (const { id: node, lease, admit } of members.values()) {
    if (!lease) continue;
    const dueAt = lease.until - LEASES.lengthMs / 2 + delayMs;
    if (now < dueAt) nextAt = Math.min(nextAt, dueAt);
    else if (!isReachable(node)) nextAt = Math.min(nextAt, now + MEMBERSHIP.renewalRetryMs);
    else {
      const { name, address, trust, invite } = admit;
      const renewed = { ...lease, until: now + LEASES.lengthMs };
      renewals.push(sign(signatory, { kind: 'admit', node, name, address, trust, invite, lease: renewed }));
    }
  }
  return { renewals, nextAt };
}
