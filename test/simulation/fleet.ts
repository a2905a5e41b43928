import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { loadAutomerge } from '../../src/p2p/automerge.ts';
import { keyText, readKey } from '../../src/p2p/identity.ts';
import { MemoryNetwork } from '../support/memory-network.ts';
import { Machine } from './machine.ts';
import { Timeline } from './timeline.ts';

const identities = [];
let automerge: Promise<void> | undefined;

/**
 * A machine's config, as plain data. `trust` holds the exceptions to full trust, by name: `own`, `listen` or
 * `unlisted`. With `listed`, only those names are its peers. With `written`, it is read as `writtenConfig` says.
 */
export function configOf(index, more = {}) {
  const filter = { length: 3_600_000, retry: 1, retryperiod: 0, duplicate: 'extend', quorum: 1, sharedCount: false };
  return { name: `n${index}`, skew: 0, trust: {}, ignore: [], ...filter, ...more };
}

/** Machines that are not yet started, on one clock and one network. */
export class Fleet {
  clock = new Timeline();
  /** The id of the next ban that a machine makes. A scenario changes it at each step, so that a model knows it too. */
  banId = 'first';

  static async of(configs, random, conditions) {
    const wasm = createRequire(import.meta.url).resolve('@automerge/automerge/automerge.wasm');
    automerge ??= loadAutomerge(readFileSync(wasm));
    await automerge;
    return new Fleet(configs, random, conditions);
  }

  constructor(configs, random, conditions) {
    this.random = random;
    this.network = new MemoryNetwork({ clock: this.clock, random, ...conditions });
    this.machines = configs.map((config, index) => {
      identities[index] ??= readKey(keyText(Buffer.from(`simulated key ${index}`.padEnd(32))));
      return new Machine(this, identities[index], `198.18.${index >> 8}.${index & 255}`, config);
    });
    this.peers = this.machines.map(({ name, id, host }) => ({ name, id, address: `${host}:7340`, trust: 'full' }));
  }

  /** Gives every ban an id of its own, for a scenario whose model need not know them. */
  countBanIds() {
    let count = 0;
    Object.defineProperty(this, 'banId', { get: () => `ban${count++}` });
  }

  settingsOf({ trust, listed: names }) {
    const listed = this.peers.filter(({ name }) => trust[name] !== 'unlisted' && (names?.includes(name) ?? true));
    return {
      name: 'fleet',
      peers: listed.map((peer) => (trust[peer.name] ? { ...peer, trust: trust[peer.name] } : peer)),
    };
  }

  nameOf(id) {
    return this.peers.find((peer) => peer.id === id)?.name ?? id;
  }

  /** Only machines next to each other in this order can talk. */
  chain(machines) {
    const places = new Map(machines.map(({ host }, place) => [host, place]));
    this.network.separate((a, b) => Math.abs(places.get(a) - places.get(b)) > 1);
  }

  /** Cuts these machines off from the rest. */
  partition(machines) {
    this.network.partition(machines.map(({ host }) => host));
  }

  close() {
    for (const machine of this.machines) if (machine.up) machine.crash();
  }
}
