import { describe, expect, it } from 'vitest';
import { signRecord } from '../../src/p2p/membership/records.ts';
import { encodeMessage } from '../../src/p2p/wire/messages.ts';
import { HOUR, identityNamed, MINUTE, SECOND } from './fleet.ts';
import { invite, join, peersOf, promote, remove, tokenFleet } from './token-fleet.ts';

const REMOVED = /^This node was removed from the fleet by a, and now protects only itself/;

describe('removing a member', () => {
  it('ends its bans everywhere, and tells it why', async () => {
    const [fleet, a, b, c] = await tokenFleet(['a', 'b', 'c']);
    c.ban('old');
    fleet.run(SECOND);
    expect(await remove(a, 'c')).toMatchObject({ id: c.id, wasAdmin: false, editByHand: [] });
    fleet.run(100);
    expect(c.cluster.problems()).toEqual([expect.stringMatching(REMOVED)]);
    c.ban('new');
    a.ban('secret');
    fleet.run(10 * MINUTE);
    for (const each of [a, b]) {
      expect([peersOf(each), each.ids(), each.cluster.problems()]).toEqual(['a b', ['secret'], []]);
    }
    expect(b.story()).toEqual(['hold old', 'release old', 'hold secret']);
    expect([c.cluster.standing(), peersOf(c), c.ids()]).toEqual(['removed', 'c', ['new', 'old']]);
  });

  it('reaches those that were down, through any peer', async () => {
    const [fleet, a, b, c, d] = await tokenFleet(['a', 'b', 'c', 'd']);
    for (const each of [c, d]) each.crash();
    await remove(a, 'd');
    fleet.run(SECOND);
    a.crash();
    await fleet.start(d);
    expect(d.cluster.problems()).toEqual([expect.stringMatching(REMOVED)]);
    await fleet.start(c);
    expect([peersOf(b), peersOf(c)]).toEqual(['a b c', 'a b c']);
  });

  it('is agreed on within 15 s of the end of a partition, with the founder off', async () => {
    const [fleet, a, b, c, d, e] = await tokenFleet(['a', 'b', 'c', 'd', 'e']);
    await promote(a, 'b');
    fleet.run(SECOND);
    a.crash();
    fleet.partition([a, b], [c, d, e]);
    await remove(b, 'e');
    e.ban('during');
    fleet.run(MINUTE);
    expect(c.ids()).toEqual(['during']);
    fleet.network.heal();
    fleet.run(15 * SECOND);
    e.ban('after');
    fleet.run(SECOND);
    for (const each of [b, c, d]) expect([peersOf(each), each.ids()]).toEqual(['a b c d', []]);
    expect([b.story(), e.cluster.standing()]).toEqual([[], 'removed']);
  });

  it('is for admins, or for whoever has the root key', async () => {
    const [fleet, a, b] = await tokenFleet(['a', 'b', 'c']);
    await expect(invite(b)).rejects.toThrow('only an admin can invite: run this on a');
    await expect(remove(b, 'c')).rejects.toMatchObject({ kind: 'not-admin' });
    await expect(remove(b, 'c', { rootKey: identityNamed('x') })).rejects.toMatchObject({ kind: 'root-key' });
    await expect(remove(a, 'nobody')).rejects.toThrow('no node is called "nobody"');
    await expect(remove(a, 'a')).rejects.toThrow('a is the only admin');
    await remove(b, 'c', { rootKey: fleet.rootKey });
    fleet.run(SECOND);
    expect(peersOf(a)).toBe('a b');
  });
});

