import { FOR_GOOD } from '../../p2p/entries.ts';
import { iso } from '../clock.ts';
import type { AllowEntry } from '../cluster/allow-entries.ts';
import type { Fleet } from '../cluster/fleet.ts';

/** One row of `reaction allow -f json`. Times are RFC 3339. */
export interface AllowRow {
  target: string;
  /** The node on which it was made, and the account that made it. */
  origin: string;
  user: string | null;
  since: string;
  /** Null if it lasts for good. */
  until: string | null;
  reason: string | null;
  local: boolean;
}

/** Oldest first. */
export function allowRows(entries: readonly AllowEntry[], fleet: Pick<Fleet, 'nameOf'> | undefined): AllowRow[] {
  return entries
    .toSorted((a, b) => a.time - b.time)
    .map(({ target, origin, user, time, end, reason, local }) => ({
      target,
      origin: fleet?.nameOf(origin) ?? 'this node',
      user: user || null,
      since: iso(time),
      until: end < FOR_GOOD ? iso(end) : null,
      reason: reason || null,
      local: local === true,
    }));
}
