import { multiaddr } from '@multiformats/multiaddr';
import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { freePort } from '../../scripts/lib/daemons.mjs';
import { systemClock } from '../../src/node/clock.ts';
import { createHost, TOPIC } from '../../src/p2p/libp2p/host.ts';
import { createTransport } from '../../src/p2p/libp2p/transport.ts';
import { FakeClock } from '../support/fake-clock.ts';
import { recordingLog } from '../support/recording-log.ts';
import { HOUR, identityNamed } from './fleet.ts';

const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 20 });

afterEach(() => vi.restoreAllMocks());

/** A libp2p node with the daemon's options and nothing around it. */
async function startHost(name, clock = systemClock) {
  const address = `/ip4/127.0.0.1/tcp/${await freePort()}`;
  const host = await createHost(identityNamed(name), [address], {}, clock);
  const { gossip } = host.services;
  const heard = [];
  gossip.addEventListener('message', ({ detail }) => heard.push(Buffer.from(detail.data).toString()));
  onTestFinished(() => host.stop());
  await host.start();
  gossip.subscribe(TOPIC);
  return { host, gossip, heard, address: multiaddr(address) };
}

it('a hub relays to every one of 30 neighbours that have no other link', { timeout: 300_000 }, async () => {
  const hub = await startHost('hub');
  const spokes = [];
  for (let at = 0; at < 30; at++) {
    spokes.push(await startHost(`n${at}`));
    await spokes[at].host.dial(hub.address);
  }
  await until(() => expect(hub.gossip.getMeshPeers(TOPIC)).toHaveLength(30));
  const [sender, ...others] = spokes;
  await sender.gossip.publish(TOPIC, Buffer.from('a match'));
  await until(() => expect(others.map(({ heard }) => heard)).toEqual(others.map(() => ['a match'])));
});

it('a neighbour is relayed gossip before a heartbeat has put it in the mesh', async () => {
  const [port, identity] = [await freePort(), identityNamed('hub')];
  // Its timers never fire, so it keeps connections that open no link.
  const clock = { ...systemClock, after: () => () => {} };
  const hub = createTransport({ identity, listen: [`127.0.0.1:${port}`], log: recordingLog(), clock });
  const hubHeard = [];
  const gossip = (_, message, verdict) => {
    hubHeard.push(Buffer.from(message).toString());
    verdict(true);
  };
  onTestFinished(() => hub.stop());
  await hub.start({ admits: () => true, gossipsWith: () => true, opened() {}, received() {}, closed() {}, gossip });
  const [a, b] = [await startHost('a'), await startHost('b')];
  // b refuses the mesh and asks for nothing that it has missed, so only a direct relay can reach it.
  vi.spyOn(b.gossip, 'heartbeat').mockResolvedValue();
  vi.spyOn(b.gossip, 'handleIHave').mockReturnValue([]);
  b.gossip.direct.add(identity.id);
  for (const each of [a, b]) {
    await each.host.dial(multiaddr(`/ip4/127.0.0.1/tcp/${port}`));
    await until(() =>
      expect(each.gossip.publish(TOPIC, Buffer.from(`${Math.random()}`))).resolves.toHaveProperty(
        'recipients.length',
        1,
      ),
    );
    await each.gossip.publish(TOPIC, Buffer.from(`${each.address}`));
    await until(() => expect(hubHeard).toContain(`${each.address}`));
  }
  await a.gossip.publish(TOPIC, Buffer.from('a match'));
  await until(() => expect(b.heard).toContain('a match'));
});

it('a neighbour that leaves after many hours gives up its place in gossip', async () => {
  const [a, b] = [await startHost('a'), await startHost('b')];
  await b.host.dial(a.address);
  await until(() => expect(a.gossip.getSubscribers(TOPIC)).toHaveLength(1));
  const { now } = Date;
  vi.spyOn(Date, 'now').mockImplementation(() => now() + 7 * HOUR);
  await b.host.stop();
  await until(() => expect([a.gossip.getPeers(), a.gossip.getSubscribers(TOPIC)]).toEqual([[], []]));
});

it('the heartbeat sleeps until there is a message, and then lasts until the caches are empty', async () => {
  const clock = new FakeClock();
  const { gossip } = await startHost('a', clock);
  const heartbeat = vi.spyOn(gossip, 'heartbeat');
  clock.advance(HOUR);
  expect(heartbeat).not.toHaveBeenCalled();
  await gossip.publish(TOPIC, Buffer.from('a match'));
  expect([gossip.mcache.size, gossip.seenCache.size]).toEqual([1, 1]);
  const { now } = Date;
  vi.spyOn(Date, 'now').mockImplementation(() => now() + clock.monotonic() - HOUR);
  clock.advance(HOUR);
  await until(() => expect([gossip.mcache.size, gossip.seenCache.size]).toEqual([0, 0]));
  expect(heartbeat).toHaveBeenCalledTimes(3);
});
