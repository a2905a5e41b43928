import { expect, test } from 'vitest';
import { eventually } from '../support/reaction.ts';
import { agreeOn, allEnforce, formFleet, peersOf, startNodes, succeed } from '../support/token-fleet.ts';

// The slow tests take each of these commands through its cases. This takes one fleet through them all, once.

const [A, B, C, D] = ['203.0.113.5', '203.0.113.6', '203.0.113.7', '198.51.100.1'];

/** The one firewall that needs no root. */
const withFirewall = (node) => ({ firewall: { type: 'http', options: { listen: node.path('check.sock') } } });
const manualBans = async (node) => Object.keys((await node.json('show')).reaction?.ban ?? {});

test('a fleet that is formed by token shares allow, flush, ban and unban, and removes a node', async () => {
  const nodes = await formFleet(await startNodes(['a', 'b'], {}, withFirewall));
  const [a, b] = nodes;
  await a.feed(`fail ${A}`, `fail ${B}`);
  await b.feed(`fail ${C}`);
  await allEnforce(nodes, [A, B, C]);

  await succeed(a.cli('allow', A));
  await allEnforce(nodes, [B, C]);
  await succeed(b.cli('flush', '--origin', 'a'));
  await allEnforce(nodes, [C]);

  await succeed(a.cli('ban', D, '--for', '1h'));
  await eventually(async () => expect(await manualBans(b)).toEqual([D]));
  await succeed(a.cli('unban', D));
  await eventually(async () => expect(await manualBans(b)).toEqual([]));

  await agreeOn(nodes);
  await succeed(a.cli('remove', 'b'));
  await allEnforce([a], []);
  expect((await peersOf(a)).map(({ name }) => name)).toEqual(['a']);
});
