import type { Engine } from '../../engine/engine.ts';
import { normaliseAddress } from '../../engine/match/address.ts';
import type { Protected } from '../../engine/match/ignores.ts';
import type { Clock } from '../../engine/ports.ts';
import type { Cluster, ClusterInit } from '../../p2p/cluster.ts';
import type { PeerStatus, RosterEntry, Standing } from '../../p2p/contract.ts';
import { endpointOf, toMultiaddr } from '../../p2p/multiaddrs.ts';
import type { NodeLinks } from '../../p2p/net/link-status.ts';
import { sleep } from '../clock.ts';
import type { ClusterConfig } from '../config/config.ts';
import { limits } from '../limits.ts';
import { messageOf } from '../log/escape.ts';
import { prefixed } from '../log/logger.ts';
import type { Log } from '../plugin-api/api.ts';
import type { Saver } from '../store/saver.ts';
import type { Store } from '../store/store.ts';
import { Bridge, type BridgeInit } from './bridge.ts';
import { KnownNodes } from './known-nodes.ts';

/** Loads the cluster's code, and gives it a network and a disk. */
export type ClusterOpener = (
  config: ClusterConfig,
  init: Pick<ClusterInit, 'clock' | 'log' | 'listener'>,
) => Promise<Cluster>;

export interface FleetInit {
  /** This node's peer id. */
  self: string;
  open: ClusterOpener;
  clock: Clock;
  log: Log;
  engine: Engine;
  store: Pick<Store, 'setting'>;
  saver: Pick<Saver, 'note' | 'setting'>;
  queue: BridgeInit['queue'];
  allowEntries: BridgeInit['allowEntries'];
  history: BridgeInit['history'];
  /** Told what `protect_peers` protects, whenever the peers' addresses change. */
  protect(addresses: readonly Protected[]): void;
}

/** The `cluster` of `reaction status -f json`. */
export interface ClusterStatus {
  name: string;
  id: string;
  /** These three leave out this node. */
  peers: number;
  connected: number;
  in_sync: number;
  problems: string[];
  warnings: string[];
  /** Bans that no filter here accepts, by the origin's filter. */
  unaccepted: Record<string, number>;
  counters: Record<string, number>;
}

/** The rest of the fleet, as this daemon knows it. Whatever goes wrong here, local protection goes on. */
export class Fleet {
  readonly bridge: Bridge;
  readonly #init: FleetInit;
  readonly #log: Log;
  /** The addresses that the peers were last seen to have or connect from, perhaps before a restart. */
  #seen: readonly string[];
  readonly #nodes: KnownNodes;
  /** The roster as the state file has it, in JSON. */
  #storedRoster: string;
  readonly #stopper = new AbortController();
  #loaded: Promise<Cluster> | undefined;
  /** The first attempt to listen, and all of them. */
  #started: Promise<boolean> | undefined;
  #listening: Promise<void> | undefined;
  #problem: string | undefined;
  #joinProblem: string | undefined;
  #firewallRestored: Promise<void> | undefined;

