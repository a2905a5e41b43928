import { execFileSync } from 'node:child_process';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { allRecord, inSync, startFleet } from '../support/fleet.ts';
import { eventually, program, TestNode } from '../support/reaction.ts';

const [A, B] = ['203.0.113.5', '203.0.113.6'];

/** Matches travel by gossip alone, which may begin a moment after the nodes are in sync. */
async function gossipFlows(nodes) {
  let count = 0;
  for (const from of nodes) {
    await eventually(async () => {
      const address = `2001:db8::${++count}`;
      await from.feed(`fail ${address}`);
      for (const to of nodes.filter((node) => node !== from)) await hasPeerMatches(to, address, 1, 3000);
    });
  }
}

function hasPeerMatches(node, address, count, timeout) {
  const check = async () => expect((await node.json('why', address)).filters).toMatchObject([{ peer_matches: count }]);
  return eventually(check, timeout);
}

test('shared_count: one failure on each of three nodes bans on all, once; two failures do not', async () => {
  const nodes = await startFleet(['a', 'b', 'c'], (node) => ({
    retry: 3,
    retryperiod: '1h',
    cluster: { shared_count: true },
    actions: { ...node.banFor('1h'), mail: node.record('mail <ip>', { oneshot: true }) },
  }));
  const [a, b, c] = nodes;
  await gossipFlows(nodes);
  await a.feed(`fail ${B}`, `fail ${A}`);
  await b.feed(`fail ${B}`, `fail ${A}`);
  await Promise.all([hasPeerMatches(a, A, 1), hasPeerMatches(b, A, 1), hasPeerMatches(c, A, 2)]);
  expect((await a.json('why', B)).filters).toMatchObject([{ matches: 1, peer_matches: 1 }]);
  await c.feed(`fail ${A}`);
  for (const node of nodes)
    await eventually(async () => expect((await node.json('show')).ssh.fail[A].origins).toEqual(['a', 'b', 'c']));
  await Promise.all(nodes.map((node) => node.stop()));
  expect(nodes.map((node) => node.recorded().sort())).toEqual([[`ban ${A}`], [`ban ${A}`], [`ban ${A}`, `mail ${A}`]]);
});

test('quorum: one node bans alone, two make the fleet follow, and why tells which', async () => {
  const nodes = await startFleet(['a', 'b', 'c'], () => ({ cluster: { quorum: 2 } }));
  const [a, b, c] = nodes;
  await a.feed(`fail ${A}`);
  await eventually(async () =>
    expect((await c.cli('why', A)).stdout).toContain('quorum is 2, and only 1 node holds it'),
  );
  await inSync(nodes);
  expect([await a.banned(), await b.banned(), await c.banned()]).toEqual([[A], [], []]);
  await b.feed(`fail ${A}`);
  await allRecord(nodes, [`ban ${A}`]);
});

test('escalate: the offence number is fleet-wide, outlasts a restart, and a flush clears it', async () => {
  const nodes = await startFleet(['a', 'b'], (node) => ({
    escalate: { factor: 1000, max: '1h' },
    actions: node.banFor('3s'),
  }));
  const [a, b] = nodes;
  await a.feed(`fail ${A}`);
  await allRecord(nodes, [`ban ${A}`, `unban ${A}`]);
  await b.stop();
  await b.start();
  await b.feed(`fail ${A}`);
  await eventually(async () =>
    expect((await a.json('why', A)).filters).toMatchObject([{ banned: true, offence: 2, holders: [{ node: 'b' }] }]),
  );
  expect(Date.parse((await a.json('why', A)).until) - Date.now()).toBeGreaterThan(1_900_000);
  await a.cli('flush', `ip=${A}`);
  await eventually(async () => expect(await b.banned()).toEqual([]));
  await b.feed(`fail ${A}`);
  await eventually(() => expect(a.recorded('unban')).toHaveLength(3));
});

test('escalate: a flush after the ban has ended clears the number everywhere, also on a node that is down', async () => {
  const nodes = await startFleet(['a', 'b', 'c'], (node) => ({
    escalate: { factor: 1000, max: '1h' },
    actions: node.banFor('3s'),
  }));
  const [a, b, c] = nodes;
  const offences = async (node) => (await node.json('why', A)).filters.map(({ offence }) => offence);
  await a.feed(`fail ${A}`);
  await allRecord(nodes, [`ban ${A}`, `unban ${A}`]);
  expect(await offences(c)).toEqual([1]);
  await c.stop();
  expect((await b.cli('flush', `ip=${A}`)).stderr).toContain('cleared 1 offence number for the whole fleet');
  await c.start();
  for (const node of nodes) await eventually(async () => expect(await offences(node)).toEqual([]));
  expect(nodes.map((node) => node.recorded('ban'))).toEqual(nodes.map(() => [`ban ${A}`]));
  await c.feed(`fail ${A}`);
  await eventually(async () => expect(await offences(a)).toEqual([1]));
});

test('why finds the masked ban, shows lines only where they were seen, and its command lifts the ban', async () => {
  const nodes = await startFleet(['a', 'b'], () => ({ retry: 2, retryperiod: '1h' }));
  const [a, b] = nodes;
  for (const node of nodes) {
    const patterns = { ip: { type: 'ip', ipv6mask: 64, ignorecidr: ['192.0.2.0/24'] } };
    await node.configure({ retry: 2, retryperiod: '1h' }, { patterns, cluster: node.cluster(nodes) }).cli('reload');
  }
  await a.feed('first fail 2001:db8::1', 'second fail 2001:db8::2');
  await allRecord(nodes, ['ban 2001:db8::/64']);
  const verdict = {
    filter: 'ssh.fail',
    values: { ip: '2001:db8::/64' },
    banned: true,
    offence: 1,
    holders: [{ node: 'a' }],
  };
  const lines = [{ text: 'first fail 2001:db8::1' }, { text: 'second fail 2001:db8::2' }];
  expect(await a.json('why', '2001:DB8::99')).toMatchObject({ banned: true, filters: [verdict], lines });
  expect(await b.json('why', '2001:db8::99')).toMatchObject({ banned: true, filters: [verdict], lines: [] });
  expect((await b.cli('why', '192.0.2.9')).stdout).toContain('ignorecidr 192.0.2.0/24');

  const [, flush, ...args] = (await b.json('why', '2001:db8::99')).lift_command;
  execFileSync(program, [flush, ...args], { stdio: 'ignore' });
  await allRecord(nodes, ['ban 2001:db8::/64', 'unban 2001:db8::/64']);
  expect((await a.cli('why', '2001:db8::1')).stdout).toMatch(/is not banned[\s\S]*Lifted at .* by b/);
});

test("why's command is safe to paste, and lifts that value alone", async () => {
  const node = new TestNode();
  const actions = { unban: node.record('unban <user>', { after: '1h' }) };
  await node.configure({ regex: ['^fail <user>$'], actions }, { patterns: { user: { regex: '.+' } } }).start();
  const user = `a.'$(touch owned)`;
  await node.feed(`fail ${user}`, `fail ab'$(touch owned)`, `fail x${user}`);
  await eventually(async () => expect(await node.banned()).toHaveLength(3));
  const [, command] = /To lift it: reaction (.*)/.exec((await node.cli('why', user)).stdout);
  execFileSync('sh', ['-c', `"$0" ${command} && ! test -e owned`, program], {
    cwd: dirname(node.configFile),
    stdio: 'ignore',
  });
  await allRecord([node], [`unban ${user}`]);
});
