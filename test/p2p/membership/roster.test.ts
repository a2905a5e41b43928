import { describe, expect, test } from 'vitest';
import { keepFor } from '../../../src/p2p/membership/authority.ts';
import { rosterOf } from '../../../src/p2p/membership/roster.ts';
import { day, hour } from '../../support/rules.ts';
import { by, FLEET, founded, idOf, membersOf, namesOf, START } from './signers.ts';

const [root, a, b] = [by('root'), by('a'), by('b')];
const roster = (records, now = START) => rosterOf(FLEET, records, now);
const keep = (records, admin, restore = []) => keepFor(FLEET, records, idOf(admin), restore.map(idOf));
const lease = (until, more = {}) => ({ token: 'pool', trust: 'own', lease: { until, since: START, cap: 9, ...more } });
/** Two admins, each of which has admitted a member. */
const fleet = [...founded('a', 'b'), a.admit('x'), b.admit('y')];

describe('the hard cases', () => {
  test('two admins that remove each other are both out, their members stay, and the root promotes another', () => {
    const records = [...fleet, a.remove('b', { keep: keep(fleet, 'b') }), b.remove('a', { keep: keep(fleet, 'a') })];
    expect(membersOf(records)).toEqual(['x', 'y']);
    expect(roster(records).admins.size).toBe(0);
    expect(membersOf([...records, root.admin('x'), by('x').admit('z')])).toEqual(['x', 'y', 'z']);
  });

  test('a removed key stays out whatever is signed later, and its name is free for a new key', () => {
    const records = [...fleet, a.remove('x'), by('b', START + day).admit('x'), root.admit('x'), root.admin('x')];
    expect(membersOf(records)).toEqual(['a', 'b', 'y']);
    expect(namesOf(roster(records).admins)).toEqual(['a', 'b']);
    expect(roster(records).removed.get(idOf('x'))).toMatchObject({ name: 'x', by: idOf('a'), revoked: false });
    expect(roster([...records, a.admit('new key', { name: 'x' })]).members.get(idOf('new key')).name).toBe('x');
  });

  test('an admit by an admin that is being removed is void, and the newcomer may join again', () => {
    const records = [...fleet, a.remove('b', { keep: keep(fleet, 'b') }), b.admit('z', { token: 't1' })];
    expect(membersOf(records)).toEqual(['a', 'x', 'y']);
    expect(roster(records).voided.get(idOf('z')).reason).toBe('signer_removed');
    const again = roster([...records, a.admit('z', { token: 't2' })]);
    expect([namesOf(again.members.keys()), again.voided.size]).toEqual([['a', 'x', 'y', 'z'], 0]);
  });

  test('a removed admin cannot admit, even by backdating, and a revocation undoes its retaliation alone', () => {
    const before = [...fleet, a.admit('old'), b.remove('old')];
    const past = by('b', START - day);
    const removed = [...before, a.remove('b', { keep: keep(before, 'b') }), past.admit('thief')];
    expect(membersOf(removed)).toEqual(['a', 'x', 'y']);
    const retaliated = [...removed, past.remove('a'), past.remove('y'), past.remove('b')];
    expect(membersOf(retaliated)).toEqual([]);
    const revoked = [...retaliated, root.revoke('b', keep(retaliated, 'b'))];
    expect(membersOf(revoked)).toEqual(['a', 'x', 'y']);
    expect(namesOf(roster(revoked).removed.keys())).toEqual(['b', 'old']);
  });

  test('a revocation of an admin that struck first restores the victims that it names', () => {
    const records = [...fleet, b.remove('a'), b.remove('y')];
    expect(membersOf([...records, root.revoke('b', keep(records, 'b', ['a']))])).toEqual(['a', 'x']);
  });

  test('two admits of one single-use token are both void and reported, and removing one does not help the other', () => {
    const records = [...founded('a'), a.admit('x', { token: 't' }), a.admit('y', { token: 't' })];
    expect(membersOf(records)).toEqual(['a']);
    expect([...roster(records).voided.values()].map(({ reason }) => reason)).toEqual(Array(2).fill('token_used_twice'));
    expect(membersOf([...records, a.remove('x')])).toEqual(['a']);
  });

  test('without the root key, the admins that there are go on admitting and removing', () => {
    const records = [...fleet, a.remove('b', { keep: keep(fleet, 'b') }), a.admit('z'), a.remove('x')];
    expect(membersOf(records)).toEqual(['a', 'y', 'z']);
  });
});

describe('who may sign', () => {
  test('an ordinary member can neither admit, evict, cancel nor promote, and an admin cannot promote or revoke', () => {
    const x = by('x');
    const records = [...fleet, a.invite('t'), a.admit('z', { token: 't' })];
    const forged = [x.admit('thief'), x.remove('a'), x.cancel('t', true), x.admin('x'), x.invite('u')];
    expect(roster([...records, ...forged, a.admin('x'), a.revoke('b')])).toEqual(roster(records));
  });

  test('the root key removes a member, and a peer that only a config lists', () => {
    expect(namesOf(roster([...fleet, root.remove('x'), root.remove('static')]).removed.keys())).toEqual([
      'static',
      'x',
    ]);
  });

  test('an admin gains nothing by removing itself with a generous keep', () => {
    const late = b.admit('thief');
    const records = [...fleet, a.remove('b', { keep: keep(fleet, 'b') }), late, b.remove('b', { keep: [late.hash] })];
    expect(membersOf(records)).not.toContain('thief');
  });

  test('a removed admin cannot void a member by citing its token, or spoil a token by signing an older invite', () => {
    const records = [...fleet, a.admit('z', { token: 't' }), a.invite('u'), a.remove('b', { keep: keep(fleet, 'b') })];
    const after = roster([...records, b.admit('thief', { token: 't' }), by('b', START - day).invite('u')]);
    expect(after.members.has(idOf('z'))).toBe(true);
    expect(after.invites.get(idOf('u'))).toMatchObject({ state: 'open', issuer: idOf('a') });
  });
});

