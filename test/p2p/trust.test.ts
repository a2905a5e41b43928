import { describe, expect, it } from 'vitest';
import { fleetOf, MINUTE, runningFleet, SECOND } from './fleet.ts';

/** A's ban `x`, lifted by B while A is gone, so that only B's lift keeps it down on C. */
async function liftedByB() {
  const [fleet, a, b, c] = await runningFleet(3);
  a.ban('x');
  b.ban('of-b');
  fleet.run(SECOND);
  a.crash();
  b.lift(a, 'x');
  fleet.run(SECOND);
  c.heard.events.length = 0;
  return [fleet, a, b, c];
}

describe('changing the list of peers', () => {
  it('cuts a removed peer off and ends its bans, but keeps its lifts, restarts included', async () => {
    const [fleet, a, b, c] = await liftedByB();
    c.reconfigure(fleet.listWith({ b: null }));
    expect(c.heard.events).toMatchObject([{ kind: 'release', origin: b.id, cause: { kind: 'untrusted' } }]);
    b.ban('later');
    fleet.run(MINUTE);
    expect([c.ids(), b.row(c).error]).toEqual([[], 'it does not list us']);
    await c.restart();
    expect([c.story(), c.cluster.liftedBy(a.id, 'x')]).toEqual([[], b.id]);
    expect(c.storage.keys(`document/${b.id}`)).toEqual([]);
  });

  it('does the same for a peer that was removed while the node was down', async () => {
    const [fleet, , b, c] = await liftedByB();
    c.peers = fleet.listWith({ b: null });
    await c.restart();
    expect([c.story(), c.storage.keys(`document/${b.id}`), c.cluster.problems()]).toEqual([[], [], []]);
  });

  it('derives the bans again when trust changes, either way', async () => {
    const [fleet, , , c] = await liftedByB();
    const stories = ['own', 'listen', 'full'].map((trust) => {
      c.heard.events.length = 0;
      c.reconfigure(fleet.listWith({ b: { trust } }));
      return c.story().sort();
    });
    expect(stories).toEqual([['hold x'], ['release of-b'], ['hold of-b', 'release x']]);
  });

  it('does not start to believe the lifts of an untrusted peer when it is removed', async () => {
    const [fleet, , , c] = await liftedByB();
    c.reconfigure(fleet.listWith({ b: { trust: 'own' } }));
    c.reconfigure(fleet.listWith({ b: null }));
    await c.restart();
    expect([c.ids(), c.cluster.problems()]).toEqual([['x'], []]);
  });

  it('connects to an added peer, and fetches the bans that it made before', async () => {
    const [fleet, a, b, c] = fleetOf(3);
    a.peers = fleet.listWith({ c: null });
    await fleet.start();
    c.ban('x');
    fleet.run(SECOND);
    c.crash();
    a.reconfigure(fleet.peers);
    fleet.run(SECOND);
    expect([a.story(), a.row(b).in_sync]).toEqual([['hold x'], true]);
    await fleet.start(c);
    expect(a.row(c).connected).toBe(true);
  });

  it('dials a changed address', async () => {
    const [fleet, a, b] = fleetOf(2);
    fleet.peers = fleet.listWith({ a: { address: undefined } });
    a.peers = fleet.listWith({ b: { address: '192.0.2.1:7340' } });
    await fleet.start();
    a.reconfigure(fleet.peers);
    fleet.run(100);
    expect(a.row(b).connected).toBe(true);
  });

  it('says that a new name takes a restart, and then starts afresh', async () => {
    const [, a] = await runningFleet(1);
    a.ban('x');
    a.clusterName = 'renamed';
    a.reconfigure(undefined);
    expect(a.cluster.problems()).toEqual([expect.stringContaining('takes a restart')]);
    await a.restart();
    expect([a.ids(), a.cluster.problems()]).toEqual([[], []]);
  });
});
