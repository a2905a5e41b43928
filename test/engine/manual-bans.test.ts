import { expect, test } from 'vitest';
import { banManually } from '../../src/engine/manual-bans.ts';
import { MANUAL_FILTER, readTarget } from '../../src/engine/targets.ts';
import { lookUp } from '../../src/node/service/look-up.ts';
import { banFor, day, hour, minute } from '../support/rules.ts';
import { TestEngine } from '../support/test-engine.ts';

const [A, NET] = ['203.0.113.5', '203.0.113.0/24'];

const manualRule = (cluster = {}) => ({
  name: MANUAL_FILTER,
  manual: true,
  actions: banFor(1000 * day),
  cluster: { accept: [], ...cluster },
});

function ban(node, target, length, { reason = 'spam', local = false } = {}) {
  const terms = { length, local, note: { reason }, idPrefix: 'manual:' };
  return banManually(node.filter, target, terms, node.engine.now());
}

const peerBan = (node, target, length, reason = 'spam') =>
  node.event(target, length, { filter: MANUAL_FILTER, manual: { reason } });

test.each([
  ['203.0.113.9/24', NET],
  ['203.0.113.5/32', A],
  ['::ffff:203.0.113.5', A],
  ['2001:DB8:0::5', '2001:db8::5'],
  ['198.0.0.0/8', '198.0.0.0/8'],
  ['2001:db8::/16', '2001::/16'],
])('the target %s is %s', (text, target) => expect(readTarget(text)).toBe(target));

test.each([
  ['198.0.0.0/7', 'the limit is /8'],
  ['::ffff:0:0/96', 'the limit is /8'],
  ['2000::/15', 'the limit is /16'],
  ['203.0.113.0/33', 'not an address or a network'],
  ['example.org', 'not an address or a network'],
])('%s is no target', (text, reason) => expect(() => readTarget(text)).toThrow(reason));

test('a manual ban takes no mask, and keeps its own length and reason over a restart and a reload', () => {
  const node = new TestEngine(manualRule(), { ipv6mask: 64 });
  ban(node, '2001:db8::5', hour);
  expect(node.ran()).toEqual(['ban 2001:db8::5']);
  expect(node.restart({ down: 10 * minute })).toEqual(['ban 2001:db8::5']);
  expect(node.reload({})).toEqual([]);
  expect([...node.engine.sharedBans()]).toMatchObject([{ ban: { id: 'manual:own0', manual: { reason: 'spam' } } }]);
  expect([node.after(50 * minute - 1), node.after(1)]).toEqual([[], ['unban 2001:db8::5']]);
});

test('banning again extends under the same id, with the new reason, and never shortens', () => {
  const node = new TestEngine(manualRule());
  ban(node, NET, hour);
  expect(ban(node, NET, minute)).toMatchObject({ kind: 'kept' });
  ban(node, NET, 2 * hour, { reason: 'again' });
  expect(node.published.map(({ id, manual }) => [id, manual.reason])).toEqual([
    ['manual:own0', 'spam'],
    ['manual:own0', 'again'],
  ]);
  expect(node.banChanges.map(({ kind }) => kind)).toEqual(['start', 'extend']);
  expect([node.after(2 * hour - 1), node.after(1)]).toEqual([[`ban ${NET}`], [`unban ${NET}`]]);
});

test('a local ban, and that of a link-local address, never reach the fleet, even beside a shared one', () => {
  const node = new TestEngine(manualRule());
  ban(node, A, day, { local: true });
  ban(node, 'fe80::5', day);
  ban(node, A, hour);
  node.restart();
  const shared = [{ values: { ip: A }, end: node.clock.now() + hour }];
  expect([node.published, [...node.engine.sharedBans()].map((it) => it.ban)]).toMatchObject([shared, shared]);
  expect(node.after(hour)).toEqual([]);
});

