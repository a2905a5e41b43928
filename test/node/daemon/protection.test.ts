import { expect, test } from 'vitest';
import { parseTarget } from '../../../src/engine/match/network.ts';
import { rangesOfTargets } from '../../../src/node/config/protect-patterns.ts';
import { Protection } from '../../../src/node/daemon/protection.ts';
import { union } from '../../../src/node/plugin-api/ranges.ts';
import { TestEngine } from '../../support/test-engine.ts';

function protectedEngine(ip = {}, proxies = []) {
  const node = new TestEngine({}, ip);
  const passing = new Map();
  const told = { changes: [], proxies: undefined, passing: () => union([...passing.values()].filter(Boolean)) };
  const protection = new Protection({
    engine: node.engine,
    firewalls: {
      letThrough: (source, ranges) => passing.set(source, ranges),
      proxies: (ranges) => Object.assign(told, { proxies: ranges }),
    },
    changed: (change) => told.changes.push(change),
  });
  protection.configure({ self: [entry('127.0.0.1')] }, node.engine.patterns, proxies);
  return { node, protection, told, pattern: node.engine.patterns.get('ip') };
}

const entry = (target) => ({ target, rule: `allow ${target}` });
const list = (as, ...targets) => ({ name: 'mine', as, ranges: rangesOfTargets(targets) });

test('the firewalls are told all that must get through, and which of it is a proxy', () => {
  const ip = { ignore: ['203.0.113.1'], ignorecidr: ['2001:db8::/32'] };
  const { protection, told } = protectedEngine(ip, ['198.51.100.0/24']);
  const always = ['127.0.0.1', '203.0.113.1', '2001:db8::/32', '198.51.100.0/24'];
  protection.update('allow', [entry('203.0.113.9')]);
  protection.updateList('mine', list('proxy', '198.18.0.0/16'));
  expect(told.passing()).toEqual(rangesOfTargets([...always, '203.0.113.9', '198.18.0.0/16']));
  expect(told.proxies).toEqual(rangesOfTargets(['198.51.100.0/24', '198.18.0.0/16']));

  protection.update('allow', []);
  protection.updateList('mine', undefined);
  expect(told.passing()).toEqual(rangesOfTargets(always));
  expect(told.proxies).toEqual(rangesOfTargets(['198.51.100.0/24']));
});

test.each([
  ['allow', 'allow: list mine'],
  ['proxy', 'proxies: list mine'],
])('a list as %s ends and prevents the bans in it', (as, rule) => {
  const { node, protection, told, pattern } = protectedEngine();
  node.feed('fail 203.0.113.5', 'fail 198.51.100.5');
  protection.updateList('mine', list(as, '203.0.113.0/24'));
  expect(node.feed('fail 203.0.113.6')).toEqual(['unban 203.0.113.5']);
  expect(pattern.judge('203.0.113.6').rule).toBe(rule);
  expect(pattern.unprotected.judge('203.0.113.6').kind).toBe('accepted');
  protection.updateList('mine', list(as, '203.0.113.0/24'));
  expect(told.changes).toEqual([{ gained: ['mine'], lost: false, judged: true }]);
});

test("a ban takes its mask back when its neighbour's protection goes", () => {
  const { node, protection } = protectedEngine({ ipv6mask: 64 });
  protection.update('allow', [entry('2001:db8::1')]);
  expect(node.feed('fail 2001:db8::5')).toEqual(['ban 2001:db8::5']);
  protection.update('allow', []);
  expect(node.ran()).toEqual(['unban 2001:db8::5', 'ban 2001:db8::/64']);
});

test("a container's addresses come and go without the bans being judged again", () => {
  const { protection, told } = protectedEngine({ ipv6mask: 64 });
  protection.update('self', ['172.18.0.1', 'fe80::1'].map(entry));
  protection.update('self', []);
  expect(told.changes.map(({ judged }) => judged)).toEqual([false, false]);
});

test('a network has a rule only if all of it must pass', () => {
  const ip = { ignore: ['198.18.0.0'], ignorecidr: ['198.18.0.0/16'], ignoreregex: ['198\\.51\\..*'] };
  const { protection, pattern } = protectedEngine(ip);
  protection.updateList('mine', list('allow', '203.0.113.0/26', '203.0.113.64/26'));
  const rules = {
    '198.18.0.0/24': 'ignorecidr 198.18.0.0/16',
    '198.18.0.0/15': undefined,
    '203.0.113.0/25': 'allow: list mine',
    '203.0.113.0/24': undefined,
    '198.51.100.1': 'ignoreregex 198\\.51\\..*',
    '198.51.100.0/24': undefined,
  };
  for (const [target, rule] of Object.entries(rules)) expect(pattern.ruleFor(parseTarget(target)), target).toBe(rule);
});
