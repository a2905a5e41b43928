/** Reads the bans that stand from fail2ban's database, which is opened for reading only. */
import Sqlite from 'better-sqlite3';
import { readTarget } from '../../engine/targets.ts';
import type { WaitingBan } from '../config/waiting-bans.ts';
import { limits } from '../limits.ts';
import { messageOf, quote } from '../log/escape.ts';
import { PERMANENT_MS } from './limits.ts';
import type { Plan } from './plan.ts';
import { DEFAULT_TIME, readTime } from './times.ts';

export interface LiveBans {
  bans: WaitingBan[];
  /** Sentences about the live bans that are not brought along. */
  leftOut: string[];
}

interface Row {
  jail: unknown;
  ip: unknown;
  timeofban: unknown;
  /** In seconds. -1 is for good. Before 0.11 there is no such column, and an upgrade fills it with -2. */
  bantime?: unknown;
}

/** Each address comes once, with the latest end that any jail gives it. */
export function liveBans({ dump, jails }: Pick<Plan, 'dump' | 'jails'>, now: number): LiveBans {
  const path = dump.settings.get('dbfile') ?? 'None';
  if (/^(?:none|:memory:|)$/i.test(path)) {
    throw new Error(
      'fail2ban keeps no database, so --bans has nothing to read. Pipe `fail2ban-client get JAIL banip` to `reaction ban`',
    );
  }
  const bantimes = new Map(dump.jails.map(({ name, settings }) => [name, readTime(settings.get('bantime') ?? '')]));
  const blocking = new Set(jails.filter(({ blocker }) => blocker).map(({ name }) => name));
  const bans = new Map<string, WaitingBan>();
  const leftOut = new Map<string, number>();
  const leave = (why: string): unknown => leftOut.set(why, (leftOut.get(why) ?? 0) + 1);
  for (const row of rowsOf(path)) {
    const [jail, seconds] = [String(row.jail), Number(row.bantime ?? -2)];
    const length = seconds === -1 ? PERMANENT_MS : seconds >= 0 ? seconds * 1000 : (bantimes.get(jail) ?? DEFAULT_TIME);
    const until = Math.min(Math.round(Number(row.timeofban) * 1000 + length), now + PERMANENT_MS);
    if (!(until > now)) continue;
    const target = targetOf(row.ip);
    if (!bantimes.has(jail)) leave(`of the jail ${quote(jail)}, which is not enabled`);
    else if (!blocking.has(jail)) leave(`of the jail ${quote(jail)}, which blocks nobody in a firewall`);
    else if (!target) leave(`of the jail ${quote(jail)}, for being no address, or too wide a network`);
    else if (until > (bans.get(target)?.until ?? 0)) bans.set(target, { target, until, reason: `fail2ban ${jail}` });
    if (bans.size > limits.listedTargets) throw new Error(`${path} holds over ${limits.listedTargets} live bans`);
  }
  return { bans: [...bans.values()], leftOut: [...leftOut].map(([why, count]) => `Left out: ${count} ${why}.`) };
}

function targetOf(value: unknown): string | undefined {
  try {
    return readTarget(String(value));
  } catch {
    return undefined;
  }
}

/** All rows are taken at once, so that a running fail2ban never waits long for the lock. */
function rowsOf(path: string): Row[] {
  let database: Sqlite.Database | undefined;
  try {
    database = new Sqlite(path, { readonly: true, fileMustExist: true });
    // `bips` has the latest ban of each address. Older versions have only the list of all bans.
    const hasLatest = database.prepare("SELECT 1 FROM sqlite_master WHERE name = 'bips'").get();
    const query = hasLatest ? 'SELECT jail, ip, timeofban, bantime FROM bips' : 'SELECT jail, ip, timeofban FROM bans';
    return database.prepare(query).all() as Row[];
  } catch (error) {
    throw new Error(`cannot read fail2ban's database ${path}: ${messageOf(error)}. Run as root, or leave out --bans`);
  } finally {
    database?.close();
  }
}
