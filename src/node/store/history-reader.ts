import { setImmediate as nextTurn } from 'node:timers/promises';
import { limits } from '../limits.ts';
import type { HistoryKind, NodeName } from './history-entry.ts';
import type { Store } from './store.ts';

export interface HistoryRow {
  serial: number;
  kind: HistoryKind;
  origin: NodeName;
  filter: string;
  value: string;
  address: string | null;
  time: number;
  until: number | null;
  reason: string | null;
  user: string | null;
  /** The other three mean nothing while this is null. */
  lifted: number | null;
  lifted_by: NodeName | null;
  lift_user: string | null;
  lift_reason: string | null;
}

/** For a flood, `kind` is that of its rows, and `count` says how many are not listed. */
export interface GapRow {
  kind: HistoryKind | 'down' | 'full';
  origin: NodeName;
  filter: string;
  start: number;
  finish: number;
  count: number;
}

/** What a row tells of: its beginning, or its end. Of two at one time, the later has the higher `order`. */
export interface Moment {
  time: number;
  order: number;
}

/** Chooses rows by their value. Each that passes `test` has `hint` or a slash in it, which SQLite checks far faster. */
export interface ValueTest {
  hint: string;
  test(value: string, address: string | null): boolean;
}

/** When a row's ban has ended or will, or when its allow entry was removed. */
const end = "coalesce(lifted, iif(kind IN ('ban', 'harmless'), max(until, time), NULL))";
const hinted = "(instr(value, :hint) OR instr(value, '/') OR instr(address, :hint))";

/**
 * Reads the history. The table has no index by time or value, since each would cost a page in every save. So it is
 * scanned, in slices between which the daemon goes on with its work.
 */
export class HistoryReader {
  constructor(private readonly store: Pick<Store, 'database' | 'guard'>) {}

  /** The newest moments from `since` on that come before `before`, newest first, and no more than `limit`. */
  async newest(since: number, before: Moment, limit: number, values?: ValueTest): Promise<Moment[]> {
    let found: Moment[] = [];
    const parameters = { since, before: before.time, hint: values?.hint ?? '' };
    const where = `(time BETWEEN :since AND :before OR ${end} BETWEEN :since AND :before) AND ${hinted}`;
    const columns = `serial, iif(kind = 'lift', NULL, time), ${end}${values ? ', value, address' : ''}`;
    type Row = [serial: number, start: number | null, end: number | null, value: string, address: string | null];
    await this.#scan<Row>(columns, where, parameters, (rows) => {
      const add = (time: number | null, order: number): void => {
        if (time === null || time < parameters.since) return;
        if (time < before.time || (time === before.time && order < before.order)) found.push({ time, order });
      };
      for (const [serial, start, finish, value, address] of rows) {
        if (values && !values.test(value, address)) continue;
        add(start, serial * 2);
        add(finish, serial * 2 + 1);
      }
      found = found.sort((a, b) => b.time - a.time || b.order - a.order).slice(0, limit);
      // The slices that follow are mostly older, so SQLite can now leave nearly all their rows out.
      if (found.length === limit) parameters.since = (found.at(-1) as Moment).time;
    });
    return found;
  }

  /** The rows of these moments, but for any that has been dropped since. */
  rowsOf(moments: readonly Moment[]): { row: HistoryRow; time: number; isEnd: boolean }[] {
    return this.store.guard(() => {
      const select = this.store.database.prepare('SELECT * FROM history WHERE serial = ?');
      return moments.flatMap(({ time, order }) => {
        const row = select.get(Math.floor(order / 2)) as HistoryRow | undefined;
        return row ? { row, time, isEnd: order % 2 === 1 } : [];
      });
    });
  }

  /** Visits each listed ban that began from `since` on, and shut somebody out. */
  eachBan(
    since: number,
    visit: (time: number, origin: NodeName, filter: string, address: string) => void,
    values?: ValueTest,
  ): Promise<void> {
    type Row = [time: number, origin: NodeName, filter: string, value: string, address: string | null];
    const where = `kind = 'ban' AND time >= :since AND ${hinted}`;
    return this.#scan<Row>(
      'time, origin, filter, value, address',
      where,
      { since, hint: values?.hint ?? '' },
      (rows) => {
        for (const [time, origin, filter, value, address] of rows) {
          if (!values || values.test(value, address)) visit(time, origin, filter, address ?? value);
        }
      },
    );
  }

  /** Newest first. */
  gaps(since: number): GapRow[] {
    const sql = 'SELECT * FROM history_gaps WHERE finish >= ? ORDER BY finish DESC';
    return this.store.guard(() => this.store.database.prepare(sql).all(since) as GapRow[]);
  }

  /** When the next ban expires. */
  async nextEnd(now: number): Promise<number> {
    let next = Infinity;
    await this.#scan<[number | null]>(`min(${end})`, `${end} > :now`, { now }, ([row]) => {
      next = Math.min(next, row?.[0] ?? Infinity);
    });
    return next;
  }

  /** The rows that were written last come first. */
  async #scan<Row>(columns: string, where: string, parameters: object, visit: (rows: Row[]) => void): Promise<void> {
    const { store } = this;
    const [edge, select] = store.guard(() => [
      store.database.prepare('SELECT serial FROM history WHERE serial <= ? ORDER BY serial DESC LIMIT 1 OFFSET ?'),
      store.database.prepare(`SELECT ${columns} FROM history WHERE serial > :low AND serial <= :high AND ${where}`),
    ]);
    for (let high = Number.MAX_SAFE_INTEGER; high > 0; await nextTurn()) {
      const low = store.guard(() => (edge.pluck().get(high, limits.history.slice) as number | undefined) ?? 0);
      visit(store.guard(() => select.raw().all({ ...parameters, low, high }) as Row[]));
      high = low;
    }
  }
}
