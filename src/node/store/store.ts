import { join } from 'node:path';
import type Sqlite from 'better-sqlite3';

import type { StateRecord } from '../../engine/records.ts';
import { limits } from '../limits.ts';
import type { Batch, Note, StoredJob } from './batch.ts';
import { explain, lastWritten, openDatabase } from './database.ts';
import { HistoryTable } from './history-table.ts';
import { RecentSaves } from './recent-saves.ts';
import { batchOf, examine, type SmallBatch } from './small-batch.ts';

export type { Batch, Note, StoredJob };

const statements = {
  putRecord:
    'INSERT INTO records VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET until = excluded.until, data = excluded.data',
  deleteRecord: 'DELETE FROM records WHERE serial = ?',
  putJob: 'INSERT OR REPLACE INTO jobs VALUES (?, ?)',
  deleteJob: 'DELETE FROM jobs WHERE serial = ?',
  putNote: 'INSERT INTO notes VALUES (NULL, ?, ?, ?, ?, ?, ?)',
  trimNotes: 'DELETE FROM notes WHERE serial <= (SELECT max(serial) FROM notes) - ?',
  putSetting: 'INSERT INTO settings VALUES (?, ?) ON CONFLICT DO UPDATE SET value = excluded.value',
  putCluster: 'INSERT OR REPLACE INTO cluster VALUES (?, ?)',
  deleteCluster: 'DELETE FROM cluster WHERE key = ?',
  getCluster: 'SELECT value FROM cluster WHERE key = ?',
  clusterKeys: 'SELECT key FROM cluster WHERE key >= ? AND key < ? ORDER BY key',
};

type RecordRow = [serial: number, kind: string, filter: string, key: string, until: number, data: string];

/**
 * The state file. Every failure is a `StateError`. Small saves wait in `RecentSaves`, so whatever reads a table calls
 * `#settle` first.
 */
export class Store {
  readonly path: string;
  /** When the daemon before this one last wrote the file. */
  readonly lastWritten: number | undefined;
  readonly database: Sqlite.Database;
  readonly #sql: Record<keyof typeof statements, Sqlite.Statement>;
  readonly #recent: RecentSaves<SmallBatch>;
  /** The cluster's keys that recent saves have changed. */
  readonly #recentKeys = new Set<string>();
  /** Whether any of the recent saves has history in it. */
  #recentHistory = false;
  #history: HistoryTable | undefined;
  readonly #transaction: (work: () => void) => void;
  #carried: { take?: () => Batch; failure?: unknown } | undefined;

