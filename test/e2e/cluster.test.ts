import { chmodSync, existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { allRecord, createFleet, FleetNode, inSync, startFleet } from '../support/fleet.ts';
import { eventually, TestNode } from '../support/reaction.ts';
import { failedPassword, sshdLog } from '../support/sshd-log.ts';

const [A, B, V] = ['203.0.113.5', '203.0.113.6', '192.0.2.9'];
const withMail = (node, after) => ({ ...node.banFor(after), mail: node.record('mail <ip>', { oneshot: true }) });

test('an sshd log on one node bans and unbans its offenders once on three, and mails from one', async () => {
  // A node does not act on a ban that has ended on its way, so this must outlast a stall of a loaded machine.
  const nodes = await startFleet(['a', 'b', 'c'], (node) => ({ ...failedPassword, actions: withMail(node, '12s') }));
  const { text, offenders } = sshdLog();
  await nodes[0].feed(text);
  await eventually(() =>
    expect(nodes.map((node) => node.recorded('unban').length)).toEqual(nodes.map(() => offenders.length)),
  );
  await inSync(nodes);
  expect(await Promise.all(nodes.map((node) => node.stop()))).toEqual([0, 0, 0]);
  const each = (...words) => words.flatMap((word) => offenders.map((ip) => `${word} ${ip}`));
  expect(nodes.map((node) => node.recorded().sort())).toEqual([
    each('ban', 'mail', 'unban'),
    each('ban', 'unban'),
    each('ban', 'unban'),
  ]);
});

test('peers, show, id and status describe the fleet', async () => {
  const nodes = await startFleet(['a', 'b']);
  const [a, b] = nodes;
  await a.feed(`fail ${A}`);
  await allRecord(nodes, [`ban ${A}`]);
  await inSync(nodes);
  expect((await b.json('show')).ssh.fail[A]).toEqual({
    since: expect.any(String),
    actions: (await a.json('show')).ssh.fail[A].actions,
    origins: ['a'],
  });
  // When both dial, a second link may open late, and is not in sync for its first moment.
  await eventually(async () => {
    expect(await b.peer('a')).toEqual({
      ...{ name: 'a', id: a.id, address: a.address, self: false, connected: true, in_sync: true, bans: 1, error: null },
      admin: false,
      rtt_ms: expect.any(Number),
      last_seen: expect.any(String),
      clock_skew_ms: expect.any(Number),
      version: expect.any(String),
    });
    expect((await b.cli('peers')).stdout).toMatch(/^NAME .* BANS\na .* 127\S+ +- +connected +yes .*\nb .* self /);
  });
  expect([(await b.cli('id')).stdout, (await b.cli('status')).code]).toEqual([`${b.id}\n`, 0]);
  await a.stop();
  await eventually(async () => expect((await b.peer('a')).error).toContain('connection refused'));
  await eventually(async () => expect((await b.cli('status')).code).toBe(1));
});

test('a node with an unlisted key bans nothing anywhere, and is told why', async () => {
  const nodes = await startFleet(['a', 'b']);
  const stranger = await FleetNode.create('stranger');
  await stranger.configure({}, { cluster: stranger.cluster([...nodes, stranger]) }).start();
  await stranger.feed(`fail ${V}`);
  await eventually(async () => {
    for (const name of ['a', 'b']) expect((await stranger.peer(name)).error).toContain('does not list us');
  });
  await nodes[0].feed(`fail ${A}`);
  await allRecord(nodes, [`ban ${A}`]);
  await allRecord([stranger], [`ban ${V}`]);
});

test.each(['extend', 'rerun'])(
  'under %s, an offence after a peer has banned mails once, and bans pair up',
  async (duplicate) => {
    const nodes = await startFleet(['a', 'b'], (node) => ({ duplicate, actions: withMail(node, '1h') }));
    const [a, b] = nodes;
    await a.feed(`fail ${A}`);
    await allRecord([b], [`ban ${A}`]);
    await b.feed(`fail ${A}`);
    await allRecord([b], [`ban ${A}`, `mail ${A}`]);
    await eventually(async () => expect((await a.json('show')).ssh.fail[A].origins).toEqual(['a', 'b']));
    await a.cli('flush', `ip=${A}`);
    await allRecord([b], [`ban ${A}`, `mail ${A}`, `unban ${A}`]);
  },
);

test('an extension reaches the fleet, which ends the ban together', async () => {
  const nodes = await startFleet(['a', 'b']);
  const [a, b] = nodes;
  const until = async (node) => (await node.json('why', A)).until;
  await a.feed(`fail ${A}`);
  await allRecord(nodes, [`ban ${A}`]);
  const first = await until(a);
  await a.feed(`fail ${A}`, `fail ${A}`);
  await eventually(async () => expect(await until(b)).not.toBe(first));
  await eventually(async () => expect(await until(b)).toBe(await until(a)));
  await allRecord(nodes, [`ban ${A}`]);
});

test('the receiver decides, by its ignores, its mask and what it accepts, and still passes bans on', async () => {
  const nodes = await createFleet(['a', 'b', 'c', 'd']);
  const [a, b, c, d] = nodes;
  // A chain: only b's address is known to anyone.
  const unknown = { a: { address: undefined }, c: { address: undefined }, d: { address: undefined } };
  a.configure({}, { cluster: a.cluster(nodes, unknown) });
  b.configure({}, { cluster: b.cluster(nodes, unknown), patterns: { ip: { type: 'ip', ignore: [V] } } });
  // A test machine may itself be in that network, which would keep the mask from being applied.
  c.configure(
    {},
    { cluster: c.cluster(nodes, unknown), protect_self: false, patterns: { ip: { type: 'ip', ipv4mask: 24 } } },
  );
  d.configure({ cluster: { accept: ['web.*'] } }, { cluster: d.cluster(nodes, unknown) });
  await Promise.all(nodes.map((node) => node.start()));
  await a.feed(`fail ${V}`);
  await allRecord([c], ['ban 192.0.2.0/24']);
  await eventually(async () =>
    expect((await d.cli('peers')).stdout).toContain('Bans that no filter here accepts: ssh.fail (1)'),
  );
  expect((await b.cli('why', V)).stdout).toMatch(/is not banned[\s\S]*Not followed here: the ban by a .*ignored here/);
  expect([b.recorded(), d.recorded()]).toEqual([[], []]);
  await eventually(async () =>
    expect((await c.cli('peers')).stdout).toMatch(/^a .* indirect .*^a, d: .*reached\s+through\s+b/ms),
  );
  // A flush selects from the whole set, whatever this node follows.
  expect(await d.json('flush', `ip=${V}`)).toEqual({ ssh: { fail: { [V]: { origins: ['a'] } } } });
  await allRecord([a], [`ban ${V}`, `unban ${V}`]);
  await allRecord([c], ['ban 192.0.2.0/24', 'unban 192.0.2.0/24']);
});

test('a node that follows none of it still explains and lifts a masked ban', async () => {
  const nodes = await createFleet(['a', 'b']);
  const [a, b] = nodes;
  const patterns = { ip: { type: 'ip', ipv6mask: 64 } };
  await a.configure({}, { patterns, cluster: a.cluster(nodes) }).start();
  await b.configure({ cluster: { accept: [] } }, { patterns, cluster: b.cluster(nodes) }).start();
  await a.feed('fail 2001:db8::5');
  await eventually(async () =>
    expect((await b.json('why', 'ip=2001:db8::9')).not_followed).toMatchObject([{ node: 'a' }]),
  );
  await b.cli('flush', 'ip=2001:db8::9');
  await allRecord([a], ['ban 2001:db8::/64', 'unban 2001:db8::/64']);
  expect((await b.json('why', '2001:db8::9')).lifted).toMatchObject([{ by: 'b' }]);
});

test('cluster: false keeps a filter local in both directions', async () => {
  const nodes = await createFleet(['a', 'b']);
  for (const node of nodes) {
    const filter = (word, cluster) => ({ regex: [`${word} <ip>`], cluster, actions: node.banFor('1h') });
    const filters = { fail: filter('fail'), private: filter('private', node.name === 'a' ? false : undefined) };
    await node.configure({}, { cluster: node.cluster(nodes), streams: { ssh: node.stream(filters) } }).start();
  }
  const [a, b] = nodes;
  await a.feed('private 203.0.113.1', 'fail 203.0.113.2');
  await b.feed('private 203.0.113.3', 'fail 203.0.113.4');
  await eventually(() => expect(nodes.map((node) => node.recorded().length)).toEqual([3, 3]));
  await inSync(nodes);
  expect(
    nodes.map((node) =>
      node
        .recorded()
        .map((line) => line.at(-1))
        .sort()
        .join(''),
    ),
  ).toEqual(['124', '234']);
});

test("protect_peers keeps a peer's address from being banned, unless it is off", async () => {
  const nodes = await createFleet(['a', 'b']);
  const [a, b] = nodes;
  const patterns = { ip: { type: 'ip' } };
  await a.configure({}, { patterns, cluster: a.cluster(nodes) }).start();
  await b
    .configure({}, { patterns, protect_self: false, cluster: { ...b.cluster(nodes), protect_peers: false } })
    .start();
  await b.feed('fail 127.0.0.1');
  await a.feed('fail 127.0.0.1', `fail ${A}`);
  await eventually(() => expect(b.recorded().sort()).toEqual(['ban 127.0.0.1', `ban ${A}`]));
  await inSync(nodes);
  await allRecord([a], [`ban ${A}`]);
  expect((await a.json('why', '127.0.0.1')).ignored).toEqual([
    { pattern: 'ip', rule: expect.stringContaining('protect_peers') },
  ]);
});

test('a node protects itself while its port is taken, says so, and joins once it is free', async () => {
  const nodes = await createFleet(['a', 'b']);
  const [a, b] = nodes;
  const squatter = createServer((socket) => socket.destroy());
  onTestFinished(() => squatter.close());
  await new Promise((resolve) => squatter.listen(Number(a.address.split(':')[1]), '127.0.0.1', resolve));
  await a.start();
  await a.feed(`fail ${A}`);
  await allRecord([a], [`ban ${A}`]);
  await eventually(async () => expect((await a.cli('status')).stdout).toContain('protecting this node alone'));
  await new Promise((resolve) => squatter.close(resolve));
  await b.start();
  await allRecord(nodes, [`ban ${A}`]);
});

test('a cluster node outlives its streams, and goes on following the fleet', async () => {
  const nodes = await createFleet(['a', 'b']);
  const [a, b] = nodes;
  const ssh = {
    cmd: ['true'],
    eof: { behavior: 'ignore' },
    filters: { fail: { regex: ['fail <ip>'], actions: b.banFor('1h') } },
  };
  await Promise.all([a.start(), b.configure({}, { cluster: b.cluster(nodes), streams: { ssh } }).start()]);
  await a.feed(`fail ${B}`);
  await allRecord(nodes, [`ban ${B}`]);
  expect((await b.json('status')).problems).toContain('all streams have ended, so this node reads no log');
});

test('a key file that others can read is refused', async () => {
  const [node] = await createFleet(['a']);
  chmodSync(node.path('key'), 0o640);
  expect(await node.launch().exited).toBe(1);
  expect(node.log).toMatch(/ERROR key file .* others can read/);
});

test('a standalone node loads no cluster code and opens no port', async () => {
  const node = new TestNode().configure();
  await node.start([], { env: { ...process.env, NODE_DEBUG: 'esm' } });
  expect(node.log).toMatch(/chunk-start/);
  expect(node.log).not.toMatch(/chunk-open|automerge/);
  const proc = `/proc/${node.child.pid}`;
  const inodes = ['tcp', 'tcp6', 'udp', 'udp6']
    .map((kind) => `${proc}/net/${kind}`)
    .filter((table) => existsSync(table))
    .flatMap((table) => readFileSync(table, 'utf8').trim().split('\n').slice(1))
    .map((line) => line.trim().split(/\s+/)[9]);
  const held = readdirSync(`${proc}/fd`).map((fd) => readlinkSync(`${proc}/fd/${fd}`));
  expect(held.filter((target) => inodes.some((inode) => target === `socket:[${inode}]`))).toEqual([]);
  expect((await node.cli('peers')).stderr).toContain('standalone');
});
