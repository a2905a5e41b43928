import { describe, expect, it } from 'vitest';
import { decodeMessage } from '../../src/p2p/wire/messages.ts';
import { fleetOf, MINUTE, runningFleet, SECOND } from './fleet.ts';
import { invite, join, peersOf, remove, settle } from './token-fleet.ts';

async function newcomer(fleet, admin, name) {
  const machine = Object.assign(fleet.add(name), { peers: [] });
  await machine.start();
  await join(machine, (await invite(admin)).token);
  fleet.run(3 * SECOND);
  return machine;
}

describe('a fleet of static peers', () => {
  it('says and stores nothing about membership', async () => {
    const [fleet, a] = fleetOf(3);
    const types = new Set();
    fleet.network.tap = ({ kind, bytes }) => kind === 'frame' && types.add(decodeMessage(bytes).type);
    await fleet.start();
    fleet.run(11 * MINUTE);
    expect([...types].sort()).toEqual(['hello', 'ping', 'pong']);
    expect(a.storage.keys('')).toEqual(['lifters', 'version']);
  });

  it('moves to tokens one node at a time, and loses no ban on the way', async () => {
    const [fleet, a, b, c] = await runningFleet(3);
    for (const each of [a, b, c]) each.ban(each.name);
    for (const each of [b, c]) {
      await join(each, (await invite(a)).token);
      fleet.run(6 * SECOND);
    }
    for (const each of [a, b, c]) each.reconfigure([]);
    await newcomer(fleet, a, 'd');
    for (const each of fleet.machines) {
      expect([peersOf(each), each.ids(), each.cluster.problems()]).toEqual(['a b c d', ['a', 'b', 'c'], []]);
      expect(each.story().filter((line) => line.startsWith('release'))).toEqual([]);
    }
  });

  it('adopts no root from a peer, and is sent nothing that it does not list', async () => {
    const [fleet, a, b] = await runningFleet(2);
    const c = await newcomer(fleet, a, 'c');
    c.ban('unknown');
    c.cluster.shareMatch({ filter: 'ssh.fail', values: { ip: '203.0.113.5' }, time: c.now() });
    a.ban('known');
    fleet.run(SECOND);
    expect([b.cluster.standing(), b.ids()]).toEqual(['none', ['known']]);
    expect(await settle(fleet, b.lift(a, 'known').confirm(2 * SECOND))).toEqual([]);
    fleet.run(MINUTE);
    expect([c.ids(), b.count('refused_unlisted_author')]).toEqual([['unknown'], 0]);
    for (const each of [a, b]) expect(each.cluster.problems()).toEqual([]);
    expect(a.cluster.warnings()).toEqual([
      'Peer b has not joined by token, and its config does not list c, whose bans it does not get',
    ]);
  });

  it('is not waited for by a flush of bans that it never had', async () => {
    const [fleet, a, b] = await runningFleet(2);
    const c = await newcomer(fleet, a, 'c');
    for (const each of [b, c]) each.ban('x');
    fleet.run(SECOND);
    const { confirm } = a.cluster.lift([b, c].map(({ id }) => ({ origin: id, id: 'x' })));
    expect(await settle(fleet, confirm(2 * SECOND))).toEqual([]);
    expect([b.ids(), c.ids()]).toEqual([[], []]);
  });

  it("has its trust and address win over a member's admit", async () => {
    const [fleet, a, b] = await runningFleet(2);
    await join(b, (await invite(a, { trust: 'full' })).token, { address: '203.0.113.9:7340' });
    a.reconfigure(fleet.listWith({ b: { trust: 'listen' } }));
    b.ban('x');
    fleet.run(6 * SECOND);
    expect([a.ids(), a.row(b).address]).toEqual([[], b.entry.address]);
  });

  it('loses a peer to a removal, which names the nodes that need an edit', async () => {
    const [fleet, a, b, c, d] = await runningFleet(4);
    await join(b, (await invite(a)).token);
    fleet.run(6 * SECOND);
    expect((await remove(a, 'd')).editByHand).toEqual(['c']);
    fleet.run(SECOND);
    d.ban('x');
    fleet.run(MINUTE);
    expect(c.ids()).toEqual(['x']);
    for (const each of [a, b]) expect([peersOf(each), each.ids(), each.cluster.problems()]).toEqual(['a b c', [], []]);
    expect(a.cluster.warnings()).toEqual([
      expect.stringMatching(/^Peer c .* still lists d, which the fleet has removed/),
    ]);
    expect(d.row(a).error).toMatch(/this node was removed from its fleet/);
  });
});
