import { expect } from 'vitest';
import { freePort } from '../../scripts/lib/daemons.mjs';
import { createKeyFile } from '../../src/node/cluster/key-file.ts';
import { ask } from '../../src/node/control/client.ts';
import { eventually, TestNode } from './reaction.ts';

/** Real daemons in one cluster, on loopback. */

export { freePort };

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
  const behind = (peers) =>
    peers.filter((peer) => !peer.self && !peer.in_sync && nodes.some(({ id }) => id === peer.id));
  for (const node of nodes) {
    await eventually(async () => {
      // The socket is asked first: a process for each look would starve the daemons that it watches.
      expect(behind((await ask(node.socket, { command: 'peers' })).peers)).toEqual([]);
      expect(behind(await node.json('peers'))).toEqual([]);
    }, timeout);
  }
}

/** Waits until each node's record is exactly this. */
export async function allRecord(nodes, lines) {
  await eventually(() => expect(nodes.map((node) => node.recorded())).toEqual(nodes.map(() => lines)));
}