test('only a target that is protected as a whole is refused, and look-ups let the protected part through', () => {
  const node = new TestEngine(manualRule(), { ignorecidr: ['203.0.113.0/28'] });
  expect([ban(node, A, hour), ban(node, '203.0.113.0/29', hour), ban(node, NET, hour)]).toMatchObject([
    { kind: 'ignored', rule: 'ignorecidr 203.0.113.0/28' },
    { kind: 'ignored' },
    { kind: 'banned' },
  ]);
  node.restart();
  expect([A, '203.0.113.77', '198.51.100.1'].map((address) => lookUp(node, address)?.filter)).toEqual([
    undefined,
    MANUAL_FILTER,
    undefined,
  ]);
  expect(node.reload({ ip: { ignorecidr: [NET] } })).toEqual([`unban ${NET}`]);
  expect(node.lifted).toEqual(['manual:own0']);
});

test("a peer's manual ban goes to no other filter, and no filter's ban passes for a manual one", () => {
  const node = new TestEngine([manualRule(), { cluster: { accept: ['*'] } }]);
  node.engine.hold('a', peerBan(node, A, hour));
  node.engine.hold('a', node.event('203.0.113.6', hour, { filter: MANUAL_FILTER }));
  expect(node.steps.map(({ filter, key }) => [filter.name, key])).toEqual([
    [MANUAL_FILTER, A],
    ['ssh.fail', '203.0.113.6'],
  ]);
  expect(node.engine.hold('a', node.event(NET, hour, { filter: MANUAL_FILTER }))).toBe('invalid');
  expect(node.engine.hold('a', peerBan(node, '0.0.0.0/0', hour))).toBe('invalid');
  const bare = new TestEngine({ cluster: { accept: ['*'] } });
  expect(bare.engine.hold('a', peerBan(bare, A, hour))).toBe('unaccepted');
});

test("a peer's extension brings its end and its reason", () => {
  const node = new TestEngine(manualRule());
  const first = peerBan(node, NET, hour);
  node.hold('a', first);
  node.hold('a', { ...first, end: first.end + hour, manual: { reason: 'again' } });
  expect(node.filter.bans.of(NET)[0].holders.map(({ manual }) => manual)).toEqual([{ reason: 'again' }]);
  expect([node.after(2 * hour - 1), node.after(1)]).toEqual([[], [`unban ${NET}`]]);
});

test("peers' manual bans need the quorum, in which one group is one voter", () => {
  const node = new TestEngine(manualRule({ quorum: 2 }));
  node.groups.set('a', 'token').set('b', 'token');
  expect([node.hold('a', peerBan(node, NET, day)), node.hold('b', peerBan(node, NET, day))]).toEqual([[], []]);
  expect(node.hold('c', peerBan(node, NET, hour))).toEqual([`ban ${NET}`]);
  expect(node.after(hour)).toEqual([`unban ${NET}`]);
});

test("an admin's manual ban needs no quorum for as long as it is an admin, and its filters' bans do", () => {
  const node = new TestEngine([manualRule({ quorum: 2 }), { cluster: { quorum: 2 } }]);
  node.admins.add('a');
  expect([node.hold('a', node.event(A, hour)), node.hold('a', peerBan(node, NET, hour))]).toEqual([[], [`ban ${NET}`]]);
  expect(node.restart()).toEqual([`ban ${NET}`]);
  node.admins.clear();
  node.engine.judgeAgain();
  expect(node.ran()).toEqual([`unban ${NET}`]);
});

test("a node that joins shares its manual bans, and one that leaves drops its peers'", () => {
  const node = new TestEngine(manualRule({ share: false }));
  ban(node, A, hour);
  expect(node.published).toEqual([]);
  node.reload({ rule: manualRule() });
  expect(node.published).toMatchObject([{ values: { ip: A }, manual: { reason: 'spam' } }]);
  node.hold('a', peerBan(node, NET, hour));
  expect(node.reload({ rule: manualRule({ share: false }) })).toEqual([`unban ${NET}`]);
});
