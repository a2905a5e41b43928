import { mkdirSync, openSync, readFileSync, statSync, writeFileSync, writeSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { ask } from '../../src/node/control/client.ts';
import { eventually, reaction, TestNode } from '../support/reaction.ts';
import { scattered } from '../support/scattered-addresses.ts';

const A = '203.0.113.5';

test('a restart replays one ban, keeps its deadline and the matches, and sends no second mail', async () => {
  const node = new TestNode();
  const actions = { ...node.banFor('1h'), mail: node.record('mail <ip>', { oneshot: true }) };
  await node.configure({ retry: 2, retryperiod: '1h', actions }).start();
  await node.feed(`fail ${A}`, `fail ${A}`, 'fail 203.0.113.6');
  await eventually(() => expect(node.recorded()).toHaveLength(2));
  const before = await node.json('show');
  await node.stop();
  await node.start();
  expect(await node.json('show')).toEqual(before);
  await node.feed('fail 203.0.113.6');
  await eventually(() => expect(node.recorded('mail')).toEqual([`mail ${A}`, 'mail 203.0.113.6']));
  await node.stop();
  expect(node.recorded('ban').sort()).toEqual([`ban ${A}`, `ban ${A}`, 'ban 203.0.113.6']);
});

test('what show has listed outlasts a kill that follows at once', async () => {
  const node = new TestNode();
  await node.configure({ retry: 2, retryperiod: '1h' }).start();
  // A match, since it waits for the disk far longer than a ban. Starting a command would take as long.
  const show = () => ask(node.socket, { command: 'show', selectors: [] });
  await node.feed(`fail ${A}`);
  await eventually(async () => expect(await show()).toMatchObject([{ matches: 1 }]));
  await node.stop('SIGKILL');
  await node.start();
  expect(await show()).toMatchObject([{ matches: 1 }]);
});

test('an unban that fell due while the daemon was down runs once, and may find nothing to remove', async () => {
  const node = new TestNode();
  const unban = { cmd: ['sh', '-c', 'echo unban >> "$0"; exit 1', node.path('record')], after: '1s' };
  await node
    .configure({
      actions: { ban: { cmd: ['sh', '-c', 'echo ban >> "$0"; kill -KILL $PPID', node.path('record')] }, unban },
    })
    .start();
  await node.feed(`fail ${A}`);
  await node.exited;
  const due = Date.now() + 1000;
  await eventually(() => expect(Date.now()).toBeGreaterThan(due));
  await node.start();
  await eventually(() => expect(node.log).toContain('it fell due while reaction was down'));
  expect((await node.cli('status')).code).toBe(0);
  await node.stop();
  await (await node.start()).stop();
  expect(node.recorded()).toEqual(['ban', 'unban']);
});

test('a new ban does not queue behind the replay of 20,000', async () => {
  const node = new TestNode();
  const quiet = { unban: node.record('unban <ip>', { after: '1h' }) };
  await node.configure({ actions: quiet }).start();
  const input = scattered(20_000).join('\n');
  expect(await reaction(['trigger', 'ssh.fail', '-s', node.socket], { input })).toMatchObject({ code: 0, stderr: '' });
  await node.stop();
  await node.configure().start();
  expect(node.log).toContain('20000 stored bans');
  await node.feed(`fail ${A}`);
  const replayed = node.recorded().length;
  await eventually(() => expect(node.recorded()).toContain(`ban ${A}`));
  expect(node.recorded().indexOf(`ban ${A}`) - replayed).toBeLessThan(1000);
  expect(await node.stop()).toBe(0);
  expect(node.recorded().length).toBeLessThan(20_000);
});

test('a second daemon on the same state or socket is refused, and the first goes on', async () => {
  const node = await new TestNode().configure().start();
  const sameState = await reaction(['start', '-c', node.configFile, '-s', node.path('other.sock')]);
  expect(sameState).toMatchObject({ code: 1, stderr: expect.stringContaining('another reaction is already running') });
  const other = new TestNode().configure({}, { stop: [node.recording('stop')] });
  expect(await other.launch(['-s', node.socket]).exited).toBe(1);
  expect(other.log).toContain('another reaction is already running on the socket');
  await node.feed(`fail ${A}`);
  await eventually(async () => expect([await node.banned(), node.recorded()]).toEqual([[A], [`ban ${A}`]]));
});

test("the socket and the state are for the daemon's user alone", async () => {
  const node = await new TestNode().configure().start();
  const modes = [node.socket, node.path('state/state.sqlite'), node.path('state/state.sqlite-wal')].map(
    (path) => statSync(path).mode & 0o777,
  );
  expect(modes).toEqual([0o600, 0o600, 0o600]);
});

test.each([
  ['is not SQLite', (path) => writeFileSync(path, 'garbage'), 'is damaged'],
  [
    'has a bad page',
    (path) => writeSync(openSync(path, 'r+'), Buffer.alloc(4096, 0xff), 0, 4096, 2 * 4096),
    'is damaged',
  ],
  ['has a bad record', (path) => new Sqlite(path).exec("UPDATE records SET data = '{'").close(), 'is damaged'],
  ['is from a newer release', (path) => new Sqlite(path).exec('PRAGMA user_version = 99').close(), 'state format 99'],
])('state that %s is refused with the way out, and kept', async (_, spoil, told) => {
  const node = await new TestNode().configure().start();
  await node.cli('trigger', 'ssh.fail', `ip=${A}`);
  await node.stop();
  const path = node.path('state/state.sqlite');
  spoil(path);
  const before = readFileSync(path);
  expect(await node.launch().exited).toBe(1);
  expect(node.log).toContain(told);
  expect(node.log).toMatch(/move it .* aside|Upgrade reaction/);
  expect(readFileSync(path).equals(before)).toBe(true);
});

test('a disk that fills up ends the daemon loudly, and no ban began that it does not have', async () => {
  const node = new TestNode();
  // To a process, a file size limit looks like a full disk, and it needs no root.
  node.prefix = ['sh', '-c', 'trap "" XFSZ; ulimit -f 400; exec "$@"', 'sh'];
  await node.configure({}, { stop: [node.recording('stop', 'ran')] }).start();
  for (const [index, ip] of scattered(500).entries()) {
    if (!node.running) break;
    await node.feed(`fail ${ip}`);
    await eventually(() => expect(node.recorded('ban').length > index || !node.running).toBe(true));
  }
  expect(await node.exited).toBe(1);
  expect(node.log).toMatch(/ERROR cannot write .*state.sqlite.*free some space/);
  expect(node.recorded('stop')).toHaveLength(1);
  const begun = node.recorded('ban').map((line) => line.slice(4));
  node.prefix = [];
  await node.start();
  expect(begun.length).toBeGreaterThan(0);
  expect(await node.banned()).toEqual(expect.arrayContaining(begun));
});

test("the original's reaction.db is imported once, and left untouched", async () => {
  const node = new TestNode();
  const now = Date.now();
  const nanoseconds = (ago) => `${now - ago}000000`;
  const text = [
    { t: 0, k: 1, v: 'filter_ordered_times_ssh.fail', e: 0 },
    { t: 0, k: 2, v: 'filter_triggers2_ssh.fail', e: 0 },
    { t: 1, k: nanoseconds(1000), v: ['203.0.113.6'], e: now + 3_600_000 },
    { t: 2, k: [A], v: { [nanoseconds(600_000)]: 1 }, e: now + 3_000_000 },
    { t: 2, k: ['203.0.113.7'], v: { [nanoseconds(600_000)]: 1 }, e: now + 3_000_000 },
    { t: 2, k: ['203.0.113.7'], v: null, e: 0 },
  ]
    .map((line) => `${JSON.stringify(line)}\n`)
    .join('');
  mkdirSync(node.path('state'));
  writeFileSync(node.path('state/reaction.db'), text);
  const actions = { ...node.banFor('1h'), mail: node.record('mail <ip>', { oneshot: true }) };
  await node.configure({ retry: 3, retryperiod: '1h', actions }).start([], { env: { ...process.env, TZ: 'UTC' } });
  const { stdout } = await reaction(['show', '-f', 'json', '-s', node.socket], { env: { ...process.env, TZ: 'UTC' } });
  const unban = [new Date(now + 3_000_000).toISOString().slice(0, 19)];
  const since = new Date(now - 600_000).toISOString().slice(0, 19);
  expect(JSON.parse(stdout)).toEqual({
    ssh: { fail: { [A]: { since, actions: { unban } }, '203.0.113.6': { matches: 1 } } },
  });
  await node.cli('flush');
  await eventually(() => expect(node.recorded()).toHaveLength(2));
  await node.stop();
  await node.start();
  expect(await node.json('show')).toEqual({});
  expect(node.recorded()).toEqual([`ban ${A}`, `unban ${A}`]);
  expect(readFileSync(node.path('state/reaction.db'), 'utf8')).toBe(text);
});