  constructor(directory: string) {
    this.path = join(directory, 'state.sqlite');
    this.lastWritten = lastWritten(this.path);
    this.database = openDatabase(this.path);
    this.#sql = this.guard(() => {
      const prepared = Object.entries(statements).map(([name, sql]) => [name, this.database.prepare(sql)]);
      return Object.fromEntries(prepared);
    });
    this.#transaction = this.database.transaction((work: () => void) => work());
    this.#recent = this.guard(() => new RecentSaves(this.database));
    this.#settle();
  }

  *records(): Generator<StateRecord> {
    this.#settle();
    try {
      const rows = this.database.prepare('SELECT * FROM records ORDER BY serial').raw().iterate();
      // Each row comes with its own copy of the filter's name.
      const names = new Map<string, string>();
      for (const [serial, kind, name, key, until, data] of rows as Iterable<RecordRow>) {
        const filter = names.get(name) ?? (names.set(name, name) && name);
        yield { serial, kind, filter, key, until, data: JSON.parse(data) } as StateRecord;
      }
    } catch (error) {
      throw explain(error, this.path);
    }
  }

  jobs(): StoredJob[] {
    this.#settle();
    return this.guard(() => {
      const rows = this.database.prepare('SELECT data FROM jobs ORDER BY serial').pluck().all() as string[];
      return rows.map((data) => JSON.parse(data));
    });
  }

  /** The newest live notes whose key holds some text, newest first. */
  notes(text: string, now: number): Note[] {
    this.#settle();
    const sql = 'SELECT * FROM notes WHERE instr(key, ?) AND until >= ? ORDER BY serial DESC LIMIT 10000';
    return this.guard(() => this.database.prepare(sql).all(text, now) as Note[]);
  }

  hasHistory(): boolean {
    this.settleHistory();
    return this.guard(() => this.database.prepare('SELECT 1 FROM history LIMIT 1').get() !== undefined);
  }

  /** Call it before reading the history's tables. What it moves is on disk already, so it needs no sync. */
  settleHistory(): void {
    if (this.#recentHistory) this.#unsynced(() => this.#settle());
  }

  setting(name: string): unknown {
    this.#settle();
    return this.guard(() => {
      const value = this.database.prepare('SELECT value FROM settings WHERE name = ?').pluck().get(name);
      return value === undefined ? undefined : JSON.parse(value as string);
    });
  }

  clusterValue(key: string): Uint8Array | undefined {
    if (this.#recentKeys.has(key)) this.#settle();
    return this.guard(() => this.#sql.getCluster.pluck().get(key) as Uint8Array | undefined);
  }

  /** Sorted. */
  clusterKeys(prefix: string): string[] {
    if (this.#recentKeys.size > 0) this.#settle();
    return this.guard(() => this.#sql.clusterKeys.pluck().all(prefix, `${prefix}\u{10ffff}`) as string[]);
  }

  /** Atomic, and on disk when it returns.  */
  save(batch: Batch): void {
    const carried = this.#carried;
    const take = batch.cluster && carried?.take;
    if (!take) {
      this.#write(batch);
      return;
    }
    carried.take = undefined;
    try {
      this.#write({ ...take(), cluster: batch.cluster });
    } catch (error) {
      carried.failure = error;
      throw error;
    }
  }

  /** Outlasts a crash of the daemon at once, and one of the machine from the next `save` on. */
  saveUnsynced(batch: Batch): void {
    this.#unsynced(() => this.#write(batch));
  }

  /** If the cluster saves during `work`, the batch from `take` goes into the same transaction. Throws if that fails. */
  carry(take: () => Batch, work: () => void): void {
    const carried: { take?: () => Batch; failure?: unknown } = { take };
    this.#carried = carried;
    try {
      work();
    } finally {
      this.#carried = undefined;
    }
    if (carried.failure) throw carried.failure;
  }

  /** Drops expired notes and history, and gives free pages back. Unlike VACUUM, this needs no spare disk. */
  compact(now: number): void {
    this.#settle();
    this.guard(() => {
      this.#recent.shrink();
      this.database.prepare('DELETE FROM notes WHERE until < ?').run(now);
      this.#unsynced(() => this.#transaction(() => this.#historyTable().expire(now)));
      this.database.exec('PRAGMA incremental_vacuum');
      this.database.pragma('wal_checkpoint(TRUNCATE)');
    });
  }

  close(): void {
    try {
      if (this.database.open) this.#settle();
    } catch {
      // The recent saves are on disk as they are, and the next start reads them.
    }
    this.database.close();
  }

  guard<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      throw explain(error, this.path);
    }
  }

  #unsynced(work: () => void): void {
    this.database.pragma('synchronous = NORMAL');
    try {
      work();
    } finally {
      this.database.pragma('synchronous = FULL');
    }
  }

  #historyTable(): HistoryTable {
    this.#history ??= new HistoryTable(this.database);
    return this.#history;
  }

  #write(batch: Batch): void {
    const { whole, small } = this.guard(() => examine(batch));
    if (small && Object.values(small).every((rows) => rows.length === 0)) return;
    this.#atomically(() => {
      if (small && this.#recent.add(small)) {
        for (const [key] of small.cluster) this.#recentKeys.add(key);
        this.#recentHistory ||= small.history.length > 0;
      } else this.#apply([...this.#recent.take().map(batchOf), whole]);
    });
  }

  /** Moves the recent saves into their tables. */
  #settle(): void {
    if (this.#recent.used > 0) this.#atomically(() => this.#apply(this.#recent.take().map(batchOf)));
  }

  #atomically(work: () => void): void {
    const { used } = this.#recent;
    try {
      this.#transaction(work);
    } catch (error) {
      this.#recent.used = used;
      // It has counted rows that are now not written.
      this.#history = undefined;
      throw explain(error, this.path);
    }
    if (this.#recent.used > 0) return;
    this.#recentKeys.clear();
    this.#recentHistory = false;
  }

  #apply(batches: Batch[]): void {
    const sql = this.#sql;
    for (const { records = [], jobs = [], notes = [], history = [], settings = [], cluster = [] } of batches) {
      for (const record of records) {
        if (typeof record === 'number') {
          sql.deleteRecord.run(record);
          continue;
        }
        const { serial, kind, filter, key, until, data } = record;
        sql.putRecord.run(serial, kind, filter, key, until, JSON.stringify(data));
      }
      for (const job of jobs) {
        if (typeof job === 'number') sql.deleteJob.run(job);
        else sql.putJob.run(job.serial, JSON.stringify(job));
      }
      for (const note of notes) sql.putNote.run(note.kind, note.filter, note.key, note.time, note.until, note.text);
      if (notes.length > 0) sql.trimNotes.run(limits.notes);
      if (history.length > 0) this.#historyTable().apply(history);
      for (const [name, value] of settings) sql.putSetting.run(name, JSON.stringify(value));
      for (const [key, value] of cluster) {
        if (value) sql.putCluster.run(key, value);
        else sql.deleteCluster.run(key);
      }
    }
  }
}
