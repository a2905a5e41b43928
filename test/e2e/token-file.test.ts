import { rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { expect, test, vi } from 'vitest';
import { clockShiftedBy, eventually, reaction, TestNode } from '../support/reaction.ts';
import {
  allEnforce,
  expectSecret,
  invite,
  peersOf,
  startNode,
  startNodes,
  statusOf,
  succeed,
} from '../support/token-fleet.ts';

vi.setConfig({ testTimeout: 180_000 });
const [A, B] = ['203.0.113.1', '203.0.113.2'];
const byFile = (node) => ({ cluster: { listen: node.address, token_file: node.path('token') } });
const says = (node, problem) => eventually(async () => expect((await statusOf(node)).problems.join()).toMatch(problem));
const healthy = (node, peers) =>
  eventually(
    async () => expect(await statusOf(node)).toMatchObject({ problems: [], cluster: { peers, in_sync: peers } }),
    90_000,
  );

test('a node protects itself while it waits for its token and an admin, and then joins', async () => {
  const admin = await startNode('admin', {}, (node) => ({ cluster: { name: 'shop', listen: node.address } }));
  const token = await invite(admin, '--reusable');
  await admin.stop();
  const nodes = await startNodes(['one', 'two'], {}, byFile);
  const [one, two] = nodes;
  await one.feed(`fail ${A}`);
  await allEnforce([one], [A]);
  await says(one, /there is no such file/);
  writeFileSync(one.path('token'), token.slice(0, -5));
  await says(one, /cut short/);
  for (const node of nodes) writeFileSync(node.path('token'), `${token}\n`);
  await says(one, /trying again.*refused/);
  expect(await statusOf(one, true)).toMatchObject({ healthy: true });

  await admin.start();
  for (const node of [admin, ...nodes]) await healthy(node, 2);
  await allEnforce([admin, ...nodes], [A]);
  // Both have this machine's name.
  const name = hostname().split('.')[0];
  const names = (await peersOf(admin)).flatMap((peer) => (peer.self ? [] : peer.name)).sort();
  expect(names).toEqual([name, expect.stringMatching(new RegExp(`^${name}-\\w{6}$`))]);
  expectSecret(token, [admin, ...nodes]);

  rmSync(two.path('token'));
  await two.stop().then(() => two.start());
  await healthy(two, 2);
  expect((await succeed(one.cli('leave'))).stderr).toContain('At the next reload or start it joins again');
  await succeed(one.cli('reload'));
  await healthy(one, 2);
});

test('a node whose lease lapsed while it was down troubles nobody, and joins again', async () => {
  const admin = await startNode('admin');
  const node = await startNode('node', {}, byFile);
  writeFileSync(node.path('token'), await invite(admin, '--reusable'));
  await healthy(node, 1);
  await Promise.all([node.stop(), admin.stop()]);

  const later = clockShiftedBy(30 * 3_600_000);
  await admin.start([], later);
  await healthy(admin, 0);
  await node.start([], later);
  await healthy(admin, 1);
  await node.feed(`fail ${B}`);
  await allEnforce([admin, node], [B]);
});

test("a token in the place of its file's name is refused, and not repeated", async () => {
  const token = `reaction1_${'a'.repeat(200)}_0123abcd`;
  const { configFile } = new TestNode().configure({}, { cluster: { token_file: token } });
  const { code, stdout, stderr } = await reaction(['start', '-c', configFile]);
  expect([code, stdout + stderr]).toEqual([1, expect.stringContaining('this is a token')]);
  expect(stdout + stderr).not.toContain('aaaa');
});
