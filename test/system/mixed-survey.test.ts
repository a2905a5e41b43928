import { expect, test } from 'vitest';
import { ask } from '../../src/node/control/client.ts';
import { createFleet, inSync } from '../support/fleet.ts';
import { eventually } from '../support/reaction.ts';
import { runReleased } from '../support/released.ts';

test("a survey shows a released node's links as unknown, and leaves it healthy", async () => {
  const nodes = await createFleet(['a', 'b', 'old']);
  const [a, b, old] = nodes;
  runReleased(old);
  await Promise.all(nodes.map((node) => node.start()));
  await inSync(nodes);
  const linkedTo = (...others) => others.map(({ id }) => ({ peer: id, state: 'in_sync' }));
  const expected = [
    { name: 'a', links: linkedTo(b, old) },
    { name: 'b', links: linkedTo(a, old) },
    { name: 'old', links: null, unknown: expect.stringContaining('release') },
  ];
  await eventually(async () => expect(await ask(a.socket, { command: 'links' })).toMatchObject(expected));
  expect(await old.json('status')).toMatchObject({ version: '0.1.0', healthy: true, cluster: { connected: 2 } });
});
