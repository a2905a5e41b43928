import { describe, expect, it } from 'vitest';
import { HOUR, MINUTE, SECOND } from './fleet.ts';
import { invite, join, peersOf, promote, tokenFleet } from './token-fleet.ts';

const DAY = 24 * HOUR;

async function withLease(names) {
  const [fleet, ...permanent] = await tokenFleet(names);
  const { token, invite: made } = await invite(permanent[0], { reusable: true });
  const scaleOut = async (name) => {
    const machine = fleet.add(name);
    await machine.start();
    await join(machine, token);
    fleet.run(3 * SECOND);
    return machine;
  };
  return { fleet, permanent, token, id: made.id, scaleOut, leased: await scaleOut('leased') };
}

describe('a member with a lease', () => {
  it('is kept by any admin, although its token is cancelled and its issuer is off', async () => {
    const { fleet, permanent, id, leased } = await withLease(['a', 'b']);
    const [a, b] = permanent;
    await promote(a, 'b');
    expect((await a.cluster.membership()).cancel(id)).toEqual([]);
    fleet.run(SECOND);
    a.crash();
    fleet.run(1.1 * DAY);
    expect([leased.cluster.standing(), b.row(leased).in_sync]).toEqual(['member', true]);
  });

  it('is one node with the others of its token, for a quorum', async () => {
    const { permanent, scaleOut } = await withLease(['a']);
    await scaleOut('second');
    const groups = Object.fromEntries(permanent[0].cluster.roster().map(({ name, group }) => [name, group]));
    expect(groups).toEqual({ a: undefined, leased: expect.any(String), second: groups.leased });
  });

  it('lapses with no problem and leaves nothing behind, once its bans have run out', async () => {
    const { fleet, permanent, leased, scaleOut } = await withLease(['a']);
    const [a] = permanent;
    for (const id of ['long', 'flushed']) leased.ban(id, 30 * HOUR);
    fleet.run(SECOND);
    leased.crash({ silently: true });
    fleet.run(HOUR);
    expect(a.cluster.problems()).toEqual([]);
    expect(a.cluster.warnings()).toEqual(['Out of reach, and forgotten when the lease ends: leased']);
    fleet.run(DAY + 2 * HOUR);
    await a.restart();
    expect([peersOf(a), a.ids(), a.cluster.warnings()]).toEqual(['a', ['flushed', 'long'], []]);

    const later = await scaleOut('later');
    a.lift(leased, 'flushed');
    await fleet.start(leased);
    leased.ban('new');
    fleet.run(30 * MINUTE);
    for (const each of [a, later]) expect([each.ids(), each.cluster.problems()]).toEqual([['long'], []]);
    expect(leased.cluster.problems()).toEqual([expect.stringMatching(/its lease ran out/)]);

    leased.crash();
    later.crash();
    fleet.run(DAY + 2 * HOUR);
    // What is left is the founder's admin record and admit, and the invite.
    expect(a.storage.keys('membership/')).toHaveLength(3);
    expect([a.cluster.roster().length, a.storage.keys('document/'), a.storage.keys('addresses/')]).toEqual([1, [], []]);
  });

  it('may join again after it has lapsed', async () => {
    const { fleet, permanent, token, leased } = await withLease(['a']);
    leased.crash();
    fleet.run(2 * DAY);
    await fleet.start(leased);
    expect(leased.cluster.standing()).toBe('lapsed');
    await join(leased, token);
    leased.ban('x');
    fleet.run(6 * SECOND);
    expect([permanent[0].ids(), leased.cluster.problems()]).toEqual([['x'], []]);
  });

  it('is back as soon as a clock that had jumped past its lease is set right', async () => {
    const { fleet, permanent, leased } = await withLease(['a', 'b']);
    const [, b] = permanent;
    b.skewMs = 400 * DAY;
    fleet.run(20 * MINUTE);
    expect(peersOf(b)).toBe('a b');
    b.skewMs = 0;
    fleet.run(20 * SECOND);
    expect([peersOf(b), b.row(leased).in_sync]).toEqual(['a b leased', true]);
  });

  it('is evicted with its token, and told so', async () => {
    const { fleet, permanent, id, leased } = await withLease(['a', 'b']);
    const [a, b] = permanent;
    leased.ban('x');
    fleet.run(SECOND);
    const membership = await a.cluster.membership();
    expect(membership.invites().at(-1)).toMatchObject({ id, reusable: true, members: ['leased'] });
    expect(() => membership.cancel('0000')).toThrow('no token has the id "0000"');
    expect(membership.cancel(id, { evict: true })).toEqual(['leased']);
    fleet.run(SECOND);
    expect([peersOf(b), b.ids()]).toEqual(['a b', []]);
    expect(leased.cluster.problems()).toEqual([expect.stringMatching(/were evicted/)]);
  });

  it('finds the fleet at once when most of its members are gone', async () => {
    const { fleet, permanent, scaleOut } = await withLease(['a']);
    const gone = new Set();
    fleet.network.separate((from, to) => gone.has(from.host) || gone.has(to.host));
    for (let at = 0; at < 40; at++) {
      const machine = await scaleOut(`n${at}`);
      expect(machine.row(permanent[0]).in_sync).toBe(true);
      machine.crash();
      gone.add(machine.host);
    }
  });

  it('links again soon to another with a lease, when no permanent member is up', async () => {
    const { fleet, permanent, leased, scaleOut } = await withLease(['a']);
    const second = await scaleOut('second');
    permanent[0].crash();
    let apart = true;
    fleet.network.separate(() => apart);
    fleet.run(HOUR);
    expect(leased.row(second).connected).toBe(false);
    apart = false;
    fleet.run(15 * SECOND);
    expect(leased.row(second).connected).toBe(true);
  });

  it('no longer lapses once it is an admin', async () => {
    const { fleet, permanent, leased } = await withLease(['a']);
    await promote(permanent[0], 'leased');
    leased.crash();
    permanent[0].crash();
    fleet.run(2 * DAY);
    await fleet.start(permanent[0]);
    expect(peersOf(permanent[0])).toBe('a leased');
  });
});