  constructor(
    private config: ClusterConfig,
    init: FleetInit,
  ) {
    const { self, clock, engine, saver, store } = init;
    this.#init = init;
    this.#log = prefixed(init.log, 'cluster');
    this.#seen = (store.setting('peer addresses') as string[] | undefined) ?? [];
    const roster = (store.setting('roster') as RosterEntry[] | undefined) ?? [];
    this.#storedRoster = JSON.stringify(roster);
    this.#nodes = new KnownNodes(roster, config.peers);
    this.bridge = new Bridge({
      self,
      clock,
      log: this.#log,
      engine,
      queue: init.queue,
      allowEntries: init.allowEntries,
      history: init.history,
      peer: (id) => this.#nodes.get(id),
      roster: (entries, standing) => this.#rosterChanged(entries, standing),
      note: (note) => saver.note(note),
      peerAddresses: (addresses) => {
        saver.setting('peer addresses', addresses, limits.saveDelay);
        this.#seen = addresses;
        init.protect(this.#peerAddresses());
      },
    });
  }

  /** Takes a new config, and returns what `protect_peers` protects under it. */
  configure(config: ClusterConfig): Protected[] {
    this.config = config;
    return this.#peerAddresses();
  }

  /** Returns at once. */
  start(): void {
    this.#loaded = this.#load();
    this.#started = this.#loaded.then(
      (cluster) => this.#listen(cluster),
      (error) => this.#report(`could not load: ${messageOf(error)}`),
    );
    this.#listening = this.#started.then(async (listens) => {
      const { signal } = this.#stopper;
      // The address may belong to an interface that is not up yet, so a failure is not final.
      for (let done = listens; !done && this.bridge.cluster && !signal.aborted; ) {
        await sleep(this.#init.clock, limits.listenRetry, signal);
        done = await this.#listen(this.bridge.cluster);
      }
    });
  }

  /** Resolves when the cluster listens, or has failed to for the first time. */
  async started(): Promise<void> {
    await this.#started;
  }

  /** The cluster, for what needs the network. Throws if it is not on it. */
  async listening(): Promise<Cluster> {
    await this.#started;
    if (this.#problem) throw new Error(this.#problem);
    return this.loaded();
  }

  /** Call it in the turn of `start`. With many bans to restore, the ban set is read after the kernel has them. */
  giveWayTo(firewallRestored: Promise<void>): void {
    this.#firewallRestored = firewallRestored;
  }

  /** The cluster, once its stored ban set has been read. */
  loaded(): Promise<Cluster> {
    return this.#loaded as Promise<Cluster>;
  }

  get self(): string {
    return this.bridge.self;
  }

  /** A node's name. Null is this node. */
  nameOf(origin: string | null): string {
    return this.bridge.nameOf(origin);
  }

  /** Nodes for which this gives the same are one node for a quorum. */
  voterOf(id: string): string {
    return this.#nodes.voterOf(id);
  }

  isAdmin(id: string): boolean {
    return this.#nodes.get(id)?.admin === true;
  }

  /** Why `token_file` has not made this node a member, or undefined once it has. */
  reportJoining(problem: string | undefined): void {
    if (problem !== undefined && problem !== this.#joinProblem) this.#log.warn(problem);
    this.#joinProblem = problem;
  }

  /** Whether it is out of its fleet, or cannot get in, and so has no peer whose bans it could follow. */
  get isShutOut(): boolean {
    const standing = this.bridge.cluster?.standing() ?? 'none';
    const isOut = standing === 'none' ? this.#joinProblem !== undefined : standing !== 'member';
    return isOut && this.#nodes.current().every(({ id }) => id === this.self);
  }

  /** The live bans of the replicated set. None until it has been read. */
  bans(): ReturnType<Cluster['bans']> {
    return this.bridge.cluster?.bans() ?? [];
  }

  async peers(): Promise<PeerStatus[]> {
    return (await this.loaded()).peers();
  }

  async links(): Promise<NodeLinks[]> {
    return (await this.loaded()).links();
  }

  status(): ClusterStatus {
    const { cluster, self, unaccepted, notFollowed } = this.bridge;
    return {
      name: this.config.name,
      id: self,
      peers: this.#nodes.current().filter((peer) => peer.id !== self).length,
      ...(cluster?.reach() ?? { connected: 0, in_sync: 0 }),
      problems: [...[this.#problem, this.#joinProblem].flatMap((it) => it ?? []), ...(cluster?.problems() ?? [])],
      warnings: cluster?.warnings() ?? [],
      unaccepted: Object.fromEntries(unaccepted),
      counters: {
        ...cluster?.counters(),
        unaccepted_bans: notFollowed.unaccepted,
        ignored_bans: notFollowed.ignored,
        refused_invalid_value: notFollowed.invalid,
        refused_allow_entry: this.bridge.refusedAllowEntries,
      },
    };
  }

  async stop(): Promise<void> {
    this.#stopper.abort();
    await this.#listening;
    await this.bridge.cluster?.stop();
  }

  /** As `stop`, for a daemon that runs on without this fleet. */
  async close(): Promise<void> {
    this.#stopper.abort();
    await this.#listening;
    const stopped = this.bridge.cluster?.stop();
    this.bridge.close();
    await stopped;
  }

  #rosterChanged(entries: readonly RosterEntry[], standing: Standing): void {
    const { engine, saver } = this.#init;
    if (standing === 'member') this.#joinProblem = undefined;
    // The config alone says who the peers of a static cluster are.
    const stored = standing === 'none' ? [] : entries;
    const text = JSON.stringify(stored);
    if (text !== this.#storedRoster) saver.setting('roster', stored, limits.saveDelay);
    this.#storedRoster = text;
    if (this.#nodes.replace(entries)) engine.judgeAgain();
  }

  #peerAddresses(): Protected[] {
    // Addresses in the config count from the first line, before the cluster has loaded.
    const listed = this.config.peers.flatMap(({ address }) => (address ? endpointOf(toMultiaddr(address)).host : []));
    const addresses = this.config.protectPeers ? [...listed, ...this.#seen] : [];
    return addresses
      .flatMap((address) => normaliseAddress(address) ?? [])
      .map((target) => ({ target, rule: 'protect_peers', fromAllFilters: true }));
  }

  async #load(): Promise<Cluster> {
    const { open, clock, queue } = this.#init;
    // Reading the ban set would take half the CPU from the actions that put the firewall back.
    if (queue.size > limits.pluginCalls) {
      const restored = queue.idle().then(() => this.#firewallRestored);
      await Promise.race([restored, sleep(clock, limits.restoreFirst, this.#stopper.signal)]);
    }

    const { config, bridge } = this;
    const cluster = await open(config, { clock, log: this.#log, listener: bridge });
    await bridge.join(cluster);
    if (this.config !== config) bridge.reconfigure(this.config);
    return cluster;
  }

  /** Returns whether it listens. */
  async #listen(cluster: Cluster): Promise<boolean> {
    if (this.#stopper.signal.aborted) return false;
    try {
      await cluster.start();
      this.#problem = undefined;
      this.#log.info(`joined "${this.config.name}" as ${this.bridge.self}`);
      return true;
    } catch (error) {
      return this.#report(`${messageOf(error)}; trying again, and protecting this node alone meanwhile`);
    }
  }

  #report(problem: string): false {
    if (problem !== this.#problem) this.#log.error(problem);
    this.#problem = problem;
    return false;
  }
}
