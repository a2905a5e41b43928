import type { Engine } from '../../engine/engine.ts';
import type { Pattern } from '../../engine/match/pattern.ts';
import type { Clock } from '../../engine/ports.ts';
import type { Cluster } from '../../p2p/cluster.ts';
import type { Identity } from '../../p2p/identity.ts';
import type { ActionQueue } from '../actions/queue.ts';
import { sleep } from '../clock.ts';
import type { ClusterConfig } from '../config/config.ts';
import { limits } from '../limits.ts';
import { messageOf } from '../log/escape.ts';
import { prefixed } from '../log/logger.ts';
import type { Log } from '../plugins/api.ts';
import { clusterStorage } from '../store/cluster-storage.ts';
import type { Saver } from '../store/saver.ts';
import type { Store } from '../store/store.ts';
import { ClusterLink } from './link.ts';
import { Protection } from './protection.ts';

export interface MembershipInit {
  identity: Identity;
  clock: Clock;
  log: Log;
  engine: Engine;
  store: Store;
  saver: Saver;
  queue: ActionQueue;
  /** The state file cannot be written. */
  failed(error: Error): void;
}

/** This daemon's life in a cluster. Whatever goes wrong with it, local protection goes on. */
export class Membership {
  readonly link: ClusterLink;
  readonly #init: MembershipInit;
  readonly #log: Log;
  readonly #protection: Protection;
  readonly #stopper = new AbortController();
  #loaded: Promise<Cluster> | undefined;
  #listening: Promise<void> | undefined;
  #problem: string | undefined;

  constructor(
    public config: ClusterConfig,
    init: MembershipInit,
  ) {
    const { identity, clock, engine, saver, store } = init;
    this.#init = init;
    this.#log = prefixed(init.log, 'cluster');
    this.#protection = new Protection((store.setting('peer addresses') as string[] | undefined) ?? []);
    this.link = new ClusterLink({
      self: identity.id,
      settings: config,
      clock,
      log: this.#log,
      engine,
      queue: init.queue,
      note: (note) => saver.note(note),
      peerAddresses: (addresses) => {
        saver.setting('peer addresses', addresses, limits.saveDelay);
        const shrunk = this.#protection.update(addresses, engine);
        if (shrunk && this.link.passedOver.ignored > 0) this.link.offerAll();
      },
    });
  }

  /** Call it before the engine uses the patterns. */
  protect(config: ClusterConfig, patterns: ReadonlyMap<string, Pattern>): void {
    this.config = config;
    this.#protection.configure(config, patterns);
  }

  /** Returns at once. */
  start(): void {
    this.#loaded = this.#load();
    this.#listening = this.#loaded.then(
      (cluster) => this.#listen(cluster),
      (error) => this.#report(`could not load: ${messageOf(error)}`),
    );
  }

  /** The cluster, once its stored ban set has been read. */
  loaded(): Promise<Cluster> {
    return this.#loaded as Promise<Cluster>;
  }

  problems(): string[] {
    return [...(this.#problem ? [this.#problem] : []), ...(this.link.cluster?.problems() ?? [])];
  }

  async stop(): Promise<void> {
    this.#stopper.abort();
    await this.#listening;
    await this.link.cluster?.stop();
  }

  async #load(): Promise<Cluster> {
    const { identity, clock, store, queue, failed } = this.#init;
    // Reading the ban set would take half the CPU from the replay that puts the firewall back.
    if (queue.size > limits.pluginCalls)
      await Promise.race([queue.idle(), sleep(clock, limits.replayFirst, this.#stopper.signal)]);
    const { openCluster } = await import('./open.ts');
    const { config, link } = this;
    const storage = clusterStorage(store, failed);
    const cluster = await openCluster({ config, identity, clock, log: this.#log, storage, listener: link });
    await link.join(cluster);
    if (this.config !== config) link.reconfigure(this.config);
    return cluster;
  }

  /** The address may belong to an interface that is not up yet, so a failure is not final. */
  async #listen(cluster: Cluster): Promise<void> {
    while (!this.#stopper.signal.aborted) {
      try {
        await cluster.start();
        this.#problem = undefined;
        this.#log.info(`joined "${this.config.name}" as ${this.link.self}`);
        return;
      } catch (error) {
        this.#report(`${messageOf(error)}; trying again, and protecting this node alone meanwhile`);
        await sleep(this.#init.clock, limits.listenRetry, this.#stopper.signal);
      }
    }
  }

  #report(problem: string): void {
    if (problem !== this.#problem) this.#log.error(problem);
    this.#problem = problem;
  }
}
