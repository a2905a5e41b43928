import { expect, test } from 'vitest';
import { lookUp } from '../../src/node/service/look-up.ts';
import { action, day, hour } from '../support/rules.ts';
import { TestEngine } from '../support/test-engine.ts';

const [A, B] = ['203.0.113.5', '203.0.113.6'];
const live = { escalate: { factor: 2, max: day, forget: day } };
const dry = { ...live, dryRun: true, cluster: { share: false, accept: [] } };

test('a dry run records its bans, across a restart, and nothing else comes of them', () => {
  const node = new TestEngine(dry);
  node.feed(`fail ${A}`);
  node.restart();
  expect([node.filter.bans.size, lookUp(node, A)]).toEqual([1, undefined]);
  expect([node.engine.hold('a', node.event(B, hour)), node.engine.hold('me', node.event(B, hour))]).toEqual([
    'unaccepted',
    'unaccepted',
  ]);
  node.after(hour);
  expect(node.wouldBans.map(({ kind }) => kind)).toEqual(['start', 'end']);
  expect([node.steps, node.published, node.banChanges]).toEqual([[], [], []]);
});

test('a dry filter that keeps no bans runs nothing either', () => {
  const node = new TestEngine({ ...dry, escalate: undefined, actions: [action('mail', { oneshot: true })] });
  expect(node.feed(`fail ${A}`)).toEqual([]);
  expect(node.wouldBans).toMatchObject([{ values: [A], until: null }]);
});

test.each(['reload', 'restart'])('a %s that starts a dry run ends the real bans, here and in the fleet', (change) => {
  const node = new TestEngine(live);
  node.feed(`fail ${A}`);
  node.hold('a', node.event(B, hour));
  expect(node[change]({ rule: dry })).toEqual([`unban ${A}`, `unban ${B}`]);
  expect(node.lifted).toEqual(['own0']);
  expect([node.restart(), node.after(day), node.disk.size]).toEqual([[], [], 0]);
});

test.each(['reload', 'restart'])('a %s that ends a dry run makes neither its bans nor its offences real', (change) => {
  const node = new TestEngine(dry);
  node.feed(`fail ${A}`, `fail ${B}`);
  expect([node[change]({ rule: live }), node.restart(), node.published]).toEqual([[], [], []]);
  expect(node.feed(`fail ${A}`)).toEqual([`ban ${A}`]);
  expect([node.after(hour), node.after(day)]).toEqual([[`unban ${A}`], []]);
});
