import type { AllowRow } from '../service/allow-rows.ts';
import { localTime } from './times.ts';

/** An allow entry in words. */

export function authorOf({ origin, user, local }: AllowRow): string {
  return `${user ? `${user} on ` : ''}${origin}${local ? ' (--local)' : ''}`;
}

export function describeEntry(row: AllowRow): string {
  const until = row.until ? `until ${localTime(row.until)}` : 'for good';
  return `${row.target}, by ${authorOf(row)} since ${localTime(row.since)}, ${until}${row.reason ? `: ${row.reason}` : ''}`;
}
