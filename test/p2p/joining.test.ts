import { describe, expect, it } from 'vitest';
import { MEMBERSHIP } from '../../src/p2p/limits.ts';
import { decodeRecord } from '../../src/p2p/membership/records.ts';
import { decodeToken, encodeToken } from '../../src/p2p/membership/token.ts';
import { decodeMessage, encodeMessage } from '../../src/p2p/wire/messages.ts';
import { attempt } from '../../src/p2p/wire/refusal.ts';
import { HOUR, identityNamed, MINUTE, SECOND } from './fleet.ts';
import { invite, join, loneMachines, peersOf, promote, remove, settle, tokenFleet } from './token-fleet.ts';

/** Expects a join to fail, and to leave both disks as they were. */
async function refused(machine, admin, token, request) {
  const before = [machine, admin].map(({ storage }) => storage.keys(''));
  const error = await join(machine, token, request).catch((thrown) => thrown);
  expect([machine, admin].map(({ storage }) => storage.keys(''))).toEqual(before);
  return `${error.kind}: ${error.message}`;
}

/** Connects under a key of its own, and keeps what it is sent. */
function caller(fleet, target, name) {
  const seen = { types: [], gossip: 0, closed: false, failure: undefined, link: undefined };
  const transport = fleet.network.transport({ id: identityNamed(name).id, host: '198.51.100.9', port: null });
  transport.start({
    opened: (link) => Object.assign(seen, { link }),
    received: (_link, frame) => seen.types.push(decodeMessage(frame).type),
    closed: () => Object.assign(seen, { closed: true }),
    gossip: () => seen.gossip++,
    gossipsWith: () => true,
  });
  transport.dial(target.id, `/ip4/${target.host}/tcp/7340`, (failure) => Object.assign(seen, { failure }));
  return seen;
}

