import { createServer } from 'node:net';
import { expect } from 'vitest';
import { createKeyFile } from '../../src/node/cluster/key-file.ts';
import { eventually, TestNode } from './reaction.ts';

/** Real daemons in one cluster, on loopback. */

const handedOut = new Set();

/** From below the range that the kernel gives to outgoing connections, so that it stays free while a node is down. */
export async function freePort() {
  for (let attempt = 0; attempt < 100; attempt++) {
    const port = 20_000 + Math.floor(Math.random() * 12_000);
    const server = createServer();
    const free = await new Promise((resolve) =>
      server.on('error', () => resolve(false)).listen(port, '127.0.0.1', () => resolve(true)),
    );
    if (free) await new Promise((resolve) => server.close(resolve));
    if (free && !handedOut.has(port)) return handedOut.add(port) && port;
  }
  throw new Error('no free port');
}

export class FleetNode extends TestNode {
  static async create(name) {
    const node = new FleetNode(name);
    node.id = createKeyFile(node.path('key')).id;
    node.address = `127.0.0.1:${await freePort()}`;
    return node;
  }

  /** Its `cluster` key, listing these nodes. `overrides` changes their entries, by name. */
  cluster(nodes, overrides = {}) {
    const entries = nodes.map(({ name, id, address }) => [name, { id, address, ...overrides[name] }]);
    return { listen: this.address, key_file: this.path('key'), peers: Object.fromEntries(entries) };
  }

  async peer(name) {
    return (await this.json('peers')).find((peer) => peer.name === name);
  }
}

/** Configured but not started. `filterOf` gives each node's filter. */
export async function createFleet(names, filterOf = () => ({})) {
  const nodes = [];
  for (const name of names) nodes.push(await FleetNode.create(name));
  for (const node of nodes) node.configure(filterOf(node), { cluster: node.cluster(nodes) });
  return nodes;
}

export async function startFleet(names, filterOf) {
  const nodes = await createFleet(names, filterOf);
  await Promise.all(nodes.map((node) => node.start()));
  await inSync(nodes);
  return nodes;
}

/** Waits until each of these nodes reports all the others as in sync. */
export async function inSync(nodes, timeout) {
  for (const node of nodes) {
    await eventually(async () => {
      const others = (await node.json('peers')).filter((peer) => !peer.self && nodes.some(({ id }) => id === peer.id));
      expect(others.filter((peer) => !peer.in_sync)).toEqual([]);
    }, timeout);
  }
}

/** Waits until each node's record is exactly this. */
export async function allRecord(nodes, lines) {
  await eventually(() => expect(nodes.map((node) => node.recorded())).toEqual(nodes.map(() => lines)));
}
