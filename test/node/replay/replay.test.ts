import { join } from 'node:path';
import { expect, test } from 'vitest';
import { replay } from '../../../src/node/replay/replay.ts';
import { load, sample, write } from '../config/samples.ts';

test('a match with no timestamp takes the first one, however far on, and later bans keep their length', async () => {
  const { config } = await load(sample());
  const timed = '2020-01-01T00:00:00Z from 203.0.113.5\n2020-01-01T00:10:00Z from 203.0.113.5\n';
  const log = `from 192.0.2.9\n${'quiet\n'.repeat(200_000)}${timed}`;
  const { bans } = await replay(config, 'ssh', [join(write({ log }), 'log')], () => {});
  expect(bans).toMatchObject([
    { values: { ip: '192.0.2.9' }, time: '2020-01-01T00:00:00.000Z' },
    { values: { ip: '203.0.113.5' }, until: '2020-01-01T02:10:00.000Z', extensions: 1 },
  ]);
});