describe('joining by token', () => {
  it('makes a member that gets the bans of before, and shares its own', async () => {
    const [fleet, a, b] = await loneMachines(['a', 'b']);
    a.ban('early');
    const invitation = await invite(a);
    expect(invitation).toMatchObject({ founded: true, name: 'a', invite: { issuer: 'a', state: 'live' } });
    const joined = await join(b, invitation.token);
    expect(joined).toEqual({ name: 'b', address: `${b.host}:7340`, trust: 'full', admin: 'a', until: undefined });
    expect(b.cluster.fleet()).toBe(fleet.rootKey.id);
    b.ban('late');
    fleet.run(2 * SECOND);
    for (const each of [a, b]) {
      expect(each.ids()).toEqual(['early', 'late']);
      expect(each.cluster.problems()).toEqual([]);
      expect([each.row(a).admin, each.row(b).admin]).toEqual([true, false]);
    }
  });

  it('survives a restart, and stores and logs no secret', async () => {
    const [fleet, a, b] = await loneMachines(['a', 'b']);
    const { token } = await invite(a);
    await join(b, token);
    b.ban('x');
    fleet.run(2 * SECOND);
    for (const each of [a, b]) {
      const disk = Buffer.concat([...each.storage.records.values()]);
      for (const seed of [decodeToken(token).seed, fleet.rootKey.seed]) expect(disk.includes(seed)).toBe(false);
      expect(JSON.stringify(each.log.lines)).not.toContain(token.slice(10, 40));
      await each.restart();
      expect(each.story()).toEqual(['hold x']);
    }
    fleet.run(6 * SECOND);
    expect(a.row(b)).toMatchObject({ connected: true, in_sync: true });
  });

  it('reaches a member that was down, even when only the newcomer is up', async () => {
    const [fleet, a, b] = await tokenFleet(['a', 'b']);
    b.crash();
    const c = fleet.add('c');
    await c.start();
    await join(c, (await invite(a)).token);
    c.ban('x');
    a.crash();
    await b.start();
    fleet.run(15 * SECOND);
    expect([peersOf(b), b.ids()]).toEqual(['a b c', ['x']]);
  });

  it('works behind NAT, where nobody can dial in', async () => {
    const [fleet, a, b] = await tokenFleet(['a', 'b']);
    const hidden = Object.assign(fleet.add('hidden'), { port: null });
    await hidden.start();
    await join(hidden, (await invite(a)).token);
    hidden.ban('x');
    fleet.run(10 * MINUTE);
    for (const each of [a, b, hidden]) expect([each.ids(), each.cluster.problems()]).toEqual([['x'], []]);
  });

  it('lets many join at once with a reusable token', async () => {
    const [fleet, a, ...others] = await loneMachines(Array.from({ length: 20 }, (_, at) => `n${at}`));
    const { token } = await invite(a, { reusable: true });
    const joins = others.map(async (it) => (await it.cluster.membership()).join({ token, name: it.name, port: 7340 }));
    await settle(fleet, Promise.all(joins));
    fleet.run(10 * SECOND);
    for (const each of fleet.machines) expect(each.cluster.reach().in_sync).toBe(19);
  });

  it('redeems a reusable token at another admin when its issuer is off', async () => {
    const [fleet, a, b] = await tokenFleet(['a', 'b']);
    await promote(a, 'b');
    const { token } = await invite(a, { reusable: true });
    fleet.run(SECOND);
    a.crash();
    const c = fleet.add('c');
    await c.start();
    expect(await join(c, token)).toMatchObject({ admin: b.name, trust: 'own' });
  });

  it('lets a node that has left come back with the same token', async () => {
    const [fleet, a, b] = await loneMachines(['a', 'b']);
    const { token } = await invite(a);
    await join(b, token);
    a.ban('x');
    fleet.run(2 * SECOND);
    (await b.cluster.membership()).leave();
    fleet.run(MINUTE);
    expect([b.cluster.standing(), peersOf(b), b.ids(), b.cluster.problems()]).toEqual(['none', 'self', [], []]);
    expect(b.storage.keys('')).toEqual(['lifters', 'version']);
    await join(b, token);
    fleet.run(6 * SECOND);
    expect(b.ids()).toEqual(['x']);
  });

  it('ends a join when the cluster stops', async () => {
    const [, a, b] = await loneMachines(['a', 'b']);
    const joining = (await b.cluster.membership()).join({ token: (await invite(a)).token, name: 'b' });
    const outcome = expect(joining).rejects.toThrow('the cluster has stopped');
    await b.cluster.stop();
    await outcome;
  });

  it('founds nothing if the root key cannot be saved', async () => {
    const [, a] = await loneMachines(['a']);
    const saveRootKey = () => {
      throw new Error('disk full');
    };
    await expect(invite(a, { saveRootKey })).rejects.toThrow('disk full');
    expect([a.cluster.standing(), a.storage.keys('membership')]).toEqual(['none', []]);
  });
});

describe.each([false, true])('a join that fails changes nothing (another token is live: %s)', (another) => {
  async function setting() {
    const [fleet, a, b, c] = await loneMachines(['a', 'b', 'c']);
    const invitation = await invite(a);
    if (another) await invite(a, { reusable: true });
    return { fleet, a, b, c, ...invitation };
  }

  it('with a used token', async () => {
    const { fleet, a, b, c, token } = await setting();
    await join(b, token);
    fleet.run(2 * SECOND);
    expect(await refused(c, a, token)).toMatch(/^used: the token was used already/);
  });

  it('with a cancelled token', async () => {
    const { a, b, token, invite: made } = await setting();
    (await a.cluster.membership()).cancel(made.id);
    expect(await refused(b, a, token)).toMatch(/^cancelled: the token was cancelled/);
  });

  it.each([HOUR + SECOND, 48 * HOUR])('with a token that is %i ms old', async (age) => {
    const { fleet, a, b, token } = await setting();
    fleet.run(age);
    expect(await refused(b, a, token)).toMatch(/^expired: the token has expired/);
  });

  it('with a cut token, a bad name, a name in use or a bad address', async () => {
    const { a, b, token } = await setting();
    expect(await refused(b, a, token.slice(0, -20))).toMatch(/^token: the token is cut short/);
    expect(await refused(b, a, token, { name: 'two words' })).toMatch(/^name: "two words" cannot be/);
    expect(await refused(b, a, token, { name: 'a' })).toMatch(/^name: the name "a" is in use/);
    expect(await refused(b, a, token, { address: 'web9' })).toMatch(/^address: .* the port is missing/);
    expect(await join(b, token)).toMatchObject({ name: 'b' });
  });

  it('with the admin out of reach', async () => {
    const { a, b, token } = await setting();
    a.crash();
    expect(await refused(b, a, token)).toBe(
      `unreachable: no admin of the fleet is in reach (${a.host}:7340: connection refused)`,
    );
  });

  it('on a node of another fleet', async () => {
    const { a, b, token } = await setting();
    await invite(b);
    expect(await refused(b, a, token)).toMatch(/^other-fleet: this node is already in another fleet/);
  });

  it('under a removed key', async () => {
    const { fleet, a, b, token } = await setting();
    await join(b, token);
    await remove(a, 'b');
    (await b.cluster.membership()).leave();
    fleet.run(SECOND);
    expect(await refused(b, a, (await invite(a)).token)).toMatch(/^removed: .* only with a new key/);
  });
});

