import { chmodSync, copyFileSync, mkdirSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { stateFormat } from '../../src/node/store/database.ts';
import { freePort } from '../support/fleet.ts';
import { clockShiftedBy, eventually, TestNode } from '../support/reaction.ts';

/** State files that real daemons wrote, one for each format. They never change. Their bans last a hundred years. */

const century = '36500d';
/** Just after format 1's file was written. A lift is remembered for only a month. */
const thatDay = Date.UTC(2026, 11, 20, 3);
const since = expect.stringMatching(/^2026-12-/);
const peers = {
  a: { id: '12D3KooWH3kkdyDmLLjC9dwns3KQQk2AuK5qT5EwwtH9hwwhYBhm' },
  b: { id: '12D3KooWLPGajzY1ETjcVipCBNtEx1xsQ7o6n81xmgQv17GFG2Ss' },
};

test('each state format has its fixture', () => {
  const formats = readdirSync('test/fixtures').flatMap((name) => /^state-v(\d+)\.sqlite$/.exec(name)?.[1] ?? []);
  expect(formats.map(Number).sort()).toEqual(Array.from({ length: stateFormat }, (_, index) => index + 1));
});

async function startOn(format) {
  const node = new TestNode();
  mkdirSync(node.path('state'));
  copyFileSync(`test/fixtures/state-v${format}.sqlite`, node.path('state/state.sqlite'));
  copyFileSync('test/fixtures/test-only-v1.key', node.path('state/node.key'));
  chmodSync(node.path('state/node.key'), 0o600);
  const filter = {
    retry: 2,
    retryperiod: century,
    duplicate: 'rerun',
    escalate: { max: '73000d', forget: century },
    cluster: { shared_count: true },
    actions: { ...node.banFor(century), mail: node.record('mail <ip>', { oneshot: true }) },
  };
  const cluster = { listen: `127.0.0.1:${await freePort()}`, peers };
  node.configure(filter, { cluster, patterns: { ip: { type: 'ip', ipv6mask: 64, ignore: ['::1'] } } });
  await node.start([], clockShiftedBy(thatDay - Date.now()));
  return node;
}

test('format 1 opens whole: bans, matches, offences, a local flush, a lift and an unban that is owed', async () => {
  const node = await startOn(1);
  expect((await node.json('peers')).map(({ name, bans }) => [name, bans])).toEqual([
    ['a', 3],
    ['b', 2],
  ]);
  const unban = expect.stringMatching(/^2126-/);
  expect((await node.json('show')).ssh.fail).toEqual({
    '2001:db8::/64': { since, actions: { unban: [unban] }, origins: ['a'] },
    '203.0.113.1': { since, actions: { unban: [unban, unban] }, origins: ['a'] },
    '203.0.113.2': { since, actions: { unban: [unban] }, origins: ['b'] },
    '203.0.113.3': { matches: 1 },
  });
  const why = (host) => node.json('why', `203.0.113.${host}`);
  expect(await why(1)).toMatchObject({ filters: [{ offence: 1 }], lines: [{ text: 'fail 203.0.113.1' }, {}] });
  expect((await why(4)).filters).toMatchObject([{ peer_matches: 1 }]);
  expect((await why(5)).not_followed).toMatchObject([{ node: 'b', reason: expect.stringContaining('--local') }]);
  expect((await why(6)).lifted).toMatchObject([{ by: 'a' }]);
  await eventually(() => expect(node.recorded()).toHaveLength(5));
  expect(await node.stop()).toBe(0);
  expect(node.recorded().sort()).toEqual([
    'ban 2001:db8::/64',
    'ban 203.0.113.1',
    'ban 203.0.113.1',
    'ban 203.0.113.2',
    'unban 203.0.113.6',
  ]);
});

test('format 2 opens whole, with the saves that a crash left outside their tables', async () => {
  const node = await startOn(2);
  expect((await node.json('peers')).map(({ name, bans }) => [name, bans])).toEqual([
    ['a', 4],
    ['b', 2],
  ]);
  const unban = expect.stringMatching(/^2126-/);
  expect((await node.json('show')).ssh.fail).toEqual({
    '2001:db8::/64': { since, actions: { unban: [unban] }, origins: ['a'] },
    '203.0.113.1': { since, actions: { unban: [unban, unban] }, origins: ['a'] },
    '203.0.113.2': { since, actions: { unban: [unban] }, origins: ['b'] },
    '203.0.113.3': { matches: 1 },
    '203.0.113.7': { since, actions: { unban: [unban] }, origins: ['a'] },
    '203.0.113.8': { matches: 1 },
  });
  expect((await node.json('why', '203.0.113.7')).lines).toMatchObject([{ text: 'fail 203.0.113.7' }, {}]);
  expect(await node.stop()).toBe(0);
  expect(node.recorded('unban')).toEqual([]);
});
