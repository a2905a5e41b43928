import { deepEqual, equal } from 'node:assert/strict';
import { expect, test } from 'vitest';
import { RECORD_QUOTA } from '../../../src/p2p/limits.ts';
import { withinQuota } from '../../../src/p2p/membership/quota.ts';
import { RecordSet } from '../../../src/p2p/membership/record-set.ts';
import { rosterOf } from '../../../src/p2p/membership/roster.ts';
import { Dice } from '../../simulation/dice.ts';
import { day, hour } from '../../support/rules.ts';
import { naiveRoster } from './naive-roster.ts';
import { by, FLEET, founded, START } from './signers.ts';

const SEEDS = 200;
const TIGHT = Object.fromEntries(Object.keys(RECORD_QUOTA).map((kind) => [kind, kind === 'admin' ? 4 : 2]));
const hashesOf = (records) => records.map(({ hash }) => hash).sort();

/** Anyone signs anything, about few nodes and tokens, so that the records contradict each other. */
function historyFrom(dice) {
  const records = founded('a', 'b');
  for (let count = dice.between(5, 40); count > 0; count--) {
    const name = dice.weighted({ a: 5, b: 5, c: 2, x: 1, root: 2 });
    const signer = by(name, START + dice.between(-2, 2));
    const node = dice.pick([...'abcuvwxyz']);
    const keep = records.filter(() => dice.chance(0.8)).map(({ hash }) => hash);
    const until = START + dice.pick([-40 * day, -hour, 0, hour, 2 * hour, day]);
    const lease = { until, since: dice.between(0, 2), cap: dice.between(1, 2) };
    const marks = Array(dice.pick([1, 1, 150])).fill(String(dice.between(0, 2)).repeat(16));
    const token = dice.pick(['t1', 't2', 't3', 't4', 'p1', 'p2']);
    const kinds = {
      admin: () => (dice.chance(0.7) ? by('root') : signer).admin(dice.pick([...'cx'])),
      revoke: () => (dice.chance(0.5) ? by('root') : signer).revoke(dice.pick([...'abc']), keep),
      invite: () => signer.invite(token, { expires: until, cap: token[0] === 'p' ? 2 : undefined }),
      cancel: () => signer.cancel(token, dice.chance(0.5)),
      admit: () => signer.admit(node, { name: dice.pick([node, 'web']), token: dice.pick([token, undefined]) }),
      lease: () => signer.admit(node, { token: dice.pick(['p1', 'p1', 'p2']), lease }),
      remove: () => signer.remove(node, { keep, bans: dice.chance(0.6) ? { until, marks } : undefined }),
    };
    records.push(kinds[dice.weighted({ admin: 1, revoke: 1, invite: 2, cancel: 1, admit: 5, lease: 8, remove: 3 })]());
  }
  return records;
}

const histories = Array.from({ length: SEEDS }, (_, seed) => historyFrom(new Dice(seed)));

function forEachSeed(check) {
  for (const [seed, records] of histories.entries()) {
    const dice = new Dice(SEEDS + seed);
    const mixed = (list = records) => dice.shuffled([...list, ...list.filter(() => dice.chance(0.4))]);
    check({ records, dice, mixed, where: `seed ${seed}` });
  }
}

function summaryOf({ members, lapsed, removed, admins }) {
  return {
    members: [...members.values()].map(({ id, admit }) => `${id} ${admit.hash}`).sort(),
    lapsed: [...lapsed.keys()].sort(),
    removed: [...removed.keys()].sort(),
    retired: [...removed.values()].flatMap(({ id, trust }) => (trust ? id : [])).sort(),
    admins: [...admins].sort(),
  };
}

test('any order and repetition of records gives the same roster, which is that of the naive model', () => {
  const seen = new Set();
  forEachSeed(({ records, mixed, where }) => {
    const roster = rosterOf(FLEET, records, START);
    for (let round = 0; round < 4; round++) deepEqual(rosterOf(FLEET, mixed(), START), roster, where);
    deepEqual(summaryOf(roster), naiveRoster(FLEET, records, START), where);
    const names = [...roster.members.values()].map(({ name }) => name);
    equal(new Set(names).size, names.length, where);
    for (const { reason } of roster.voided.values()) seen.add(reason);
    for (const { revoked, bans } of roster.removed.values()) seen.add(revoked ? 'revoked' : bans ? 'kept' : 'removed');
    if (roster.lapsed.size > 0) seen.add('lapsed');
    if (names.some((name) => name.includes('~'))) seen.add('clash');
  });
  expect([...seen].sort().join(' ')).toBe(
    'clash evicted kept lapsed over_cap removed revoked signer_removed token_used_twice',
  );
});

test('a roster holds for as long as it says', () => {
  forEachSeed(({ records, where }) => {
    const roster = rosterOf(FLEET, records, START);
    deepEqual(rosterOf(FLEET, records, Math.min(roster.validUntil, START + 999 * day) - 1), roster, where);
  });
});

test('what the set drops changes nobody who is in or out', () => {
  forEachSeed(({ records, where }) => {
    const set = new RecordSet(FLEET);
    set.merge(records, START);
    const [held, whole] = [set.all(), records].map((list) => summaryOf(rosterOf(FLEET, list, START)));
    deepEqual([held.members, held.removed, held.admins], [whole.members, whole.removed, whole.admins], where);
  });
});

test('a full quota keeps the same records in whatever order they come', () => {
  forEachSeed(({ records, mixed, where }) => {
    const unique = (list) => [...new Map(list.map((record) => [record.hash, record])).values()];
    let oneByOne = [];
    for (const record of mixed()) oneByOne = withinQuota(unique([...oneByOne, record]), TIGHT);
    deepEqual(hashesOf(oneByOne), hashesOf(withinQuota(unique(records), TIGHT)), where);
  });
});

test.each([
  ['the real quota', RECORD_QUOTA],
  ['a full quota', TIGHT],
])('under %s, a set ends the same in any order, once it is offered again what it lacks', (_, quota) => {
  const reasons = new Set();
  forEachSeed(({ records, mixed, where }) => {
    const whole = new RecordSet(FLEET, { quota });
    for (const { reason } of whole.merge(records, START).rejected) reasons.add(reason);
    const set = new RecordSet(FLEET, { quota });
    for (const record of mixed()) set.merge([record], START);
    set.merge(whole.all(), START);
    deepEqual(hashesOf(set.all()), hashesOf(whole.all()), where);
  });
  expect([...reasons].sort()).toEqual(['expired', ...(quota === TIGHT ? ['quota'] : []), 'revoked', 'unauthorised']);
});

test('under a full quota, three nodes that were told different things come to agree, and then rest', () => {
  forEachSeed(({ records, dice, mixed, where }) => {
    const sets = [0, 1, 2].map(() => new RecordSet(FLEET, { quota: TIGHT }));
    for (const set of sets) set.merge(founded('a', 'b'), START);
    for (const record of mixed(records)) dice.pick(sets).merge([record], START);
    const exchange = () => sets.flatMap((from) => sets.flatMap((to) => to.merge(from.all(), START).added));
    for (let round = 0; round < 3; round++) exchange();
    deepEqual(exchange(), [], where);
    for (const set of sets) deepEqual(hashesOf(set.all()), hashesOf(sets[0].all()), where);
  });
});