describe('members', () => {
  test('a node that redeems its token twice is in, with its newest address', () => {
    const admits = [1, 2].map((n) => by('a', START + n).admit('x', { token: 't', address: `203.0.113.${n}:7340` }));
    expect(roster([...founded('a'), ...admits]).members.get(idOf('x'))).toMatchObject({
      address: '203.0.113.2:7340',
      since: START + 1,
    });
  });

  test('of two that were given one name, the first keeps it, and both are in', () => {
    const { members } = roster([...fleet, by('b', START + 1).admit('twin', { name: 'x' })]);
    expect([members.get(idOf('x')).name, members.get(idOf('twin')).name]).toEqual(['x', `x~${idOf('twin').slice(-6)}`]);
  });

  test('a lease lapses at its end, leaves no tombstone, frees its name, and any admin renews it', () => {
    const records = [...fleet, a.admit('z', lease(START + day))];
    expect(roster(records, START + day - 1)).toMatchObject({ validUntil: START + day, lapsed: new Map() });
    const later = roster([...records, a.admit('next', { name: 'z' })], START + day);
    expect([namesOf(later.lapsed.keys()), later.removed.size, later.validUntil]).toEqual([['z'], 0, Infinity]);
    expect(later.members.get(idOf('next')).name).toBe('z');
    expect(membersOf([...records, b.admit('z', lease(START + 2 * day))], START + day)).toContain('z');
  });

  test('a reusable token seats the oldest up to its cap, as one group for a quorum', () => {
    const admits = [1, 2, 3].map((n) => a.admit(`z${n}`, lease(START + n * hour, { since: START + n, cap: 2 })));
    const records = [...founded('a'), a.invite('pool', { cap: 2 }), ...admits];
    const { members, voided, invites } = roster(records);
    expect([...members.values()].map(({ group }) => namesOf([group])[0])).toEqual(['a', 'pool', 'pool']);
    expect([voided.get(idOf('z3')).reason, invites.get(idOf('pool')).state]).toEqual(['over_cap', 'full']);
    expect(membersOf(records, START + hour)).toEqual(['a', 'z2', 'z3']);
  });

  test('a cancelled token keeps its members unless they are evicted, which also voids later renewals', () => {
    const records = [...fleet, a.admit('z', lease(START + day))];
    expect(membersOf([...records, a.cancel('pool')])).toContain('z');
    const evicted = roster([...records, a.cancel('pool', true), b.admit('z', lease(START + 2 * day))]);
    expect([evicted.voided.get(idOf('z')).reason, evicted.lapsed.size]).toEqual(['evicted', 0]);
  });

  test.each([
    ['open', [], START],
    ['expired', [], START + hour],
    ['used', [b.admit('z', { token: 't' })], START + hour],
    ['cancelled', [a.cancel('t')], START],
    [
      'issuer_removed',
      [a.remove('b', { keep: keep([...fleet, b.invite('t', { expires: START + hour })], 'b') })],
      START,
    ],
  ])('an invite is %s', (state, more, now) => {
    const { invites } = roster([...fleet, b.invite('t', { expires: START + hour }), ...more], now);
    expect(invites.get(idOf('t')).state).toBe(state);
  });
});

describe('kept bans', () => {
  const marks = (digits) => [...digits].map((digit) => digit.repeat(16));
  const bans = (until, digits) => ({ bans: { until, marks: marks(digits) } });
  const keptOf = (node, ...more) => roster([...fleet, ...more]).removed.get(idOf(node)).bans;

  test('are what any removing admin saw, unless one of them keeps none', () => {
    const removals = [a.remove('x', bans(5, '12')), b.remove('x', bans(7, '23'))];
    expect(keptOf('x', ...removals)).toEqual({ until: 7, marks: marks('123') });
    expect(keptOf('x', ...removals, root.remove('x'))).toBeUndefined();
    expect(keptOf('b', root.revoke('b'))).toBeUndefined();
    expect(keptOf('b', root.revoke('b'), root.remove('b', bans(5, '1')))).toEqual({ until: 5, marks: marks('1') });
  });

  test('cannot be added to by the removed admin, even after it has removed its remover', () => {
    const removals = [a.remove('b', bans(5, '1')), b.remove('b', bans(9, '12'))];
    expect(keptOf('b', ...removals)).toEqual({ until: 5, marks: marks('1') });
    expect(keptOf('b', ...removals, b.remove('a'))).toEqual({ until: 5, marks: marks('1') });
  });
});
