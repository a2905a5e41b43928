import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tableLines } from '../../../src/node/cli/table.ts';

const cells = (...rows) => rows.map((row) => row.map((it) => ({ text: String(it), isNumber: typeof it === 'number' })));

test('numbers go to the right, and a long last cell is wrapped under its own column', () => {
  const rows = cells(
    ['LIST', 'ENTRIES', 'ERROR'],
    ['drop', 12, 'the reply is a web page and no list of addresses'],
    ['own', 3, ''],
  );
  expect(tableLines(rows, 40)).toEqual([
    'LIST  ENTRIES  ERROR',
    'drop       12  the reply is a web page',
    '               and no list of addresses',
    'own         3',
  ]);
});

test('a last cell with too little room goes below its row', () => {
  const rows = cells(
    ['TARGET', 'REASON'],
    ['2001:db8:1234:5678::/64', 'the office on the second floor'],
    ['192.0.2.7', 'my home'],
  );
  expect(tableLines(rows, 40)).toEqual([
    'TARGET                   REASON',
    '2001:db8:1234:5678::/64',
    '    the office on the second floor',
    '192.0.2.7                my home',
  ]);
});

test('every line fits, and no word is lost or broken', () => {
  const word = fc.stringMatching(/^[a-z]{1,6}$/);
  const row = fc.tuple(
    fc.stringMatching(/^[a-z]{1,70}$/),
    fc.array(word, { minLength: 1, maxLength: 40, size: 'max' }),
  );
  fc.assert(
    fc.property(fc.array(row, { maxLength: 4 }), (rows) => {
      const lines = tableLines(cells(['A', 'B'], ...rows.map(([name, words]) => [name, words.join(' ')])), 80);
      expect(lines.filter((line) => line.length > 80)).toEqual([]);
      expect(lines.join(' ').split(/ +/)).toEqual(['A', 'B', ...rows.flat(2)]);
    }),
    { seed: 1 },
  );
});
