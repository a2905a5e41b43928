import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { allRecord, startFleet } from '../support/fleet.ts';
import { eventually, TestNode } from '../support/reaction.ts';

const [A, B] = ['203.0.113.5', '203.0.113.6'];

async function withTwoBans() {
  const node = await new TestNode().configure({}, { concurrency: 1 }).start();
  await node.feed(`fail ${A}`, `fail ${B}`);
  await allRecord([node], [`ban ${A}`, `ban ${B}`]);
  return node;
}

const childrenOf = ({ child: { pid } }) => readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim();

test('SIGHUP applies new filters, and leaves bans and the stream alone', async () => {
  const node = await withTwoBans();
  const [before, stream] = [await node.json('show'), childrenOf(node)];
  node.configure({ regex: ['denied <ip>'] }).child.kill('SIGHUP');
  await eventually(() => expect(node.log).toContain('reloaded the config'));
  expect([await node.json('show'), childrenOf(node)]).toEqual([before, stream]);
  await node.feed('fail 192.0.2.9', 'denied 203.0.113.7');
  await allRecord([node], [`ban ${A}`, `ban ${B}`, 'ban 203.0.113.7']);
});

test('no line is lost or counted twice across reloads', async () => {
  const node = await new TestNode().configure({ retry: 100_000, retryperiod: '1h' }).start();
  let lines = 0;
  const steady = setInterval(() => node.write(lines++ % 2 ? `113.5\n` : 'fail 203.0.'), 1);
  for (let round = 0; round < 5; round++) expect((await node.cli('reload')).stdout).toBe('Reloaded.\n');
  clearInterval(steady);
  await eventually(async () =>
    expect((await node.json('show')).ssh.fail).toEqual({ [A]: { matches: Math.floor(lines / 2) } }),
  );
});

test('a newly ignored address is unbanned, and a removed filter ends its bans', async () => {
  const node = await withTwoBans();
  await node.configure({}, { patterns: { ip: { type: 'ip', ignore: [A] } } }).cli('reload');
  await eventually(() => expect(node.recorded('unban')).toEqual([`unban ${A}`]));
  const other = { regex: ['other <ip>'], actions: node.banFor('1h') };
  await node.configure({}, { streams: { ssh: node.stream({ other }) } }).cli('reload');
  await eventually(() => expect(node.recorded('unban')).toEqual([`unban ${A}`, `unban ${B}`]));
  expect(await node.json('show')).toEqual({});
});

test('bans pass from the old actions to changed ones', async () => {
  const node = await withTwoBans();
  const actions = { ban: node.record('block <ip>'), unban: node.record('unblock <ip>', { after: '1h' }) };
  await node.configure({ actions }).cli('reload');
  await node.cli('flush');
  await eventually(() => expect(node.recorded()).toHaveLength(8));
  expect(node.recorded().filter((line) => line.endsWith(A))).toEqual(
    ['ban', 'unban', 'block', 'unblock'].map((word) => `${word} ${A}`),
  );
});

test('streams are added, changed and removed', async () => {
  const node = await withTwoBans();
  const saying = (ip) => ({
    cmd: ['sh', '-c', `echo fail ${ip}; exec sleep 600`],
    filters: { f: { regex: ['fail <ip>'], actions: { ban: node.record('web <ip>') } } },
  });
  await node.configure({}, { streams: { web: saying(A) } }).cli('reload');
  await eventually(() => expect(node.recorded('web')).toEqual([`web ${A}`]));
  await node.configure({}, { streams: { web: saying(B) } }).cli('reload');
  await eventually(() => expect(node.recorded('web')).toEqual([`web ${A}`, `web ${B}`]));
  await eventually(() => expect(childrenOf(node).split(' ')).toHaveLength(1));
  expect(await node.json('status')).toMatchObject({ healthy: true, streams: [{ name: 'web' }] });
});

test('a bad config is refused with its errors, the old one stays, and status says so until it is mended', async () => {
  const node = await withTwoBans();
  writeFileSync(node.configFile, '{"streams": {"ssh": {"cmd": []}}, "log_levle": "INFO"}');
  const { code, stderr } = await node.cli('reload');
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/ERROR .*reaction\.json:1: .*log_level[\s\S]*old config stays/),
  ]);
  await node.feed('fail 203.0.113.7');
  await eventually(() => expect(node.recorded()).toHaveLength(3));
  expect(await node.cli('status')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('the last reload was refused'),
  });
  await node.configure().cli('reload');
  expect((await node.cli('status')).code).toBe(0);
});

test('what needs a restart is named, and the rest applies', async () => {
  const node = await withTwoBans();
  node.configure({}, { state_directory: node.path('elsewhere'), stop: [node.recording('stop')], log_format: 'json' });
  expect((await node.json('reload')).needs_restart).toEqual(['state_directory', 'stop']);
  await node.stop();
  expect(JSON.parse(node.log.trim().split('\n').at(-1))).toEqual({
    time: expect.any(String),
    level: 'INFO',
    message: 'stopping on SIGTERM',
  });
  expect(node.recorded()).toHaveLength(2);
});

test("a ban that a reload ends is withdrawn from the fleet, but a peer's ban is not", async () => {
  const nodes = await startFleet(['a', 'b']);
  const [a, b] = nodes;
  await a.feed(`fail ${A}`);
  await allRecord(nodes, [`ban ${A}`]);
  await b.feed(`fail ${B}`);
  await allRecord(nodes, [`ban ${A}`, `ban ${B}`]);
  await a.configure({}, { cluster: a.cluster(nodes), patterns: { ip: { type: 'ip', ignore: [A, B] } } }).cli('reload');
  await eventually(async () => expect([await a.banned(), await b.banned()]).toEqual([[], [B]]));
  await a.configure({}, { cluster: a.cluster(nodes) }).cli('reload');
  await eventually(async () => expect([await a.banned(), await b.banned()]).toEqual([[B], [B]]));
});

test('a removed peer is cut off and its bans end; listed again, it is back', async () => {
  const nodes = await startFleet(['a', 'b']);
  const [a, b] = nodes;
  await b.feed(`fail ${A}`);
  await allRecord(nodes, [`ban ${A}`]);
  await a.configure({}, { cluster: a.cluster([a]) }).cli('reload');
  await allRecord([a], [`ban ${A}`, `unban ${A}`]);
  await eventually(async () => expect((await b.peer('a')).connected).toBe(false));
  await a.configure({}, { cluster: a.cluster(nodes) }).cli('reload');
  await allRecord([a], [`ban ${A}`, `unban ${A}`, `ban ${A}`]);
});
