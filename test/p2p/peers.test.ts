import { describe, expect, it } from 'vitest';
import { fleetOf, MINUTE, runningFleet, SECOND } from './fleet.ts';

describe('peers', () => {
  it('gives a full row for each, this node included even when it is not listed', async () => {
    const [fleet, a, b] = fleetOf(2, { delayMs: 10 });
    a.peers = fleet.listWith({ a: null });
    await fleet.start();
    b.ban('x');
    fleet.run(SECOND);
    const common = { admin: false, connected: true, in_sync: true, clock_skew_ms: 0, version: '1.2.3', error: null };
    const last_seen = expect.stringMatching(/^2030-01-01T00:00:0\d\.\d{3}Z$/);
    expect(a.cluster.peers()).toEqual([
      { ...common, last_seen, name: 'self', id: a.id, address: null, self: true, rtt_ms: null, bans: 0 },
      { ...common, last_seen, name: 'b', id: b.id, address: b.entry.address, self: false, rtt_ms: 20, bans: 1 },
    ]);
  });

  it('is not in sync with a peer that has not confirmed the latest ban', async () => {
    const [fleet, a, b] = await runningFleet(2);
    fleet.partition([a], [b]);
    a.ban('x');
    expect(a.row(b)).toMatchObject({ connected: true, in_sync: false });
    fleet.run(15 * SECOND);
    expect(a.row(b)).toMatchObject({ connected: false, in_sync: false });
  });

  it.each([
    ['connection refused', (_, __, b) => Object.assign(b, { port: 9999 })],
    ['no answer: the connection timed out', (fleet, a, b) => fleet.partition([a], [b])],
    ['wrong key at that address', (fleet, _, b) => Object.assign(b, { identity: fleet.add('z').identity })],
    ['it does not list us', (fleet, _, b) => Object.assign(b, { peers: fleet.listWith({ a: null }) })],
    [
      'other cluster: it is in "x?", and this node is in "test"',
      (_, __, b) => Object.assign(b, { clusterName: 'x\n' }),
    ],
  ])('says "%s", as a problem too', async (reason, spoil) => {
    const [fleet, a, b] = fleetOf(2);
    const listed = { id: b.id };
    b.peers = fleet.listWith({ a: { address: undefined } });
    spoil(fleet, a, b);
    await fleet.start(a, b);
    expect(a.cluster.problems()).toEqual([]);
    b.ban('x');
    for (let at = 0; at < 20; at++) fleet.run(SECOND);
    expect(a.row(listed)).toMatchObject({ connected: false, in_sync: false, bans: 0, error: reason });
    expect(a.cluster.problems()).toEqual([`Peer b is out of reach: ${reason}`]);
    expect(a.log.lines.filter((line) => line.includes(reason))).toHaveLength(1);
  });

  it('lets an unlisted key ban nothing, and stays healthy', async () => {
    const [fleet, a] = await runningFleet(2);
    const stranger = fleet.add('stranger');
    await fleet.start(stranger);
    stranger.ban('x');
    fleet.run(MINUTE);
    expect([a.story(), a.cluster.problems()]).toEqual([[], []]);
    expect(a.count('refused_unlisted_peer')).toBeGreaterThan(0);
    expect(a.log.lines.filter((line) => line.includes(stranger.id))).toHaveLength(1);
  });

  it('knows how a peer beyond its neighbours is doing', async () => {
    const [fleet, a, b, c, d] = fleetOf(4);
    fleet.peers = fleet.listWith({ a: { address: undefined }, d: { address: undefined } });
    fleet.chain(a, b, c, d);
    await fleet.start();
    d.ban('x');
    fleet.run(2 * SECOND);
    const error = 'no direct link; reached through b';
    expect(a.row(d)).toMatchObject({ connected: false, in_sync: true, bans: 1, error, last_seen: expect.any(String) });
    fleet.run(5 * MINUTE);
    expect([a.row(d).in_sync, a.cluster.problems()]).toEqual([true, []]);
    d.crash();
    fleet.run(2 * SECOND);
    expect(a.row(d)).toMatchObject({ in_sync: false, error: 'it has no address, and has not connected' });
    fleet.run(MINUTE);
    expect(a.cluster.problems()).toEqual([expect.stringContaining('Peer d is out of reach')]);
    await fleet.start(d);
    expect(a.cluster.problems()).toEqual([]);
  });

  it('redials for ever, with back-off, and finds a name that has moved', async () => {
    const [fleet, a, b] = fleetOf(2);
    fleet.peers = fleet.listWith({ a: { address: undefined }, b: { address: 'b.example:7340' } });
    fleet.network.names.set('b.example', [b.host]);
    await fleet.start();
    b.crash();
    fleet.run(10 * MINUTE);
    expect(a.count('dials')).toBeGreaterThan(120);
    expect(a.count('dials')).toBeLessThan(240);
    b.host = '198.51.100.7';
    fleet.network.names.set('b.example', [b.host]);
    await fleet.start(b);
    fleet.run(4 * SECOND);
    expect(a.row(b)).toMatchObject({ connected: true, error: null });
    expect(a.heard.addresses).toContain(b.host);
    expect(fleet.network.contacted).toEqual(new Set(['b.example', 'b.example:7340']));
  });

  it("reports the peers' addresses before any ban, and forgets a removed peer's", async () => {
    const [fleet, a, b, c] = fleetOf(3);
    fleet.peers = fleet.listWith({ c: { address: undefined } });
    await a.start();
    expect(a.heard.addresses).toEqual([b.host]);
    await fleet.start(c);
    c.crash();
    fleet.run(MINUTE);
    expect(a.heard.addresses).toEqual([b.host, c.host]);
    a.reconfigure(fleet.listWith({ c: null }));
    expect(a.heard.addresses).toEqual([b.host]);
  });

  it('sends two small messages a link a minute when idle', async () => {
    const [fleet, ...all] = fleetOf(3);
    for (const each of all) await fleet.start(each);
    fleet.run(MINUTE);
    const before = { ...fleet.network.counters };
    fleet.run(MINUTE);
    expect(fleet.network.counters.messages - before.messages).toBeLessThanOrEqual(3 * 2);
    expect(fleet.network.counters.bytes - before.bytes).toBeLessThan(1000);
  });

  it('needs no full mesh for 60 nodes, and rejoins after a partition with a third of them dead', async () => {
    const [fleet, ...all] = await runningFleet(60);
    const links = (each) => each.cluster.peers().filter(({ connected, self }) => connected && !self).length;
    fleet.run(20 * SECOND);
    expect(Math.max(...all.map(links))).toBeLessThanOrEqual(14);
    all[0].ban('x');
    fleet.run(10);
    for (const each of all) expect(each.ids()).toEqual(['x']);
    fleet.run(MINUTE);
    for (const each of all) expect(each.cluster.peers().every(({ in_sync }) => in_sync)).toBe(true);
    const [left, right, dead] = [all.slice(0, 20), all.slice(20, 40), all.slice(40)];
    for (const each of dead) each.crash({ silently: true });
    fleet.partition(left, right);
    fleet.run(MINUTE);
    left[0].ban('left');
    right[0].ban('right');
    fleet.network.heal();
    fleet.run(15 * SECOND);
    for (const each of [...left, ...right]) expect(each.ids()).toEqual(['left', 'right', 'x']);
  });

  it('finds a node of a large fleet that only one other can reach', async () => {
    const [fleet, hidden, ...rest] = fleetOf(40);
    hidden.peers = fleet.peers.map((peer) => ({ ...peer, address: undefined }));
    const ring = fleet.peers.map(({ id }) => id).sort();
    const gate = rest.find(({ id }) => id === ring[(ring.indexOf(hidden.id) + 1) % ring.length]);
    fleet.network.separate((from, to) => from === hidden.host && to !== gate.host);
    await fleet.start();
    hidden.ban('x');
    fleet.run(2 * MINUTE);
    expect(rest.at(-1).ids()).toEqual(['x']);
  });
});

