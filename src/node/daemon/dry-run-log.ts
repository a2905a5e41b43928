import type { BanChange } from '../../engine/ports.ts';
import { iso } from '../clock.ts';
import { quoteList } from '../log/escape.ts';
import type { Log } from '../plugin-api/api.ts';

/** A filter with `dry_run` runs no action, so this line is all that the log shows of its ban. */
export function logWouldBan(log: Log, { kind, filter, values, until }: BanChange): void {
  if (kind !== 'start') return;
  log.info(`${filter}: dry run: would ban ${quoteList(values)}${until === null ? '' : ` until ${iso(until)}`}`);
}
