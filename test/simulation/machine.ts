import { Engine } from '../../src/engine/engine.ts';
import { ActionQueue } from '../../src/node/actions/queue.ts';
import { ClusterLink } from '../../src/node/cluster/link.ts';
import { flush, show } from '../../src/node/control/answers/bans.ts';
import { Logger } from '../../src/node/log/logger.ts';
import { Saver } from '../../src/node/store/saver.ts';
import { Cluster } from '../../src/p2p/cluster.ts';
import { action, banFor, filterRule, patterns } from '../support/rules.ts';
import { randomBytesFrom } from '../support/seeded-random.ts';
import { Disk } from './disk.ts';
import { Firewall } from './firewall.ts';

/** One server: the daemon's real parts, wired as the daemon wires them, on a fake clock, network and disk. */
export class Machine {
  disk = new Disk();
  firewall = new Firewall();
  /** What it has logged as an error, in all its runs. */
  errors = [];
  /** Told after each write, by the engine or the cluster, and when the stored ban set has been read. */
  watcher = { saved() {}, stored() {}, joined() {} };
  /** The running daemon. */
  #run;
  #fleet;
  #rules;

  /** `config` is plain data, which the models read too. */
  constructor(fleet, identity, host, config) {
    this.#fleet = fleet;
    Object.assign(this, { identity, id: identity.id, host, config, name: config.name });
    this.#rules = rulesOf(config);
  }

  get up() {
    return this.#run !== undefined;
  }

  /** Set once the stored ban set has been read. */
  get cluster() {
    return this.#run?.link.cluster;
  }

  get filter() {
    return this.#run.engine.filters.get('ssh.fail');
  }

  now() {
    return this.#fleet.clock.now() + this.config.skew;
  }

  /** The engine runs at once. The cluster takes `loadTime` to load its code. */
  start(loadTime = 0) {
    const run = this.#assemble();
    this.#run = run;
    run.queue.restore(this.disk.jobs(), this.#rules.filters);
    run.engine.restore(this.disk.records());
    run.clock.after(loadTime, () => this.#guard(this.#join(run)));
  }

  /** With `silently` the power fails, and the peers are not told. */
  crash({ silently = false } = {}) {
    const run = this.#run;
    this.#run = undefined;
    run.transport.crash({ silently });
    // Only to free its WebAssembly memory: it can no longer reach the disk or the network.
    if (run.cluster) this.#guard(run.cluster.stop());
  }

  stop() {
    const { link, engine, saver } = this.#run;
    if (link.cluster) this.#guard(link.cluster.stop());
    engine.stop();
    saver.close();
    this.crash();
  }

  replaceDisk(disk) {
    this.disk = disk;
    this.firewall.reboot();
  }

  /** A log line of this address. */
  fail(ip) {
    const judged = this.filter.judge({ ip });
    const now = this.#run.engine.now();
    if (judged.kind === 'accepted') this.filter.match({ ...judged, count: 1 }, now, now);
  }

  /** Without an address it flushes everything. */
  flush(ip, { local = false } = {}) {
    this.#guard(flush(this.#parts(), { local, all: !ip, selectors: ip ? [['ip', ip]] : [] }));
  }

  show() {
    return show(this.#parts(), { selectors: [] });
  }

  /** The matches and the offence number that it remembers of an address. */
  slate(ip) {
    const { window, offences } = this.filter;
    const { data, until = 0 } = offences.get(ip, this.now()) ?? {};
    return { ip, matches: window.times(ip, this.now()).length, offence: data?.offence ?? 0, until };
  }

  /** Takes the list of peers from its config again. */
  reload() {
    this.#run.link.reconfigure(this.#fleet.settingsOf(this.config));
  }

  #parts() {
    const { engine, saver, link } = this.#run;
    const membership = { link, loaded: async () => link.cluster };
    return { config: { patterns: [{ name: 'ip' }] }, engine, saver, membership };
  }

  #guard(promise) {
    promise.catch((error) => this.errors.push(error.stack));
  }

  #assemble() {
    const fleet = this.#fleet;
    const ifAlive =
      (work) =>
      (...args) =>
        this.#run?.clock === clock && work(...args);
    const clock = {
      now: () => this.now(),
      monotonic: () => fleet.clock.monotonic(),
      after: (delay, callback) => fleet.clock.after(delay, ifAlive(callback)),
    };
    const log = new Logger((line) => this.errors.push(line), clock, false);
    log.level = 'ERROR';
    const save = ifAlive((batch) => {
      this.disk.save(batch);
      this.watcher.saved();
    });
    const failed = (error) => this.errors.push(error.stack);
    const saver = new Saver({ clock, store: { save }, takeRecords: () => engine.takeChanges(), failed });
    const queue = new ActionQueue(clock, saver, log);
    queue.configure(this.#actions(ifAlive), 1);
    const engine = new Engine(this.#rules, {
      clock,
      self: this.id,
      newId: () => fleet.banId,
      output: {
        run: (step) => queue.add(step),
        changed: () => saver.changed(),
        publish: (ban) => link.publish(ban),
        withdraw: (id) => link.withdraw(id),
        shareMatch: (match) => link.shareMatch(match),
      },
    });
    const settings = fleet.settingsOf(this.config);
    const note = (each) => saver.note(each);
    const link = new ClusterLink({ self: this.id, settings, clock, log, engine, queue, note, peerAddresses() {} });
    const table = this.disk.cluster;
    const write = ifAlive((changes) => {
      table.write(changes);
      this.watcher.stored();
    });
    const storage = { get: (key) => table.get(key), keys: (prefix) => table.keys(prefix), write };
    return { clock, log, saver, queue, engine, link, settings, storage, transport: fleet.network.transport(this) };
  }

  #actions(ifAlive) {
    const { clock } = this.#fleet;
    const startedAt = clock.monotonic();
    return this.#rules.filters[0].actions.map((config) => ({
      name: config.name,
      config,
      describe: (trigger) => trigger.id,
      run: ifAlive((trigger) => this.firewall.run(config.name, trigger, clock.monotonic() === startedAt)),
    }));
  }

  async #join(run) {
    const { clock, log, link, settings, storage, transport } = run;
    const randomBytes = randomBytesFrom(this.#fleet.random);
    const { identity } = this;
    const init = { settings, identity, version: '1.0.0', clock, storage, transport, listener: link, log, randomBytes };
    run.cluster = new Cluster(init);
    await link.join(run.cluster);
    if (this.#run !== run) return;
    this.watcher.joined();
    await run.cluster.start();
  }
}

function rulesOf({ length, retry, retryperiod, duplicate, escalate, quorum, sharedCount, ignore }) {
  const how = { timeout: 60_000, run: { kind: 'plugin', type: 'firewall' } };
  const actions = [...banFor(length), action('mail', { oneshot: true })].map((rule) => ({ ...rule, ...how }));
  const filter = filterRule({ retry, retryperiod, duplicate, escalate, actions, cluster: { quorum, sharedCount } });
  return { patterns: patterns({ ignore }), filters: [filter] };
}
