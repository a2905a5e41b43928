import { rulesOf as compile } from '../../src/node/config/compile.ts';
import { assemble, configureActions, protect, restore } from '../../src/node/daemon/assemble.ts';
import { Logger } from '../../src/node/log/logger.ts';
import { Firewalls } from '../../src/node/plugins/firewalls.ts';
import { createService } from '../../src/node/service/service.ts';
import { Cluster } from '../../src/p2p/cluster.ts';
import { action, banFor, filterRule, patterns } from '../support/rules.ts';
import { randomBytesFrom } from '../support/seeded-random.ts';
import { Disk } from './disk.ts';
import { Firewall } from './firewall.ts';
import { writtenConfig } from './written-config.ts';

/** One server: the daemon's real parts, wired by the daemon's own code, on a fake clock, network and disk. */
export class Machine {
  disk = new Disk();
  firewall = new Firewall();
  /** What it has logged as an error, in all its runs. */
  errors = [];
  /** Its log file, which no backup puts back. */
  lines = [];
  /** Told after each write, by the engine or the cluster, and when the stored ban set has been read. */
  watcher = { saved() {}, stored() {}, joined() {} };
  /** The running daemon. */
  #run;
  #fleet;

  /** `config` is plain data, which the models read too. */
  constructor(fleet, identity, host, config) {
    this.#fleet = fleet;
    Object.assign(this, { identity, id: identity.id, host, config, name: config.name });
  }

  get up() {
    return this.#run !== undefined;
  }

  /** Set once the stored ban set has been read. */
  get cluster() {
    return this.#run?.fleet.bridge.cluster;
  }

  get parts() {
    return this.#run;
  }

  get service() {
    return this.#run.service;
  }

  get filter() {
    return this.#run.engine.filters.get('ssh.fail');
  }

  now() {
    return this.#fleet.clock.now() + this.config.skew;
  }

  /** The engine runs at once. The cluster takes `loadTime` to load its code. */
  start(loadTime = 0) {
    this.#run = this.#assemble(loadTime);
    this.guard(this.#run.plugins.firewalls.attach([this.firewall]));
    configureActions(this.#run);
    restore(this.#run);
    this.#read(this.disk.setting('position') ?? 0);
    const run = this.#run;
    this.guard(run.fleet.loaded().then(() => this.#run === run && this.watcher.joined()));
  }

  /** With `silently` the power fails, and the peers are not told. */
  crash({ silently = false } = {}) {
    const run = this.#run;
    this.#run = undefined;
    run.transport.crash({ silently });
    // Only to free its WebAssembly memory: it can no longer reach the disk or the network.
    this.guard(run.fleet.stop());
    if (run.opened.cluster) this.guard(run.opened.cluster.stop());
  }

  stop() {
    const { engine, saver } = this.#run;
    if (this.cluster) this.guard(this.cluster.stop());
    engine.stop();
    saver.close();
    this.crash();
  }

  replaceDisk(disk) {
    this.disk = disk;
    this.firewall.reboot();
  }

  /** A log line of this address. */
  fail(ip, name = 'ssh.fail') {
    const filter = this.#run.engine.filters.get(name);
    const judged = filter.judge({ ip });
    const now = this.#run.engine.now();
    if (judged.kind === 'accepted') filter.match({ ...judged, count: 1 }, now, now);
  }

  /** A line in a log file, which is read at once, or as backlog at the next start. The position is saved with the matches. */
  log(ip) {
    this.lines.push({ ip, time: this.now() });
    if (this.up) this.#read(this.lines.length - 1);
  }

  #read(position) {
    const { engine, saver } = this.#run;
    for (const { ip, time } of this.lines.slice(position)) {
      const judged = this.filter.judge({ ip });
      if (judged.kind === 'accepted') this.filter.match({ ...judged, count: 1 }, time, engine.now());
    }
    if (position < this.lines.length) saver.setting('position', this.lines.length, 0);
  }

  /** Without an address it flushes everything. */
  flush(ip, { local = false } = {}) {
    this.guard(this.#run.service.flush({ local, all: !ip, selectors: ip ? [['ip', ip]] : [] }));
  }

  show() {
    return this.#run.service.show({ selectors: [] });
  }

  /** The matches and the offence number that it remembers of an address. */
  slate(ip) {
    const { window, offences } = this.filter;
    const { data, until = 0 } = offences.get(ip, this.now()) ?? {};
    return { ip, matches: window.times(ip, this.now()).length, offence: data?.offence ?? 0, until };
  }

  /** Takes the list of peers from its config again. */
  reload() {
    const { fleet, engine } = this.#run;
    const config = this.#clusterConfig();
    this.#run.config.cluster = config;
    protect(this.#run, engine);
    fleet.bridge.reconfigure(config);
  }

  #clusterConfig() {
    return { ...this.#fleet.settingsOf(this.config), protectPeers: true };
  }

  /** If the promise is rejected, that is a fault of this machine. */
  guard(promise) {
    promise.catch((error) => this.errors.push(error.stack));
  }

  #assemble(loadTime) {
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
    const table = this.disk.cluster;
    const write = ifAlive((changes) => {
      table.write(changes);
      this.watcher.stored();
    });
    const storage = { get: (key) => table.get(key), keys: (prefix) => table.keys(prefix), write };
    const transport = fleet.network.transport(this);
    const opened = {};
    const open = (settings, init) =>
      new Promise((resolve) =>
        clock.after(loadTime, () => {
          const randomBytes = randomBytesFrom(fleet.random);
          opened.cluster = new Cluster({
            ...init,
            settings,
            identity: this.identity,
            version: '1.0.0',
            storage,
            transport,
            randomBytes,
          });
          resolve(opened.cluster);
        }),
      );
    const { disk } = this;
    const startedAt = clock.monotonic();
    const act = ifAlive((use, trigger) => this.firewall.run(use.action, trigger, clock.monotonic() === startedAt));
    const written = this.config.written && writtenConfig(this.config);
    const rules = written ? compile(written) : rulesOf(this.config);
    const config = written ? { ...written, protectSelf: false } : { streams: [{ filters: rules.filters }] };
    const firewalls = new Firewalls();
    const parts = assemble({
      config: { ...config, cluster: this.#clusterConfig(), concurrency: 1 },
      rules,
      clock,
      log,
      store: { save, records: () => disk.records(), jobs: () => disk.jobs(), setting: (name) => disk.setting(name) },
      plugins: {
        action: (type, name) => [act, { type, action: name.split('.').at(-1) }],
        actionTraits: () => ({}),
        firewalls,
      },
      cluster: { self: this.id, open },
      newId: () => fleet.banId,
      worked() {},
      storeFailed: (error) => this.errors.push(error.stack),
    });
    return { ...parts, service: createService(parts), transport, opened };
  }
}

function rulesOf({ length, retry, retryperiod, duplicate, escalate, quorum, sharedCount, ignore }) {
  const how = { timeout: 60_000, run: { kind: 'plugin', type: 'firewall' } };
  const actions = [...banFor(length), action('mail', { oneshot: true })].map((rule) => ({ ...rule, ...how }));
  const filter = filterRule({ retry, retryperiod, duplicate, escalate, actions, cluster: { quorum, sharedCount } });
  return { patterns: patterns({ ignore }), filters: [filter] };
}