describe('a joiner whose admin was removed, and does not say so', () => {
  /** The admins a and b have each made a reusable token. Then a removes b, which no member can reach. */
  async function setting({ revoke }) {
    const [fleet, a, b, c] = await tokenFleet(['a', 'b', 'c']);
    await promote(a, 'b');
    fleet.run(SECOND);
    const [ofA, ofB] = [await invite(a, { reusable: true }), await invite(b, { reusable: true })];
    const late = fleet.add('late');
    await fleet.start(late);
    const apart = (...cuts) =>
      fleet.network.separate((x, y) => cuts.some((cut) => [x, y].every((host) => cut.some((it) => it.host === host))));
    apart([a, b], [b, c]);
    await remove(a, 'b', { rootKey: revoke ? fleet.rootKey : undefined });
    fleet.run(SECOND);
    return { fleet, a, b, c, late, ofA, ofB, apart };
  }

  it.each([false, true])('is told by a member, and stores nothing (revoked: %s)', async (revoke) => {
    const { c, late, ofB } = await setting({ revoke });
    expect(await refused(late, c, ofB.token)).toMatch(/^cancelled: .*the admin that made it was removed/);
  });

  it('is told so if the token is sound and its other admin is down', async () => {
    const { a, b, c, late, ofA } = await setting({ revoke: true });
    a.crash();
    expect(await refused(late, c, ofA.token)).toContain(`${b.host}:7340: it was removed from the fleet`);
  });

  it.each([
    [false, 'the admin that let it in was removed'],
    [true, 'the admin that let it in was revoked'],
  ])('learns it later if no member was in reach, and can join anew (revoked: %s)', async (revoke, cause) => {
    const { fleet, a, b, c, late, ofA, ofB, apart } = await setting({ revoke });
    fleet.partition([a, c], [b, late]);
    await join(late, ofB.token);
    b.ban('by the removed');
    fleet.run(5 * SECOND);
    expect(late.ids()).toEqual(['by the removed']);
    apart([a, b], [b, c]);
    fleet.run(MINUTE);
    expect([late.cluster.standing(), late.ids()]).toEqual(['void', []]);
    expect(late.cluster.problems()).toEqual([expect.stringContaining(cause)]);
    await join(late, ofA.token);
    fleet.run(10 * SECOND);
    expect([peersOf(c), late.cluster.problems()]).toEqual(['a c late', []]);
  });

  it('is shown no record with a name or an address by the members that it asks', async () => {
    const { fleet, a, c, late, ofB } = await setting({ revoke: true });
    const kinds = new Set();
    fleet.network.tap = ({ from, bytes }) => {
      const message = [a.id, c.id].includes(from) && attempt(() => decodeMessage(bytes));
      for (const record of message?.records ?? []) kinds.add(decodeRecord(record).kind);
    };
    await refused(late, c, ofB.token);
    expect([...kinds].sort()).toEqual(['remove', 'revoke']);
  });
});

