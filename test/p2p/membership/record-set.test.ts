import { describe, expect, test } from 'vitest';
import { LEASES, RECORD_QUOTA } from '../../../src/p2p/limits.ts';
import { keepFor } from '../../../src/p2p/membership/authority.ts';
import { RecordSet } from '../../../src/p2p/membership/record-set.ts';
import { rosterOf } from '../../../src/p2p/membership/roster.ts';
import { day, hour } from '../../support/rules.ts';
import { by, FLEET, founded, idOf, membersOf, START } from './signers.ts';

const quota = Object.fromEntries(Object.keys(RECORD_QUOTA).map((kind) => [kind, 4]));
const [a, b] = [by('a'), by('b')];
const lease = (until, since = START) => ({ token: 'pool', trust: 'own', lease: { until, since, cap: 50 } });
const reasonsOf = ({ rejected }) => [...new Set(rejected.map(({ reason }) => reason))];

function setOf(records, options = {}) {
  const set = new RecordSet(FLEET, options);
  expect(set.merge([...founded('a', 'b'), ...records], START).rejected).toEqual([]);
  return set;
}

/** More than the quota of every kind, all dated before everything else. */
function floodBy(name) {
  const signer = by(name, 0);
  return [...'12345678'].flatMap((n) => [
    signer.admit(`admitted${n}`),
    signer.admit(`leased${n}`, lease(START + day)),
    signer.invite(`invited${n}`),
    signer.cancel(`cancelled${n}`),
    signer.remove(`removed${n}`),
  ]);
}

describe('the quota', () => {
  test('lets through the removal of a member or an admin, by a signer that has used up all of it', () => {
    const set = setOf([b.admit('x'), b.admit('y', lease(START + day))], { quota });
    expect(reasonsOf(set.merge(floodBy('a'), START))).toEqual(['quota']);
    const large = Array(500).fill('ab'.repeat(32));
    const { added } = set.merge([a.remove('x'), a.remove('y'), a.remove('b', { keep: large })], START);
    expect(added).toHaveLength(3);
  });

  test("of one signer takes nothing from another's, and full admits leave room to remove a config's peer", () => {
    const set = setOf([], { quota });
    set.merge([...floodBy('b'), ...floodBy('a').filter(({ kind }) => kind !== 'remove')], START);
    expect(set.merge([a.remove('static')], START).added).toHaveLength(1);
  });

  test('does not let a stolen admin push out its own earlier removal of a member', () => {
    const set = setOf([a.admit('x'), b.remove('x')], { quota });
    set.merge(floodBy('b'), START);
    expect(membersOf(set.all())).not.toContain('x');
  });

  test('is emptied by a revocation, which brings back the kept records that a flood had pushed out', () => {
    const revoker = setOf([b.admit('y')], { quota });
    const flooded = setOf([b.admit('y')], { quota });
    flooded.merge(floodBy('b'), START);
    revoker.merge([by('root').revoke('b', keepFor(FLEET, revoker.all(), idOf('b')))], START);
    flooded.merge(revoker.all(), START);
    expect([membersOf(flooded.all()), flooded.size]).toEqual([['a', 'y'], revoker.size]);
    expect(reasonsOf(flooded.merge(floodBy('b'), START))).toEqual(['revoked']);
  });

  test('gives no room to a key that is no admin', () => {
    const set = setOf([a.admit('x')]);
    const change = set.merge([...floodBy('x'), by('x').admin('x')], START);
    expect([change.added, reasonsOf(change)]).toEqual([[], ['unauthorised']]);
  });
});

describe('the set', () => {
  test('lists its records so that another node can take them one at a time', () => {
    const [from, to] = [new RecordSet(FLEET), new RecordSet(FLEET)];
    from.merge([...founded('a', 'b'), a.admit('x'), b.remove('x')].reverse(), START);
    expect(from.all().flatMap((record) => to.merge([record], START).added)).toHaveLength(6);
  });

  test('stays as it was if the change cannot be stored', () => {
    const set = setOf([]);
    const fail = () => {
      throw new Error('the disk is full');
    };
    expect(() => set.merge([a.admit('x')], START, fail)).toThrow('the disk is full');
    expect(membersOf(set.all())).toEqual(['a', 'b']);
    expect(set.merge(founded('a'), START, fail).added).toEqual([]);
  });

  test('drops only invites and leases with time, and does not take them back', () => {
    const ending = [a.invite('t', { expires: START + hour }), a.admit('z', lease(START + day))];
    const set = setOf([...ending, a.invite('pool'), a.admit('x', { token: 't' }), a.remove('y'), a.cancel('u')]);
    expect(set.merge([], START + day).dropped).toEqual([]);
    expect(set.merge([], START + 999 * day).dropped).toEqual(ending);
    expect(reasonsOf(set.merge(ending, START + 999 * day))).toEqual(['expired']);
    expect(membersOf(set.all(), START + 999 * day)).toEqual(['a', 'b', 'x']);
  });

  test('holds the last lease of a lapsed member for as long as it has bans', () => {
    let banning = true;
    const set = setOf([a.admit('z', lease(START + day))], { hasBans: (node) => banning && node === idOf('z') });
    expect(set.merge([], START + 99 * day).dropped).toEqual([]);
    banning = false;
    expect(set.merge([], START + 99 * day).dropped).toHaveLength(1);
  });

  test('is no larger after a year of autoscaling than after two months', () => {
    const set = setOf([a.invite('pool', { cap: 50 })]);
    const sizes = [];
    let running = [];
    for (let now = START; now < START + 365 * day; now += day / 2) {
      // One node stays all year. Two start every twelve hours, and each is renewed once.
      const fresh = [0, 1].map((n) => ({ name: `n${n}-${now}`, since: now }));
      const live = [{ name: 'steady', since: START }, ...running, ...fresh];
      const admin = by(now % day === 0 ? 'a' : 'b', now);
      const leases = live.map(({ name, since }) => admin.admit(name, lease(now + LEASES.lengthMs, since)));
      const unused = admin.invite(`t${now}`, { expires: now + hour });
      expect(set.merge([...leases, unused], now).rejected).toEqual([]);
      sizes.push(set.size);
      running = fresh;
    }
    expect(Math.max(...sizes)).toBe(sizes[2 * 60]);
    const { members, removed, voided } = rosterOf(FLEET, set.all(), START + 365 * day);
    expect([members.size, removed.size, voided.size]).toEqual([2 + 5, 0, 0]);
    set.merge([], START + 400 * day);
    expect(set.size).toBe(5);
  });
});
