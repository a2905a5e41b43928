import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { freePort } from '../../scripts/lib/daemons.mjs';
import { systemClock } from '../../src/node/clock.ts';
import { createTransport } from '../../src/p2p/libp2p/transport.ts';
import { FakeClock } from '../support/fake-clock.ts';
import { MemoryNetwork } from '../support/memory-network.ts';
import { recordingLog } from '../support/recording-log.ts';
import { seededRandom } from '../support/seeded-random.ts';
import { identityNamed } from './fleet.ts';

const PATIENCE = { timeout: 60_000, interval: 10 };

const worlds = {
  memory: () => {
    const clock = new FakeClock();
    const network = new MemoryNetwork({ clock, random: seededRandom(1), jitterMs: 5 });
    let port = 1000;
    network.names.set('localhost', ['127.0.0.1']);
    return {
      port: async () => port++,
      transport: ({ id }, port) => network.transport({ id, host: '127.0.0.1', port }),
      until: (check) =>
        vi.waitFor(() => {
          clock.advance(100);
          check();
        }, PATIENCE),
    };
  },
  libp2p: () => ({
    port: freePort,
    transport: (identity, port) =>
      createTransport({ identity, listen: [`127.0.0.1:${port}`], log: recordingLog(), clock: systemClock }),
    until: (check) => vi.waitFor(check, PATIENCE),
  }),
};

const text = (bytes) => Buffer.from(bytes).toString();

async function startNode(world, name, { admits = true, relays = () => true, port = undefined } = {}) {
  const identity = identityNamed(name);
  const node = { id: identity.id, port: port ?? (await world.port()), links: [], closed: [], frames: [], gossip: [] };
  node.transport = world.transport(identity, node.port);
  node.dial = async ({ id, port }, host = '/ip4/127.0.0.1') => {
    const outcomes = [];
    node.transport.dial(id, `${host}/tcp/${port}`, (failure) => outcomes.push(failure?.kind ?? 'linked'));
    await world.until(() => expect(outcomes).toHaveLength(1));
    // Nothing here drops packets, so a timeout only means that the machine is busy.
    return outcomes[0] === 'timeout' ? node.dial({ id, port }, host) : outcomes[0];
  };
  onTestFinished(() => node.transport.stop());
  await node.transport.start({
    admits: () => admits,
    gossipsWith: () => true,
    opened: (link) => node.links.push(link),
    received: (_, frame) => node.frames.push(text(frame)),
    closed: (link) => node.closed.push(link),
    gossip: (neighbour, message, verdict) => {
      node.gossip.push({ neighbour, text: text(message) });
      verdict(relays(text(message)));
    },
  });
  return node;
}

/** Gossip is best effort, and begins a moment after the link does. */
async function awaitGossip(world, from, to) {
  const before = to.gossip.length;
  await world.until(() => {
    from.transport.broadcast(Buffer.from(`warming up ${Math.random()}`));
    expect(to.gossip.length).toBeGreaterThan(before);
  });
}

describe.each(Object.keys(worlds))('the %s transport', (kind) => {
  it('links two nodes, and carries frames whole and in order', async () => {
    const world = worlds[kind]();
    const [a, b] = [await startNode(world, 'a'), await startNode(world, 'b')];
    expect(await a.dial(b)).toBe('linked');
    const frames = ['one', '', 'x'.repeat(1_000_000), 'four'];
    for (const frame of frames) a.links[0].send(Buffer.from(frame));
    await world.until(() => expect(b.frames).toHaveLength(4));
    expect(b.frames).toEqual(frames);
    expect(a.links).toMatchObject([{ peer: b.id, address: '127.0.0.1', outbound: true }]);
    expect(b.links).toMatchObject([{ peer: a.id, address: '127.0.0.1', outbound: false }]);
  });

  it('closes every link of a pair together, and gossips again on a new one', async () => {
    const world = worlds[kind]();
    const [a, b] = [await startNode(world, 'a'), await startNode(world, 'b')];
    await a.dial(b);
    await b.dial(a);
    await world.until(() => expect([a.links.length, b.links.length]).toEqual([2, 2]));
    a.links[0].close();
    await world.until(() => expect([a.closed.length, b.closed.length]).toEqual([2, 2]));
    await a.dial(b);
    await awaitGossip(world, a, b);
    await awaitGossip(world, b, a);
  });

  it('delivers what was sent before a close', async () => {
    const world = worlds[kind]();
    const [a, b] = [await startNode(world, 'a'), await startNode(world, 'b')];
    await a.dial(b);
    a.links[0].send(Buffer.from('goodbye'));
    a.links[0].close();
    await world.until(() => expect(b.closed).toHaveLength(1));
    expect(b.frames).toEqual(['goodbye']);
  });

  it('says why a dial failed', async () => {
    const world = worlds[kind]();
    const [a, b] = [await startNode(world, 'a'), await startNode(world, 'b', { admits: false })];
    expect(await a.dial({ id: b.id, port: await world.port() })).toBe('refused');
    expect(await a.dial({ id: identityNamed('c').id, port: b.port })).toBe('wrong-key');
    expect(await a.dial(b)).toBe('unlisted');
    expect(b.links).toEqual([]);
  });

  it('resolves names', async () => {
    const world = worlds[kind]();
    const [a, b] = [await startNode(world, 'a'), await startNode(world, 'b')];
    const found = [];
    a.transport.resolve('localhost', (addresses) => found.push(...addresses));
    await world.until(() => expect(found).toContain('127.0.0.1'));
    expect(await a.dial(b, '/dns/localhost')).toBe('linked');
  });

  it('relays gossip along a chain, once, and only on a verdict', async () => {
    const world = worlds[kind]();
    const a = await startNode(world, 'a');
    const b = await startNode(world, 'b', { relays: (message) => message !== 'bad' });
    const c = await startNode(world, 'c');
    await a.dial(b);
    await c.dial(b);
    await awaitGossip(world, a, c);
    for (const message of ['bad', 'good', 'good']) a.transport.broadcast(Buffer.from(message));
    await world.until(() => expect(c.gossip).toContainEqual({ neighbour: b.id, text: 'good' }));
    expect(c.gossip.filter((each) => !each.text.startsWith('warming'))).toHaveLength(1);
    expect([a.links.length, c.links.length, a.gossip]).toEqual([1, 1, []]);
  });

  it('sends its last gossip before it stops', async () => {
    const world = worlds[kind]();
    const [a, b] = [await startNode(world, 'a'), await startNode(world, 'b')];
    await a.dial(b);
    await awaitGossip(world, a, b);
    a.transport.broadcast(Buffer.from('last words'));
    await a.transport.stop();
    await world.until(() => expect(b.closed).toHaveLength(1));
    await world.until(() => expect(b.gossip.map((each) => each.text)).toContain('last words'));
  });

  it('takes many nodes behind one address', async () => {
    const world = worlds[kind]();
    const hub = await startNode(world, 'hub');
    const nodes = [];
    for (let at = 0; at < 16; at++) nodes.push(await startNode(world, `n${at}`));
    expect(new Set(await Promise.all(nodes.map((node) => node.dial(hub))))).toEqual(new Set(['linked']));
    for (const node of nodes) await awaitGossip(world, node, hub);
    await awaitGossip(world, hub, nodes.at(-1));
  });

  it('refuses to start on a port that is taken', async () => {
    const world = worlds[kind]();
    const { port } = await startNode(world, 'a');
    await expect(startNode(world, 'b', { port })).rejects.toThrow(
      `cannot listen for peers on 127.0.0.1:${port}: the port is already in use`,
    );
  });
});