describe('a joiner', () => {
  it('reveals nothing to a node that the root has not made an admin', async () => {
    const [fleet, a, b, impostor] = await loneMachines(['a', 'b', 'impostor']);
    const token = decodeToken((await invite(a)).token);
    await invite(impostor);
    const sent = [];
    fleet.network.tap = ({ from, bytes }) => from === b.id && sent.push(decodeMessage(bytes));
    const misled = encodeToken({ ...token, admins: [{ id: impostor.id, address: impostor.entry.address }] });
    expect(await refused(b, impostor, misled)).toMatch(/cannot prove that it is an admin/);
    expect(sent).toEqual([{ type: 'knock' }]);
  });

  it('has its address protected only where its key has shaken hands', async () => {
    const [fleet, a, b, c] = await loneMachines(['a', 'b', 'c']);
    await join(b, (await invite(a)).token, { address: '203.0.113.66:7340' });
    const joined = await join(c, (await invite(a, { reusable: true })).token, { address: '203.0.113.67:7340' });
    expect(joined.address).toBe(`${c.host}:7340`);
    fleet.run(10 * SECOND);
    expect(a.heard.addresses).toEqual([b.host, c.host]);
    expect(fleet.network.contacted).not.toContain('203.0.113.67:7340');
    for (const each of [b, c]) each.crash();
    await a.restart();
    expect(a.heard.addresses).toEqual([b.host, c.host]);
    await remove(a, 'b');
    expect(a.heard.addresses).toEqual([c.host]);
  });
});

describe('a stranger', () => {
  it('gets past the handshake only at an admin with a live invite', async () => {
    const [fleet, a, b] = await tokenFleet(['a', 'b']);
    const early = caller(fleet, a, 'early');
    fleet.run(SECOND);
    await invite(a);
    fleet.run(SECOND);
    const [atAdmin, atMember] = [caller(fleet, a, 'x'), caller(fleet, b, 'y')];
    fleet.run(HOUR);
    const late = caller(fleet, a, 'late');
    fleet.run(SECOND);
    const outcomes = [early, atAdmin, atMember, late].map(({ failure }) => failure?.kind);
    expect(outcomes).toEqual(['unlisted', undefined, 'unlisted', 'unlisted']);
  });

  it('is sent nothing, and is soon shown out', async () => {
    const [fleet, a] = await tokenFleet(['a', 'b']);
    await invite(a);
    const stranger = caller(fleet, a, 'x');
    fleet.run(SECOND);
    a.ban('x');
    await invite(a);
    fleet.run(MEMBERSHIP.guestMs);
    expect(stranger).toMatchObject({ types: [], gossip: 0, closed: true });
  });

  it.each([
    ['garbage', Uint8Array.of(0xff)],
    ['a request for records', encodeMessage({ type: 'holding', hashes: new Uint8Array() })],
    ['a request for bans', encodeMessage({ type: 'compare', id: 0, cutoff: 0, depth: 0, ranges: [0] })],
  ])('is cut off for %s, which is no problem of the node', async (_what, frame) => {
    const [fleet, a] = await loneMachines(['a']);
    await invite(a);
    const stranger = caller(fleet, a, 'x');
    fleet.run(SECOND);
    stranger.link.send(frame);
    fleet.run(SECOND);
    expect(stranger).toMatchObject({ types: [], closed: true });
    expect(a.cluster.problems()).toEqual([]);
  });

  it('is one of a bounded number, and a joiner waits its turn', async () => {
    const [fleet, a, b] = await loneMachines(['a', 'b']);
    const { token } = await invite(a);
    const crowd = Array.from({ length: 200 }, (_, at) => caller(fleet, a, `s${at}`));
    fleet.run(100);
    expect(crowd.filter(({ link, closed }) => link && !closed)).toHaveLength(MEMBERSHIP.guests);
    expect(await join(b, token)).toMatchObject({ name: 'b' });
  });
});
