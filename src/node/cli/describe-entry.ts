import type { AllowRow } from '../service/allow-rows.ts';
import { localTime } from './times.ts';

/** Who has made an entry or a lift: the account and the node, as far as they are known. Empty if neither is. */
export function authorOf({
  origin,
  user,
  local,
}: {
  origin?: string | null;
  user?: string | null;
  local?: boolean;
}): string {
  return [user, origin].filter(Boolean).join(' on ') + (local ? ' (--local)' : '');
}

/** An allow entry in words. */
export function describeEntry(row: AllowRow): string {
  const until = row.until ? `until ${localTime(row.until)}` : 'for good';
  return `${row.target}, by ${authorOf(row)} since ${localTime(row.since)}, ${until}${row.reason ? `: ${row.reason}` : ''}`;
}