describe('removing a member with its bans kept', () => {
  it('lets them run out, also on newcomers and after a restart, and a lifted one stays lifted', async () => {
    const [fleet, a, b, c] = await tokenFleet(['a', 'b', 'c']);
    for (const id of ['kept', 'flushed', 'lifted']) c.ban(id);
    fleet.run(SECOND);
    c.lift(c, 'lifted');
    fleet.run(SECOND);
    c.crash();
    await remove(a, 'c', { keepBans: true });
    fleet.run(SECOND);
    expect(b.story().filter((line) => line.startsWith('release'))).toEqual(['release lifted']);
    b.crash();
    a.lift(c, 'flushed');
    const d = fleet.add('d');
    await fleet.start(b, d);
    await join(d, (await invite(a)).token);
    fleet.run(MINUTE);
    for (const each of [a, b, d]) {
      expect([peersOf(each), each.ids(), each.cluster.problems()]).toEqual(['a b d', ['kept'], []]);
      expect(each.cluster.reach().in_sync).toBe(2);
    }
    fleet.run(2 * HOUR);
    expect([a.cluster.roster().length, a.storage.keys('document/')]).toEqual([3, []]);
  });

  it('takes back what it signed beyond what the admin had seen', async () => {
    const [fleet, a, b, c] = await tokenFleet(['a', 'b', 'c']);
    for (const id of ['seen', 'flushed']) c.ban(id);
    fleet.run(SECOND);
    fleet.partition([a], [b, c]);
    await remove(a, 'c', { keepBans: true });
    c.ban('same document');
    c.ban('another document', 100 * HOUR);
    fleet.run(MINUTE);
    b.lift(c, 'flushed');
    expect(b.ids()).toHaveLength(3);
    fleet.network.heal();
    fleet.run(15 * SECOND);
    expect([a.ids(), b.ids(), a.row(b).in_sync]).toEqual([['seen'], ['seen'], true]);
    expect(b.story()).toEqual(expect.arrayContaining(['release same document', 'release another document']));
    expect(b.story().filter((line) => line.endsWith(' seen'))).toEqual(['hold seen']);
    await b.restart();
    expect(b.story()).toEqual(['hold seen']);
    fleet.run(6 * SECOND);
    await remove(a, 'c');
    fleet.run(SECOND);
    expect(b.ids()).toEqual([]);
  });
});

describe('removing an admin', () => {
  async function twoAdmins() {
    const all = await tokenFleet(['a', 'b', 'c', 'd']);
    await promote(all[1], 'b');
    all[0].run(SECOND);
    return all;
  }

  it('keeps those that it had admitted, and voids one that it admits meanwhile, who may join again', async () => {
    const [fleet, a, b, c, d] = await twoAdmins();
    const late = fleet.add('late');
    await late.start();
    fleet.partition([a, late], [b, c, d]);
    await remove(b, 'a');
    await join(late, (await invite(a)).token);
    fleet.network.heal();
    fleet.run(MINUTE);
    expect(peersOf(c)).toBe('b c d');
    expect(late.cluster.problems()).toEqual([expect.stringMatching(/the admin that let it in was removed/)]);
    await join(late, (await invite(b)).token);
    fleet.run(6 * SECOND);
    expect([peersOf(c), late.cluster.reach().in_sync]).toEqual(['b c d late', 3]);
  });

  it('names the tokens that go with it, and a joiner is told why', async () => {
    const [fleet, a, b] = await twoAdmins();
    const made = await invite(a, { reusable: true });
    fleet.run(SECOND);
    expect((await remove(b, 'a')).voidTokens).toEqual([made.invite.id]);
    const late = fleet.add('late');
    await fleet.start(late);
    await expect(join(late, made.token)).rejects.toThrow('the admin that made it was removed');
  });

  it('leaves both out if two remove each other, until the root promotes another', async () => {
    const [fleet, a, b, c, d] = await twoAdmins();
    await Promise.all([remove(a, 'b'), remove(b, 'a')]);
    fleet.run(MINUTE);
    expect([peersOf(c), a.cluster.standing(), b.cluster.standing()]).toEqual(['c d', 'removed', 'removed']);
    expect(c.cluster.warnings()).toEqual([expect.stringMatching(/^The fleet has no admin/)]);
    await promote(d, 'c');
    fleet.run(SECOND);
    expect((await invite(c)).founded).toBe(false);
  });

  it('brings back the victims of its retaliation when the root revokes it, those behind NAT too', async () => {
    const [fleet, a, b, c, d] = await twoAdmins();
    d.port = null;
    await d.restart();
    c.ban('x');
    fleet.run(6 * SECOND);
    fleet.partition([a, c, d], [b]);
    await remove(a, 'b');
    for (const name of ['d', 'a']) await remove(b, name);
    fleet.network.heal();
    fleet.run(10 * MINUTE);
    for (const each of [a, d]) expect(each.cluster.standing()).toBe('removed');
    const removal = await remove(a, 'b', { rootKey: fleet.rootKey });
    expect([removal.revoked, removal.restored.sort()]).toEqual([true, ['a', 'd']]);
    fleet.run(30 * MINUTE);
    for (const each of [a, c, d]) {
      expect([peersOf(each), each.ids(), each.cluster.problems()]).toEqual(['a c d', ['x'], []]);
    }
  });

  it('names its earlier victims, which come back only if that is asked for', async () => {
    const [fleet, a, b, c] = await twoAdmins();
    for (const name of ['c', 'd']) await remove(b, name);
    fleet.run(SECOND);
    const { rootKey } = fleet;
    expect((await remove(a, 'b', { rootKey })).stillRemoved.sort()).toEqual(['c', 'd']);
    expect(await remove(a, 'b', { rootKey, restore: ['c'] })).toMatchObject({ restored: ['c'], stillRemoved: ['d'] });
    fleet.run(10 * SECOND);
    expect([peersOf(a), c.cluster.standing()]).toEqual(['a c', 'member']);
  });
});

