import { expect } from 'vitest';
import { createKeyFile } from '../../src/node/cluster/key-file.ts';
import { ask } from '../../src/node/control/client.ts';
import { FleetNode } from './fleet.ts';
import { eventually } from './reaction.ts';

/** Real daemons in one cluster, each on a host of a test network. */

export const PORT = 7340;

class HostedNode extends FleetNode {
  /** Linux shares the CPU out by session. In the test's own, five daemons on a busy machine miss their handshakes. */
  launch(args, options) {
    return super.launch(args, { detached: true, ...options });
  }

  /** What tests poll goes straight to the socket: a process for each look would starve the daemons that it watches. */
  async json(...args) {
    const [command] = args;
    if (command === 'status') return ask(this.socket, { command });
    return command === 'peers' ? (await ask(this.socket, { command })).peers : super.json(...args);
  }

  async banned() {
    const rows = await ask(this.socket, { command: 'show', selectors: [] });
    return rows.filter(({ actions }) => actions.length > 0).map(({ values }) => values.join(' '));
  }
}

/** Not yet configured. Its peers reach it at the default port of its host's address in that family. */
export function nodeOn(host, name, family = 'ipv4') {
  const node = new HostedNode(name);
  node.id = createKeyFile(node.path('key')).id;
  node.host = host;
  node.prefix = host.prefix;
  node.address = family === 'ipv4' ? `${host.ipv4}:${PORT}` : `[${host.ipv6}]:${PORT}`;
  return node;
}

/** A node's `cluster` key, with `listen` left at its default. */
export function clusterOf(node, nodes, overrides = {}) {
  return { ...node.cluster(nodes, overrides), listen: undefined };
}

/** Configured but not started, each on a new host. */
export function createHostedFleet(network, names, family = 'ipv4') {
  const nodes = names.map((name) => nodeOn(network.host(name), name, family));
  for (const node of nodes) node.configure({}, { cluster: clusterOf(node, nodes) });
  return nodes;
}

/** Waits until `show` lists exactly these on each node. */
export function allBan(nodes, addresses) {
  return eventually(async () => {
    const lists = await Promise.all(nodes.map((node) => node.banned()));
    expect(lists.map((list) => list.sort())).toEqual(nodes.map(() => addresses.toSorted()));
  });
}

/** Drops in silence all that the hosts of one side get from the other. Resolves to a function that heals the cut. */
export async function cut(left, right) {
  const deafen = (side, others) =>
    side.map(({ host }) => {
      const rule = `ip saddr { ${others.map((other) => other.host.ipv4)} } drop`;
      return host.exec(['nft', `table inet cut { chain input { type filter hook input priority 0; ${rule}; }; }`]);
    });
  await Promise.all([...deafen(left, right), ...deafen(right, left)]);
  return () => Promise.all([...left, ...right].map(({ host }) => host.exec(['nft', 'delete table inet cut'])));
}
