import { statSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { limits } from '../../../src/node/limits.ts';
import { clusterStorage } from '../../../src/node/store/cluster-storage.ts';
import { Store } from '../../../src/node/store/store.ts';
import { MemoryStorage } from '../../support/memory-storage.ts';
import { scratchDirectory } from '../../support/scratch.ts';

function open(directory = scratchDirectory()) {
  const store = new Store(directory);
  onTestFinished(() => store.close());
  return store;
}

const record = (serial, key = `key ${serial}`) => ({
  serial,
  kind: 'offence',
  filter: 'ssh.fail',
  key,
  until: 5,
  data: { offence: 2 },
});
const note = (key, until) => ({ kind: 'line', filter: 'ssh.fail', key, time: 1, until, text: 'line' });

test('a batch is all there or not at all, and text stays text', () => {
  const directory = scratchDirectory();
  const store = open(directory);
  const hostile = record(1, "'); DROP TABLE records; --\0é");
  store.save({ records: [hostile, record(2)], settings: [['position', { offset: 7 }]] });
  expect(() => store.save({ records: [2, record(3)], settings: [['position', 1n]] })).toThrow();
  store.close();
  const again = open(directory);
  expect([[...again.records()], again.setting('position')]).toEqual([[hostile, record(2)], { offset: 7 }]);
});

test('notes are bounded, and compacting gives the disk back', () => {
  const store = open();
  store.save({ notes: Array.from({ length: limits.notes + 1 }, (_, index) => note(`<${index}>`, 10)) });
  expect([store.notes('<0>', 0).length, store.notes('<1>', 0).length, store.notes('<1>', 11).length]).toEqual([
    0, 1, 0,
  ]);
  store.compact(11);
  expect(statSync(store.path).size + statSync(`${store.path}-wal`).size).toBeLessThan(100_000);
});

test("another program's database is refused", () => {
  const directory = scratchDirectory();
  new Sqlite(join(directory, 'state.sqlite')).exec('CREATE TABLE theirs (x)').close();
  expect(() => new Store(directory)).toThrow("some other program's database");
});

test.each([
  ['SQLite', () => clusterStorage(open(), () => {})],
  ['memory', () => new MemoryStorage()],
])("the cluster's storage in %s keeps bytes by ordered key", (_, create) => {
  const storage = create();
  const bytes = new Uint8Array([9, 0, 255, 9]).subarray(1, 3);
  storage.write(['b/2', 'a', 'b/1', 'b0', 'b/3'].map((key) => [key, bytes]));
  storage.write([['b/3', undefined]]);
  expect([storage.keys('b/'), [...storage.get('a')], storage.get('b/3')]).toEqual([
    ['b/1', 'b/2'],
    [0, 255],
    undefined,
  ]);
});
