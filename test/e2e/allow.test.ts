import { expect, test } from 'vitest';
import { allRecord, createFleet, freePort, inSync, startFleet } from '../support/fleet.ts';
import { eventually, TestNode } from '../support/reaction.ts';
import { agreeOn, formFleet, invite, joinWith, startNodes, succeed } from '../support/token-fleet.ts';

const [A, B, C] = ['203.0.113.5', '203.0.113.6', '198.51.100.7'];
let markers = 0;

/** Feeds lines of these addresses, and waits until they have been counted. Returns those that are banned then. */
async function bannedAfterFailing(node, ...addresses) {
  const marker = `198.18.7.${++markers}`;
  await node.feed(...[...addresses, marker].map((address) => `fail ${address}`));
  await eventually(() => expect(node.recorded()).toContain(`ban ${marker}`));
  return (await node.banned()).filter((address) => addresses.includes(address));
}

test('standalone, an entry ends and prevents bans, outlasts a crash, and can be removed', async () => {
  const node = await new TestNode().configure({}, { metrics: { listen: `127.0.0.1:${await freePort()}` } }).start();
  expect((await node.cli('allow')).stdout).toBe('There are no allow entries.\n');
  await bannedAfterFailing(node, A, C);
  expect((await node.cli('why', A)).stdout).toContain(`To keep it from being banned: reaction allow ${A} -s `);

  const { code, stderr } = await node.cli('allow', '203.0.113.77/24', '--reason', 'the office\x1b[2J');
  expect([code, stderr]).toEqual([0, 'INFO ended 1 ban on this node\nINFO allowed on this node\n']);
  await node.stop('SIGKILL');
  await node.start();
  expect(await bannedAfterFailing(node, A, B, C)).toEqual([C]);
  expect(node.recorded()).toContain(`unban ${A}`);
  const row = { target: '203.0.113.0/24', origin: 'this node', until: null, reason: 'the office\x1b[2J', local: false };
  expect(await node.json('allow')).toMatchObject([row]);
  expect(await node.json('why', A)).toMatchObject({ banned: false, allowed: [row], allow_command: null });
  const printed = (await node.cli('allow')).stdout + (await node.cli('why', A)).stdout;
  expect(printed).toMatch(/203\.0\.113\.0\/24 .* for good +the office.*Allowed: 203\.0\.113\.0\/24, by /s);
  expect(printed).not.toContain('\x1b');
  expect(await node.json('status')).toMatchObject({ allow_entries: 1 });
  const { listen } = (await node.json('test-config', '-c', node.configFile)).metrics;
  expect(await (await fetch(`http://${listen}/metrics`)).text()).toContain('\nreaction_allow_entries 1\n');

  expect(await node.json('allow', '--remove', '203.0.113.0/24')).toMatchObject([row]);
  expect(await bannedAfterFailing(node, B)).toEqual([B]);
  expect(await node.banned()).not.toContain(A);
});

test('an entry with --for expires by itself', async () => {
  const node = await new TestNode().configure().start();
  const [{ since, until }] = await node.json('allow', A, '--for', '1s');
  expect(Date.parse(until) - Date.parse(since)).toBe(1000);
  await eventually(() => expect(node.log).toContain(`no longer allowed, since the time is up: ${A}`));
  expect(await bannedAfterFailing(node, A)).toEqual([A]);
});

