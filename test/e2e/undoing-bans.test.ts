import { expect, test } from 'vitest';
import { inSync, startFleet } from '../support/fleet.ts';
import { clockShiftedBy, eventually, TestNode } from '../support/reaction.ts';
import { runReleased } from '../support/released.ts';

const [A, B, C] = ['203.0.113.5', '203.0.113.6', '203.0.113.7'];

async function originsOn(node, ...args) {
  const entries = Object.entries((await node.json(...args)).ssh?.fail ?? {});
  return Object.fromEntries(entries.map(([address, { origins }]) => [address, origins]));
}

test("flush --origin lifts one node's bans everywhere, and no other node's ban of the same address", async () => {
  const nodes = await startFleet(['a', 'b', 'c']);
  const [a, b, c] = nodes;
  await a.feed(`fail ${A}`, `fail ${B}`);
  await b.feed(`fail ${B}`, `fail ${C}`);
  const before = { [A]: ['a'], [B]: ['a', 'b'], [C]: ['b'] };
  for (const node of nodes) await eventually(async () => expect(await originsOn(node, 'show')).toEqual(before));
  expect(await originsOn(c, 'show', '--origin', a.id)).toEqual({ [A]: ['a'], [B]: ['a', 'b'] });
  expect(await originsOn(c, 'flush', '--origin', 'a', '--dry-run')).toEqual({ [A]: ['a'], [B]: ['a'] });
  expect(await c.cli('flush', '--origin', 'd')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('The nodes are: a, b, c'),
  });
  expect(await originsOn(c, 'show')).toEqual(before);

  expect((await b.cli('flush', '--origin', 'a', '--since', '1h')).stderr).toContain('1 of these stays banned');
  await inSync(nodes);
  for (const node of nodes) {
    await eventually(async () => expect(await originsOn(node, 'show')).toEqual({ [B]: ['b'], [C]: ['b'] }));
    await eventually(() => expect(node.recorded('unban')).toEqual([`unban ${A}`]));
  }
});

test('flush --since leaves the older bans, on a standalone node too', async () => {
  const node = await new TestNode().configure().start();
  await node.cli('trigger', 'ssh.fail', `ip=${A}`);
  await node.stop();
  await node.start([], clockShiftedBy(30 * 60_000));
  await node.cli('trigger', 'ssh.fail', `ip=${B}`);
  expect(Object.keys(await originsOn(node, 'flush', '--since', '15m', '--origin', 'self'))).toEqual([B]);
  expect(await node.banned()).toEqual([A]);
});

test('the released daemon refuses what it would misunderstand, and lifts nothing', async () => {
  const node = new TestNode().configure();
  runReleased(node);
  await node.start();
  await node.cli('trigger', 'ssh.fail', `ip=${A}`);
  for (const args of ['flush --origin a', 'flush --since 1s', 'flush --dry-run', 'show --since 1s', `unban ${B}`]) {
    expect(await node.cli(...args.split(' '))).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('restart it'),
    });
  }
  expect(await node.banned()).toEqual([A]);
});
