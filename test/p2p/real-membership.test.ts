import { randomBytes } from 'node:crypto';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { freePort } from '../../scripts/lib/daemons.mjs';
import { systemClock } from '../../src/node/clock.ts';
import { Cluster } from '../../src/p2p/cluster.ts';
import { createTransport } from '../../src/p2p/libp2p/transport.ts';
import { MemoryStorage } from '../support/memory-storage.ts';
import { recordingLog } from '../support/recording-log.ts';
import { HOUR, identityNamed, recordingListener } from './fleet.ts';
import { invite, peersOf, remove } from './token-fleet.ts';

const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 10 });

async function startNode(name, earlier) {
  const { port, storage } = earlier ?? { port: await freePort(), storage: new MemoryStorage() };
  const address = `127.0.0.1:${port}`;
  const common = { identity: identityNamed(name), log: recordingLog(), clock: systemClock };
  const transport = createTransport({ ...common, listen: [address] });
  const { listener } = recordingListener();
  const settings = { name: 'test', peers: [] };
  const cluster = new Cluster({ ...common, settings, version: '1.2.3', storage, transport, listener, randomBytes });
  onTestFinished(async () => {
    await cluster.stop();
    expect(cluster.counters().internal_errors).toBe(0);
  });
  await cluster.load();
  await cluster.start();
  return {
    ...{ name, id: common.identity.id, port, storage, cluster, entry: { address }, fleet: {} },
    join: async ({ token }) => (await cluster.membership()).join({ token, name, port }),
    ids: () => [...cluster.bans()].map(({ ban }) => ban.id).sort(),
    ban: (id) => {
      const time = Date.now();
      cluster.publish({ id, filter: 'ssh.fail', values: { ip: '203.0.113.5' }, time, end: time + HOUR, offence: 1 });
    },
  };
}

describe('membership over libp2p', () => {
  it('joins, refuses a used token, reaches a member that was down, and tells a node of its removal', async () => {
    const [a, b, c] = [await startNode('a'), await startNode('b'), await startNode('c')];
    const first = await invite(a);
    expect(await b.join(first)).toMatchObject({ address: b.entry.address, admin: 'a' });
    await expect(c.join(first)).rejects.toMatchObject({ kind: 'used' });
    await b.cluster.stop();
    await c.join(await invite(a));
    await a.cluster.stop();

    c.ban('x');
    const b2 = await startNode('b', b);
    await until(() => expect([peersOf(b2), b2.ids()]).toEqual(['a b c', ['x']]));

    const a2 = await startNode('a', a);
    await until(() => expect(a2.cluster.reach().in_sync).toBe(2));
    await remove(a2, 'c');
    await until(() => expect([c.cluster.standing(), b2.ids()]).toEqual(['removed', []]));
  });

  it('keeps gossip from a guest, and takes none from it', async () => {
    const [a, b] = [await startNode('a'), await startNode('b')];
    await b.join(await invite(a, { reusable: true }));
    const heard = [];
    let links = 0;
    const listen = [`127.0.0.1:${await freePort()}`];
    const guest = createTransport({
      identity: identityNamed('guest'),
      listen,
      log: recordingLog(),
      clock: systemClock,
    });
    onTestFinished(() => guest.stop());
    const gossip = (_neighbour, message) => heard.push(message);
    await guest.start({ opened: () => links++, received() {}, closed: () => links--, gossip, gossipsWith: () => true });
    await new Promise((done) => guest.dial(a.id, `/ip4/127.0.0.1/tcp/${a.port}`, done));
    expect(links).toBe(1);

    // Both sides keep publishing until the guest's time is up.
    let sent = 0;
    await vi.waitFor(
      () => {
        a.ban(`x${sent++}`);
        guest.broadcast(randomBytes(100));
        expect(links).toBe(0);
      },
      { timeout: 60_000, interval: 250 },
    );
    await until(() => expect(b.ids()).toHaveLength(sent));
    expect(b.cluster.counters().gossip_received).toBeGreaterThan(0);
    expect([heard, a.cluster.counters().gossip_received]).toEqual([[], 0]);
  });
});