test('a mistake is named, and changes nothing', async () => {
  const node = await new TestNode().configure().start();
  await node.cli('allow', '203.0.113.0/24');
  const mistakes = [
    [[C, '203.0.113'], '"203.0.113" is not an address or a network'],
    [['0.0.0.0/0'], 'too wide: the limit is /8'],
    [['2001::/15'], 'too wide: the limit is /16'],
    [[C, '--for', '5'], 'it needs a unit'],
    [[C, '--for', '0'], 'longer than 0'],
    [[C, '--reason', 'x'.repeat(201)], 'the limit is 200'],
    [['--remove'], 'name an address or a network'],
    [['--remove', A], 'It overlaps 203.0.113.0/24'],
    [['--remove', '203.0.113.0/24', C], `there is no allow entry of ${C}`],
  ];
  for (const [args, message] of mistakes) {
    expect(await node.cli('allow', ...args)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  }
  expect(await node.json('allow')).toMatchObject([{ target: '203.0.113.0/24' }]);
});

test('an entry reaches every node, one that was down too, and any node can remove it', async () => {
  const nodes = await startFleet(['a', 'b', 'c']);
  const [a, b, c] = nodes;
  await c.feed(`fail ${A}`);
  await allRecord(nodes, [`ban ${A}`]);
  expect((await b.cli('allow', B)).stderr).toContain('every peer has confirmed it');
  await c.stop();
  expect((await a.cli('allow', A, '--reason', 'locked out')).stderr).toMatch(/^WARN .*not got it yet.*: c$/m);
  await allRecord([a, b], [`ban ${A}`, `unban ${A}`]);

  await a.stop();
  await c.start();
  await eventually(() => expect(c.recorded()).toContain(`unban ${A}`));
  await eventually(async () =>
    expect(await c.json('allow')).toMatchObject([{ origin: 'b' }, { origin: 'a', reason: 'locked out' }]),
  );
  expect(await bannedAfterFailing(c, A, B)).toEqual([]);

  await c.cli('allow', '--remove', A);
  await a.start();
  await inSync(nodes);
  for (const node of nodes) {
    await eventually(async () => expect(await node.json('allow')).toMatchObject([{ target: B }]));
    expect(await node.banned()).not.toContain(A);
  }
  expect(await bannedAfterFailing(a, A, B)).toEqual([A]);
});

test('a peer with trust: own allows nothing elsewhere, and is told so', async () => {
  const nodes = await createFleet(['a', 'edge']);
  const [a, edge] = nodes;
  for (const node of nodes) node.configure({}, { cluster: node.cluster(nodes, { edge: { trust: 'own' } }) });
  await Promise.all(nodes.map((node) => node.start()));
  await a.feed(`fail ${A}`);
  await allRecord(nodes, [`ban ${A}`]);
  expect((await edge.cli('allow', A)).stderr).toContain('WARN allowed on this node only: its trust');
  expect((await a.cli('allow', B)).stderr).toContain('every peer has confirmed it');
  expect(await edge.cli('allow', '--remove', B)).toMatchObject({ code: 1, stderr: expect.stringContaining('trust') });
  await inSync(nodes);
  expect([await a.banned(), await edge.banned()]).toEqual([[A], []]);
  expect(await a.json('allow')).toMatchObject([{ target: B }]);
});

test('an entry made while standalone is shared, and one removed while standalone does not come back', async () => {
  const nodes = await startFleet(['a', 'b']);
  const [a, b] = nodes;
  await a.cli('allow', A);
  await b.cli('allow', C);
  await inSync(nodes);
  await a.stop();
  await a.configure().start();
  expect(await a.json('allow')).toMatchObject([{ target: A }]);
  await a.cli('allow', '--remove', A);
  await a.cli('allow', B);
  await a.stop();
  await a.configure({}, { cluster: a.cluster(nodes) }).start();
  for (const node of nodes) {
    await eventually(async () => expect(await node.json('allow')).toMatchObject([{ target: C }, { target: B }]));
  }
});

test('the entry of a member removed with --keep-bans stays, reaches a newcomer, and can still be removed', async () => {
  const [admin, retired, late] = await startNodes(['admin', 'retired', 'late']);
  const allowing = (node, targets) =>
    eventually(async () => expect((await node.json('allow')).map(({ target }) => target)).toEqual(targets));
  await succeed(retired.cli('allow', A, B));
  await formFleet([admin, retired]);
  await allowing(admin, [A, B]);
  await retired.stop();
  await succeed(admin.cli('remove', 'retired', '--keep-bans'));
  await admin.stop('SIGKILL');
  await admin.start();
  await succeed(joinWith(late, await invite(admin)));
  await agreeOn([admin, late]);
  for (const node of [admin, late]) await allowing(node, [A, B]);
  expect(await late.json('allow', '--remove', A)).toMatchObject([{ origin: 'retired' }]);
  await allowing(admin, [B]);
  await succeed(late.cli('leave'));
  await allowing(late, []);
});
