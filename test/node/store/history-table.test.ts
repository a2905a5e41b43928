import { expect, onTestFinished, test } from 'vitest';
import { limits } from '../../../src/node/limits.ts';
import { describeGaps } from '../../../src/node/service/history-reading.ts';
import { HistoryReader } from '../../../src/node/store/history-reader.ts';
import { HistoryTable } from '../../../src/node/store/history-table.ts';
import { Store } from '../../../src/node/store/store.ts';
import { hour } from '../../support/rules.ts';
import { scratchDirectory } from '../../support/scratch.ts';

const start = Date.UTC(2030, 0, 1);

/** A table of 100 rows, in which an hour lists 40 and keeps 5. */
function smallTable() {
  const store = new Store(scratchDirectory());
  onTestFinished(() => store.close());
  const open = () => new HistoryTable(store.database, { ...limits.history, rows: 100, rowsInHour: 40, keptInHour: 5 });
  let table = open();
  return {
    restart() {
      table = open();
    },
    add(count, atHour, more = { news: 'new' }) {
      const entries = Array.from({ length: count }, (_, index) => {
        const [key, time] = [`${atHour}-${index}`, start + atHour * hour + index];
        return { key, kind: 'ban', origin: '', filter: 'ssh.fail', value: key, time, until: time + hour, ...more };
      });
      store.database.transaction(() => table.apply(entries))();
    },
    listed: (atHour = '%') =>
      store.database.prepare('SELECT count(*) FROM history WHERE key LIKE ?').pluck().get(`${atHour}-%`),
    gaps: () => describeGaps({}, new HistoryReader(store).gaps(start), start),
  };
}

test('a flood is listed in part and counted in whole, also when a restart offers it again', () => {
  const table = smallTable();
  table.add(3, 0);
  table.add(1000, 1);
  table.restart();
  table.add(1000, 1, {});
  expect([table.listed(0), table.listed(1)]).toEqual([3, 40]);
  expect(table.gaps()).toMatchObject([
    { kind: 'flood', text: expect.stringMatching(/^960 more bans of ssh.fail on self/) },
  ]);
});

test('floods that fill the table give up their own rows, and the quiet hours before them keep theirs', () => {
  const table = smallTable();
  for (let atHour = 0; atHour < 5; atHour++) table.add(4, atHour);
  for (let atHour = 5; atHour < 12; atHour++) table.add(50, atHour);
  expect([0, 1, 2, 3, 4].map((atHour) => table.listed(atHour))).toEqual([4, 4, 4, 4, 4]);
  expect(table.listed()).toBeLessThanOrEqual(100);
  const counted = table.gaps().reduce((sum, { text }) => sum + Number.parseInt(text, 10), 0);
  expect(table.listed() + counted).toBe(20 + 7 * 50);
});

test('with no flood to blame the oldest rows go, which is told, and they do not come back', () => {
  const table = smallTable();
  for (let atHour = 0; atHour < 40; atHour++) table.add(3, atHour);
  table.restart();
  table.add(3, 0, {});
  expect([table.listed(0), table.listed(39)]).toEqual([0, 3]);
  const [{ kind, to }] = table.gaps();
  const dropped = Math.floor((Date.parse(to) - start) / hour) * 3 + (Date.parse(to) % hour) + 1;
  expect([kind, table.listed() + dropped]).toEqual(['full', 120]);
});

test('the lift of a ban that a flood left unlisted is listed, once', () => {
  const table = smallTable();
  table.add(41, 0);
  const lift = { news: 'lift', lift: { time: start + 100, by: '' } };
  table.add(41, 0, lift);
  table.add(41, 0, lift);
  expect(table.listed()).toBe(41);
  expect(table.gaps()).toMatchObject([{ text: expect.stringMatching(/^1 more ban /) }]);
});