describe('a key in use twice', () => {
  async function cloneOf(fleet, original) {
    const clone = Object.assign(fleet.add('clone'), { identity: original.identity, storage: original.storage.clone() });
    await fleet.start(clone);
    return clone;
  }

  it('corrupts nothing, shows on all who meet it, and clears when the clone is gone', async () => {
    const [fleet, a, b, c] = await runningFleet(3);
    a.ban('before');
    const clone = await cloneOf(fleet, a);
    fleet.run(5 * SECOND);
    for (const each of [a, b, c, clone]) {
      expect(each.row(a).error).toContain('in use twice');
      expect(each.log.lines).toContainEqual(expect.stringMatching(/^WARN .*in use twice/));
    }
    a.ban('original');
    clone.ban('cloned');
    fleet.run(5 * SECOND);
    for (const each of [a, b, c, clone]) expect(each.ids()).toEqual(['before', 'cloned', 'original']);
    clone.crash();
    fleet.run(2 * MINUTE);
    for (const each of [a, b, c]) expect(each.cluster.problems()).toEqual([]);
  });

  it('is found when the two have no neighbour in common', async () => {
    const [fleet, a, b, c] = fleetOf(3);
    const clone = Object.assign(fleet.add('clone'), { identity: a.identity });
    fleet.chain(a, b, c, clone);
    await fleet.start();
    clone.ban('x');
    fleet.run(3 * MINUTE);
    for (const each of [a, b, c, clone]) expect(each.row(a).error).toContain('in use twice');
  });
});