it('voids and reports two nodes that a restored admin has admitted with one token', async () => {
  const [fleet, a, b] = await tokenFleet(['a', 'b']);
  const [c, d] = [fleet.add('c'), fleet.add('d')];
  await fleet.start(c, d);
  const { token } = await invite(a);
  const backup = a.storage.clone();
  await join(c, token);
  fleet.run(2 * SECOND);
  fleet.partition([a, d], [b, c]);
  a.storage = backup;
  await a.restart();
  await join(d, token);
  fleet.network.heal();
  fleet.run(MINUTE);
  expect([peersOf(b), c.cluster.standing(), d.cluster.standing()]).toEqual(['a b', 'void', 'void']);
  expect(a.cluster.problems()).toEqual([expect.stringMatching(/^A single-use token admitted two nodes/)]);
  for (const each of [c, d]) await join(each, (await invite(a)).token);
  fleet.run(10 * SECOND);
  expect([peersOf(b), a.cluster.problems()]).toEqual(['a b c d', []]);
});

it('voids both uses of a token when a revocation brings back the admin that made the second', async () => {
  const [fleet, a, b, e] = await tokenFleet(['a', 'b', 'e']);
  await promote(a, 'b');
  const [c, d] = [fleet.add('c'), fleet.add('d')];
  await fleet.start(c, d);
  const { token } = await invite(a);
  const backup = a.storage.clone();
  await join(c, token);
  fleet.run(2 * SECOND);
  fleet.partition([a, d], [b, c, e]);
  a.storage = backup;
  await a.restart();
  await join(d, token);
  await remove(b, 'a');
  fleet.network.heal();
  fleet.run(MINUTE);
  expect(peersOf(e)).toBe('b c e');
  await remove(e, 'b', { rootKey: fleet.rootKey, restore: ['a'] });
  expect(peersOf(e)).toBe('a e');
  expect(e.cluster.warnings()).toEqual([
    expect.stringMatching(/^A single-use token admitted two nodes.*Let c, d join/),
  ]);
});

describe('records that an ordinary member hands in', () => {
  async function handedIn(make) {
    const [fleet, a, b, c] = await tokenFleet(['a', 'b', 'c']);
    const sign = (content) => signRecord(b.identity, fleet.rootKey.id, b.now(), content).bytes;
    const frame = encodeMessage({ type: 'records', records: make(sign, { a, b }) });
    for (const link of b.transport.ends) link.send(frame);
    fleet.run(10 * SECOND);
    for (const each of [a, c]) expect([peersOf(each), each.row(b).admin]).toEqual(['a b c', false]);
    return a;
  }

  it('neither admit, evict nor promote', async () => {
    const a = await handedIn((sign, { a, b }) => [
      sign({ kind: 'admin', node: b.id }),
      sign({ kind: 'admit', node: identityNamed('x').id, name: 'x', trust: 'full' }),
      sign({ kind: 'remove', node: a.id }),
    ]);
    expect(a.cluster.problems()).toEqual([]);
  });

  it('are reported if they are altered', async () => {
    const a = await handedIn((sign, { a }) => [sign({ kind: 'remove', node: a.id }).fill(0, 1, 9)]);
    expect(a.cluster.problems()).toEqual([expect.stringMatching(/^Refused a forged or altered envelope from b/)]);
  });
});

it('fetches a damaged record again, and says so', async () => {
  const [fleet, a, b] = await tokenFleet(['a', 'b']);
  b.crash();
  const slots = b.storage.keys('membership/');
  const invited = slots.find((slot) => Buffer.from(b.storage.get(slot)).includes('expires'));
  b.storage.records.get(invited).fill(0, 1, 9);
  await fleet.start(b);
  expect([b.storage.keys('membership/'), b.row(a).in_sync]).toEqual([slots, true]);
  expect(b.cluster.problems()).toEqual([expect.stringMatching(/was damaged/)]);
});
