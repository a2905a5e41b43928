import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect, onTestFinished } from 'vitest';
import { loadAutomerge } from '../../src/p2p/automerge.ts';
import { Cluster } from '../../src/p2p/cluster.ts';
import { keyText, readKey } from '../../src/p2p/identity.ts';
import { FakeClock } from '../support/fake-clock.ts';
import { MemoryNetwork } from '../support/memory-network.ts';
import { MemoryStorage } from '../support/memory-storage.ts';
import { recordingLog } from '../support/recording-log.ts';
import { randomBytesFrom, seededRandom } from '../support/seeded-random.ts';

await loadAutomerge(readFileSync(createRequire(import.meta.url).resolve('@automerge/automerge/automerge.wasm')));

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;

/** A key that anyone can make from the name. */
export function identityNamed(name) {
  return readKey(keyText(Buffer.from(`test key ${name}`.padEnd(32))));
}

/** A listener that keeps what it is told. */
export function recordingListener() {
  const heard = { events: [], pardons: [], matches: [], addresses: [] };
  const listener = {
    hold: (origin, ban, via) => heard.events.push({ kind: 'hold', origin, ban, via }),
    release: (origin, ban, cause) => heard.events.push({ kind: 'release', origin, ban, cause }),
    allow: (origin, ban) => heard.events.push({ kind: 'allow', origin, ban }),
    disallow: (origin, ban) => heard.events.push({ kind: 'disallow', origin, ban }),
    pardon: (origin, { values }) => heard.pardons.push({ origin, values }),
    matches: (origin, matches) => heard.matches.push(...matches.map((match) => ({ origin, ...match }))),
    addresses: (addresses) => Object.assign(heard, { addresses }),
  };
  return { heard, listener };
}

/** One machine. Its fields may be changed while it is down. */
class Machine {
  storage = new MemoryStorage();
  skewMs = 0;
  port = 7340;
  clusterName = 'test';
  /** Replaces the fleet's list of peers on this machine. */
  peers = undefined;
  cluster = undefined;
  #crashed = { value: false };

  constructor(fleet, name, host) {
    Object.assign(this, { fleet, name, host, identity: identityNamed(name) });
  }

  get id() {
    return this.identity.id;
  }

  get entry() {
    return { name: this.name, id: this.id, address: `${this.host}:7340`, trust: 'full' };
  }

  get settings() {
    return { name: this.clusterName, peers: this.peers ?? this.fleet.peers };
  }

  now() {
    return this.fleet.clock.now() + this.skewMs;
  }

  async start() {
    const { clock, network, random } = this.fleet;
    const crashed = { value: false };
    const { heard, listener } = recordingListener();
    this.#crashed = crashed;
    this.heard = heard;
    this.log = recordingLog();
    this.transport = network.transport(this);
    this.cluster = new Cluster({
      settings: this.settings,
      identity: this.identity,
      version: '1.2.3',
      clock: {
        now: () => this.now(),
        monotonic: () => clock.monotonic(),
        after: (delay, callback) => clock.after(delay, () => crashed.value || callback()),
      },
      storage: this.storage,
      transport: this.transport,
      listener,
      log: this.log,
      randomBytes: randomBytesFrom(random),
    });
    this.fleet.clusters.push(this.cluster);
    let loaded = false;
    const loading = this.cluster.load().finally(() => {
      loaded = true;
    });
    loading.catch(() => {});
    while (!loaded) await clock.pass(0);
    await loading;
    await this.cluster.start();
  }

  crash(options) {
    this.#crashed.value = true;
    this.transport.crash(options);
  }

  async restart() {
    this.crash();
    await this.start();
  }

  reconfigure(peers) {
    this.peers = peers;
    this.cluster.reconfigure(this.settings);
  }

  ban(id, lengthMs = HOUR, values = { ip: '203.0.113.5' }) {
    const ban = { id, filter: 'ssh.fail', values, time: this.now(), end: this.now() + lengthMs, offence: 1 };
    this.cluster.publish(ban);
    return ban;
  }

  lift(origin, ...ids) {
    return this.cluster.lift(ids.map((id) => ({ origin: origin.id, id })));
  }

  /** The ids of the live bans in its set. */
  ids() {
    return [...this.cluster.bans()].map(({ ban }) => ban.id).sort();
  }

  /** What its listener has been told since it started, as `hold x` and `release x`. */
  story() {
    return this.heard.events.map(({ kind, ban }) => `${kind} ${ban.id}`);
  }

  row(other) {
    return this.cluster.peers().find(({ id }) => id === other.id);
  }

  count(name) {
    return this.cluster.counters()[name];
  }
}

export class Fleet {
  clock = new FakeClock();
  machines = [];
  clusters = [];
  peers = [];

  constructor(names, { seed = 1, ...conditions } = {}) {
    this.random = seededRandom(seed);
    this.network = new MemoryNetwork({ clock: this.clock, random: this.random, ...conditions });
    for (const name of names) this.peers.push(this.add(name).entry);
    onTestFinished(() => {
      for (const cluster of this.clusters)
        expect(cluster.counters().internal_errors, cluster.problems().join()).toBe(0);
    });
  }

  /** A machine that nobody lists. */
  add(name) {
    const number = this.machines.length + 1;
    this.machines.push(new Machine(this, name, `198.18.${number >> 8}.${number & 255}`));
    return this.machines.at(-1);
  }

  async start(...machines) {
    for (const machine of machines.length > 0 ? machines : this.machines) await machine.start();
    this.run(2 * SECOND);
  }

  run(ms) {
    this.clock.advance(ms);
  }

  /** The list of peers, with changes by name. `null` takes one off. */
  listWith(changes) {
    return this.peers.filter(({ name }) => changes[name] !== null).map((peer) => ({ ...peer, ...changes[peer.name] }));
  }

  partition(...groups) {
    this.network.partition(...groups.map((group) => group.map(({ host }) => host)));
  }

  /** Only machines next to each other in this order can talk. */
  chain(...machines) {
    const place = (host) => machines.findIndex((machine) => machine.host === host);
    this.network.separate((a, b) => Math.abs(place(a) - place(b)) > 1);
  }
}

/** Machines named a, b, c... that are not yet started. */
export function fleetOf(size, options) {
  const names = Array.from({ length: size }, (_, at) => (size <= 26 ? String.fromCharCode(97 + at) : `n${at}`));
  const fleet = new Fleet(names, options);
  return [fleet, ...fleet.machines];
}

export async function runningFleet(size, options) {
  const all = fleetOf(size, options);
  await all[0].start();
  return all;
}
