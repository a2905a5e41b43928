import type Sqlite from 'better-sqlite3';
import { limits } from '../limits.ts';
import { type HistoryChange, type HistoryEntry, type HistoryKind, UNTRUSTED } from './history-entry.ts';

const hourLength = 3_600_000;

const inHour = 'serial BETWEEN ? AND ? AND kind = ? AND origin = ? AND filter = ? AND time >= ? AND time < ?';

const statements = {
  insert: `INSERT OR IGNORE INTO history (key, kind, origin, filter, value, address, time, until, reason, user)
           VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
  update: `UPDATE history SET time = min(time, ?), until = ?, reason = coalesce(?, reason), user = coalesce(?, user),
           lifted = NULL WHERE key = ? AND (lifted IS NULL OR lift_reason = '${UNTRUSTED}')`,
  lift: 'UPDATE history SET lifted = ?, lifted_by = ?, lift_user = ?, lift_reason = ? WHERE key = ? AND lifted IS NULL',
  has: 'SELECT 1 FROM history WHERE key = ?',
  count: 'SELECT count(*) FROM history',
  all: 'SELECT serial, kind, origin, filter, time FROM history',
  lastKept: `SELECT serial FROM history WHERE ${inHour} ORDER BY serial LIMIT 1 OFFSET ?`,
  thin: `DELETE FROM history WHERE ${inHour}`,
  dropUpTo: 'DELETE FROM history WHERE time <= ?',
  expire: "DELETE FROM history WHERE coalesce(lifted, iif(kind IN ('ban', 'harmless'), until, NULL), time) < ?",
  expireGaps: "DELETE FROM history_gaps WHERE finish < ? AND kind != 'full'",
  gapEnd: 'SELECT finish FROM history_gaps WHERE kind = ? AND hour = ? AND origin = ? AND filter = ?',
  addGap: `INSERT INTO history_gaps VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
           SET start = min(start, excluded.start), finish = max(finish, excluded.finish), count = count + excluded.count`,
};

/** What one filter of one node has done in one hour. */
interface Hour {
  kind: HistoryKind;
  hour: number;
  origin: string;
  filter: string;
  /** How many more of its rows may be listed. */
  room: number;
  /** Those that are only counted, and are not yet in `history_gaps`. */
  unlisted: number;
  start: number;
  finish: number;
}

/**
 * Writes the history: one row for each ban or allow entry, which also holds its end. So an expiry writes nothing, and
 * needs no running daemon.
 *
 * The table is bounded in a way that makes a flood pay for itself. Only so many rows of one filter, node and hour are
 * listed, and the rest are counted. When the table is full, the busiest hours give up their rows first, and the oldest
 * rows go only if that is not enough. `history_gaps` tells of all that is missing. Call everything in a transaction.
 */
export class HistoryTable {
  readonly #sql: Record<keyof typeof statements, Sqlite.Statement>;
  readonly #hours = new Map<string, Hour>();
  /** A flood asks for the same one again and again. */
  #lastHour: Hour | undefined;
  #rows: number;
  /** Rows up to this time have been dropped for room, and must not come back when the ban set offers them again. */
  #horizon: number;
  #expiredAt = -Infinity;

  constructor(
    database: Sqlite.Database,
    private readonly bounds = limits.history,
  ) {
    const prepared = Object.entries(statements).map(([name, sql]) => [name, database.prepare(sql)]);
    this.#sql = Object.fromEntries(prepared);
    this.#rows = this.#sql.count.pluck().get() as number;
    this.#horizon = (this.#sql.gapEnd.pluck().get('full', 0, '', '') as number | undefined) ?? -Infinity;
  }

  apply(changes: readonly HistoryChange[]): void {
    let latest = -Infinity;
    for (const change of changes) {
      if (!('key' in change)) {
        this.#sql.addGap.run('down', change.from, '', '', change.from, change.to, 0);
        continue;
      }
      if (change.news !== 'lift') this.#put(change);
      if (change.lift) this.#lift(change);
      latest = Math.max(latest, change.time);
      if (this.#rows > this.bounds.rows) this.#makeRoom(latest);
    }
    this.#saveCounts();
    if (latest > this.#expiredAt + this.bounds.expiryInterval) this.expire(latest);
  }

  /** Drops what is too old. A ban stays until its end is too old as well. */
  expire(now: number): void {
    this.#expiredAt = now;
    this.#rows -= this.#sql.expire.run(now - this.bounds.age).changes;
    this.#sql.expireGaps.run(now - this.bounds.age);
  }

  #put(entry: HistoryEntry): void {
    const { key, time, until, reason, user } = entry;
    const update = (): boolean => this.#sql.update.run(time, until, reason, user, key).changes > 0;
    if (entry.news !== 'new') {
      if (!update()) this.#list(entry, false);
    } else if (this.#list(entry, true) === 'known') update();
  }

  #lift(entry: HistoryEntry): void {
    const { time, by, user, reason } = entry.lift as NonNullable<HistoryEntry['lift']>;
    const mark = (): boolean => this.#sql.lift.run(time, by, user, reason, entry.key).changes > 0;
    if (mark() || this.#sql.has.get(entry.key)) return;
    if (this.#list({ ...entry, kind: 'lift', time, until: null }, true) === 'listed') mark();
  }

  /** Adds a row if its hour has room. If it has none, the entry is counted, provided that it `counts`. */
  #list(entry: HistoryEntry, counts: boolean): 'listed' | 'known' | 'unlisted' {
    const { key, kind, origin, filter, value, address, time, until, reason, user } = entry;
    if (time <= this.#horizon) return 'unlisted';
    const hour = this.#hourOf(entry);
    if (hour.room <= 0) {
      if (counts) count(hour, 1, time, time);
      return 'unlisted';
    }
    if (this.#sql.insert.run(key, kind, origin, filter, value, address, time, until, reason, user).changes === 0)
      return 'known';
    hour.room--;
    this.#rows++;
    return 'listed';
  }

  #hourOf({ kind, origin, filter, time }: Pick<HistoryEntry, 'kind' | 'origin' | 'filter' | 'time'>): Hour {
    const hour = Math.floor(time / hourLength);
    const last = this.#lastHour;
    if (last?.hour === hour && last.kind === kind && last.origin === origin && last.filter === filter) return last;
    const name = nameOf(kind, origin, filter, hour);
    this.#lastHour = this.#hours.get(name);
    if (this.#lastHour) return this.#lastHour;
    if (this.#hours.size >= this.bounds.trackedHours) {
      this.#saveCounts();
      this.#hours.clear();
    }
    const room = this.#sql.gapEnd.get(kind, hour, origin, filter) === undefined ? this.bounds.rowsInHour : 0;
    const added = { kind, hour, origin, filter, room, unlisted: 0, start: Infinity, finish: -Infinity };
    this.#hours.set(name, added);
    return added;
  }

  #saveCounts(): void {
    for (const each of this.#hours.values()) {
      if (each.unlisted === 0) continue;
      this.#sql.addGap.run(each.kind, each.hour, each.origin, each.filter, each.start, each.finish, each.unlisted);
      each.unlisted = 0;
    }
  }

  /** Frees a tenth of the table, since finding what to drop reads all of it. */
  #makeRoom(now: number): void {
    const { rows, keptInHour } = this.bounds;
    const goal = Math.floor(rows * 0.9);
    this.expire(now);
    if (this.#rows <= goal) return;
    const { busiest, times } = this.#survey();
    for (const { sample, first, last, start, finish } of busiest) {
      if (this.#rows <= goal) return;
      const hour = this.#hourOf(sample);
      const which = [hour.kind, hour.origin, hour.filter, hour.hour * hourLength, (hour.hour + 1) * hourLength];
      const kept = this.#sql.lastKept.pluck().get(first, last, ...which, keptInHour - 1) as number;
      const { changes } = this.#sql.thin.run(kept + 1, last, ...which);
      this.#rows -= changes;
      hour.room = 0;
      count(hour, changes, start, finish);
    }
    if (this.#rows <= goal) return;
    this.#horizon = (busiest.length > 0 ? this.#survey().times : times).sort()[this.#rows - goal - 1] as number;
    this.#rows -= this.#sql.dropUpTo.run(this.#horizon).changes;
    this.#sql.addGap.run('full', 0, '', '', 0, this.#horizon, 0);
    this.#saveCounts();
    this.#sql.expireGaps.run(this.#horizon);
  }

  /**
   * The hours with rows to spare, busiest first, and the time of every row. SQLite would sort these in a temporary file,
   * and a container may have nowhere to put one.
   */
  #survey(): { busiest: Surveyed[]; times: Float64Array } {
    const hours = new Map<string, Surveyed>();
    const times = new Float64Array(this.#rows);
    let index = 0;
    type Row = [serial: number, kind: HistoryKind, origin: string, filter: string, time: number];
    for (const [serial, kind, origin, filter, time] of this.#sql.all.raw().iterate() as Iterable<Row>) {
      times[index++] = time;
      const name = nameOf(kind, origin, filter, Math.floor(time / hourLength));
      const known = hours.get(name);
      if (known) {
        known.rows++;
        known.first = Math.min(known.first, serial);
        known.last = Math.max(known.last, serial);
        known.start = Math.min(known.start, time);
        known.finish = Math.max(known.finish, time);
      } else {
        const sample = { kind, origin, filter, time };
        hours.set(name, { sample, rows: 1, first: serial, last: serial, start: time, finish: time });
      }
    }
    const busy = [...hours.values()].filter(({ rows }) => rows > this.bounds.keptInHour);
    return { busiest: busy.sort((a, b) => b.rows - a.rows), times };
  }
}

/** The rows of one hour: how many, between which serials, and between which times. */
interface Surveyed {
  sample: Pick<HistoryEntry, 'kind' | 'origin' | 'filter' | 'time'>;
  rows: number;
  first: number;
  last: number;
  start: number;
  finish: number;
}

function nameOf(kind: string, origin: string, filter: string, hour: number): string {
  return `${hour} ${kind} ${origin} ${filter}`;
}

function count(hour: Hour, unlisted: number, start: number, finish: number): void {
  hour.unlisted += unlisted;
  hour.start = Math.min(hour.start, start);
  hour.finish = Math.max(hour.finish, finish);
}
