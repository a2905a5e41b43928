import { closeSync, existsSync, fstatSync, mkdirSync, openSync, readSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import Sqlite from 'better-sqlite3';
import { messageOf } from '../log/escape.ts';

/** "RP2P": marks an SQLite file as ours. */
const applicationId = 0x52503250;

/** Entry N takes the state from format N to N + 1. A released entry never changes. */
const migrations = [
  `CREATE TABLE records (
     serial INTEGER PRIMARY KEY, kind TEXT NOT NULL, filter TEXT NOT NULL, key TEXT NOT NULL,
     until INTEGER NOT NULL, data TEXT NOT NULL);
   CREATE TABLE jobs (serial INTEGER PRIMARY KEY, data TEXT NOT NULL);
   CREATE TABLE notes (
     serial INTEGER PRIMARY KEY, kind TEXT NOT NULL, filter TEXT NOT NULL, key TEXT NOT NULL,
     time INTEGER NOT NULL, until INTEGER NOT NULL, text TEXT NOT NULL);
   CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
   CREATE TABLE cluster (key TEXT PRIMARY KEY, value BLOB NOT NULL);`,
  `CREATE TABLE recent (slot INTEGER PRIMARY KEY, round INTEGER NOT NULL, data BLOB NOT NULL);
   CREATE TABLE recent_round (round INTEGER NOT NULL);
   INSERT INTO recent_round VALUES (1);
   CREATE TABLE history (
     serial INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, origin TEXT NOT NULL,
     filter TEXT NOT NULL, value TEXT NOT NULL, address TEXT, time INTEGER NOT NULL, until INTEGER, reason TEXT,
     user TEXT, lifted INTEGER, lifted_by TEXT, lift_user TEXT, lift_reason TEXT);
   CREATE TABLE history_gaps (
     kind TEXT, hour INTEGER, origin TEXT, filter TEXT, start INTEGER NOT NULL, finish INTEGER NOT NULL,
     count INTEGER NOT NULL, PRIMARY KEY (kind, hour, origin, filter)) WITHOUT ROWID;`,
];

export const stateFormat = migrations.length;

/** A failure of the state file, in words that tell the way out. */
export class StateError extends Error {}

/** Opens the state file, making or migrating it as needed. It stays locked until it is closed or the process dies. */
export function openDatabase(path: string): Sqlite.Database {
  let database: Sqlite.Database | undefined;
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    checkHeader(path);
    database = new Sqlite(path, { timeout: 500 });
    database.pragma('locking_mode = EXCLUSIVE');
    prepare(database, path);
    return database;
  } catch (error) {
    database?.close();
    throw explain(error, path);
  }
}

/** When a daemon last wrote this state, if one has. Ask before opening it. */
export function lastWritten(path: string): number | undefined {
  try {
    const log = statSync(`${path}-wal`, { throwIfNoEntry: false });
    return Math.floor(Math.max(statSync(path).mtimeMs, log?.mtimeMs ?? 0));
  } catch {
    return undefined;
  }
}

/** Looks before SQLite does, since merely opening a file can rewrite it. Makes the file private if it is new. */
function checkHeader(path: string): void {
  const file = openSync(path, existsSync(path) ? 'r' : 'a+', 0o600);
  try {
    if (fstatSync(file).size === 0) return;
    const header = Buffer.alloc(100);
    readSync(file, header, 0, header.length, 0);
    if (!header.toString('latin1').startsWith('SQLite format 3')) throw damaged(path, 'it is not an SQLite file');
    checkFormat(path, header.readUInt32BE(60));
  } finally {
    closeSync(file);
  }
}

function checkFormat(path: string, format: number): void {
  if (format <= stateFormat) return;
  throw new StateError(
    `${path} has state format ${format}, from a newer reaction; this one reads formats up to ${stateFormat}. ` +
      'The file was left untouched. Upgrade reaction, or set another state_directory.',
  );
}

function prepare(database: Sqlite.Database, path: string): void {
  const setting = (name: string): unknown => database.pragma(name, { simple: true });
  const format = setting('user_version') as number;
  checkFormat(path, format);
  if (setting('application_id') !== applicationId && setting('schema_version') !== 0) {
    throw damaged(path, "it is some other program's database");
  }
  const verdict = setting('quick_check(1)');
  if (verdict !== 'ok') throw damaged(path, String(verdict).replaceAll('\n', ' '));
  // SQLite has no checksums, so its own check passes a page whose text was garbled.
  const garbled = 'SELECT serial FROM records WHERE NOT json_valid(data)';
  const serial = format > 0 ? database.prepare(garbled).pluck().get() : undefined;
  if (serial !== undefined) throw damaged(path, `record ${serial} is unreadable`);
  if (format === 0) database.pragma('auto_vacuum = INCREMENTAL');
  database.pragma('journal_mode = WAL');
  database.pragma('synchronous = FULL');
  database.pragma('journal_size_limit = 4194304');
  database.pragma('cache_size = -800');
  // Even with nothing to migrate this takes the write lock, which is what bars a second daemon.
  database
    .transaction(() => {
      if (format === stateFormat) return;
      for (const migration of migrations.slice(format)) database.exec(migration);
      database.pragma(`application_id = ${applicationId}`);
      database.pragma(`user_version = ${stateFormat}`);
    })
    .exclusive();
}

export function damaged(path: string, reason: string): StateError {
  return new StateError(
    `${path} is damaged: ${reason}. The file was kept. Put back a backup, or move it and its -wal file aside to ` +
      'start with no bans; a cluster node then gets the bans back from its peers.',
  );
}

export function explain(error: unknown, path: string): StateError {
  if (error instanceof StateError) return error;
  const code = String((error as { code?: unknown }).code);
  const reason = messageOf(error);
  if (code.startsWith('SQLITE_BUSY')) {
    return new StateError(`another reaction is already running on ${path}. Stop it, or set another state_directory.`);
  }
  if (code.startsWith('SQLITE_CORRUPT') || code === 'SQLITE_NOTADB' || error instanceof SyntaxError) {
    return damaged(path, reason);
  }
  if (code === 'SQLITE_FULL' || code === 'ENOSPC' || code.startsWith('SQLITE_IOERR')) {
    return new StateError(
      `cannot write ${path}: ${reason}. The disk is full or failing. The file was kept: free some space, or mend ` +
        'the disk, and start reaction again.',
    );
  }
  return new StateError(`cannot use ${path}: ${reason}. Check state_directory, and that this user may write there.`);
}
