import { copyFileSync, mkdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createFleet, inSync } from '../support/fleet.ts';
import { clockShiftedBy, eventually, reaction, TestNode } from '../support/reaction.ts';

const [A, B, C] = ['203.0.113.101', '203.0.113.102', '198.51.100.103'];
const hour = 3_600_000;
const time = expect.stringMatching(/^20\d\d-.*Z$/);

const told = async (node, ...args) =>
  (await node.json('history', ...args)).map(({ event, value, origin }) => `${event} ${value} ${origin}`);
const asAnn = (node, ...args) => reaction([...args, '-s', node.socket], { env: { ...process.env, SUDO_USER: 'ann' } });

test('a node tells of bans, lifts and allow entries once, whatever restarts, in 80 columns', async () => {
  const node = await new TestNode().configure().start();
  expect((await node.cli('history')).stdout).toBe('Nothing has happened in the last 30 days.\n');
  await node.feed(`fail ${A}`, `fail ${B}`, `fail ${C}`, `fail ${C}`);
  await eventually(() => expect(node.recorded('ban')).toHaveLength(3));
  await asAnn(node, 'unban', A);
  await asAnn(node, 'allow', B, '--reason', 'the office \x1b[31m');
  await node.cli('reload');
  await node.stop('SIGKILL');
  await node.start();
  const ofBan = { time, filter: 'ssh.fail', origin: 'self', until: null, reason: null };
  const lift = { ...ofBan, event: 'lift', user: 'ann', lifted_by: 'self' };
  const events = await node.json('history');
  expect(events.filter(({ event }) => event !== 'allow')).toEqual([
    { ...lift, value: B, reason: 'it is now allowed' },
    { ...lift, value: A },
    ...[C, B, A].map((value) => ({ ...ofBan, event: 'ban', value, until: time })),
  ]);
  expect(events.filter(({ event }) => event === 'allow')).toEqual([
    { ...ofBan, event: 'allow', value: B, filter: 'reaction.allow', reason: 'the office \x1b[31m', user: 'ann' },
  ]);
  expect(await told(node, '198.51.100.0/24')).toEqual([`ban ${C} self`]);
  expect(await node.json('history', '--top')).toMatchObject({
    bans: 3,
    networks: [{ name: '203.0.113.0/24', bans: 2, addresses: 2 }, { name: '198.51.100.0/24' }],
  });

  const commands = [['history'], ['history', '--top'], ['why', B], ['show', '-f', 'table'], ['allow']];
  const outputs = await Promise.all(commands.map(async (args) => (await node.cli(...args)).stdout));
  const lines = outputs.join('').split('\n');
  expect(lines.filter((line) => line.length > 80 || line.includes('\x1b'))).toEqual([]);
  expect(outputs[2]).toMatch(/Its past:[\s\S]* lift [\s\S]*by ann: it is now allowed[\s\S]* ban .*for 1h/);
  expect(outputs[3]).toMatch(/SINCE/);
  expect((await node.cli('history', '203.0.113.500')).stderr).toContain('is not an address');
  expect((await node.cli('history', '-n', '0')).stderr).toContain('--count must be');

  await node.stop();
  await node.start([], clockShiftedBy(2 * hour));
  expect(await told(node, '--since', '90m')).toEqual([`unban ${C} self`]);
  expect(await told(node)).toHaveLength(7);
});

test('every node has the history of the fleet, also of bans that it does not follow or was down for', async () => {
  const [a, b, c] = await createFleet(['a', 'b', 'c'], ({ name }) => (name === 'b' ? { cluster: false } : {}));
  await Promise.all([a.start(), b.start()]);
  await inSync([a, b]);
  await a.feed(`fail ${A}`, `fail ${B}`);
  await eventually(async () => expect(await told(b)).toHaveLength(2));
  await a.feed(`fail ${B}`);
  await asAnn(a, 'unban', A);
  await b.stop('SIGKILL');
  await Promise.all([b.start(), c.start()]);
  await inSync([a, b, c]);
  for (const node of [a, b, c]) {
    expect((await told(node)).sort(), node.name).toEqual([`ban ${A} a`, `ban ${B} a`, `lift ${A} a`]);
    expect((await node.json('history', A))[0]).toMatchObject({ event: 'lift', lifted_by: 'a' });
  }
  expect(b.recorded()).toEqual([]);

  await c.stop();
  await c.start([], clockShiftedBy(2 * hour));
  expect((await told(c))[0]).toBe(`unban ${B} a`);
  expect(await told(c)).toHaveLength(4);
  expect((await c.cli('history')).stderr).toContain('this node was down');
});

test('the bans in the state of version 0.1.0 begin the history', async () => {
  const node = new TestNode();
  mkdirSync(node.path('state'));
  copyFileSync('test/fixtures/state-v1.sqlite', node.path('state/state.sqlite'));
  node.configure({ duplicate: 'rerun', actions: node.banFor('36500d') });
  await node.start([], clockShiftedBy(Date.UTC(2026, 11, 20, 3) - Date.now()));
  expect(await told(node, '203.0.113.1')).toEqual(['ban 203.0.113.1 self', 'ban 203.0.113.1 self']);
});
