import fc from 'fast-check';
import { expect, test } from 'vitest';
import { A, recordingScanner, regexFilter } from '../../engine/match/build.ts';

const matchers = () => [regexFilter('login failed from <ip>$', { ip: {} })];

test('asking whether a block may match misses no match, and reports none', () => {
  const line = fc.constantFrom(`login failed from ${A}`, `login worked from ${A}`, 'GET /', '', 'caf\xe9');
  const property = fc.property(fc.array(fc.array(line, { minLength: 1 })), (blocks) => {
    const { scanner, events } = recordingScanner(matchers());
    for (const lines of blocks) {
      const block = Buffer.from(`${lines.join('\n')}\n`, 'latin1');
      const may = scanner.mayMatch(block, '');
      expect(events).toEqual([]);
      scanner.scan(block);
      const found = events.splice(0).length;
      expect(found).toBe(lines.filter((each) => each.includes('failed')).length);
      if (found > 0) expect(may).toBe(true);
    }
  });
  fc.assert(property, { seed: 1 });
  expect(recordingScanner(matchers()).scanner.mayMatch(Buffer.from('GET /\n'), '')).toBe(false);
});
