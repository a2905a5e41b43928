import { existsSync } from 'node:fs';
import type { Server } from 'node:net';
import type { Clock } from '../../engine/ports.ts';
import { builtIns } from '../builtin/built-ins.ts';
import { sleep } from '../clock.ts';
import { readEnrolment } from '../cluster/enrolment.ts';
import { banIds, rulesOf } from '../config/compile.ts';
import { waitingBansPath } from '../config/paths.ts';
import { dispatch } from '../control/dispatch.ts';
import { isMembershipRequest } from '../control/membership-requests.ts';
import type { Answers, Request } from '../control/protocol.ts';
import { serveControl } from '../control/server.ts';
import { socketIn } from '../control/socket-path.ts';
import { limits } from '../limits.ts';
import { messageOf, quoteList } from '../log/escape.ts';
import type { Logger } from '../log/logger.ts';
import { Plugins } from '../plugins/plugins.ts';
import type { Argv } from '../process.ts';
import { runCommand } from '../process.ts';
import { createService, type Service } from '../service/service.ts';
import { importOriginal } from '../store/import-original.ts';
import { Store } from '../store/store.ts';
import { version } from '../version.ts';
import { assemble, configureActions, restore } from './assemble.ts';
import { BanKeeper } from './ban-keeper.ts';
import { compactWhenQuiet } from './heap.ts';
import type { DaemonMembership } from './membership.ts';
import type { Parts } from './parts.ts';
import { prepareLists } from './prepare-lists.ts';
import { realCluster } from './real-cluster.ts';
import { type ConfigSource, Reloader, readingFor } from './reload.ts';

export interface DaemonInit {
  source: ConfigSource;
  /** Overrides the one in `runtime_directory`. */
  socket?: string;
  clock: Clock;
  log: Logger;
  droppedLogLines(): number;
}

/** The order in which a daemon starts, and the reverse one in which it stops. */
export class Daemon {
  readonly #init: DaemonInit;
  /** What undoes each step of the start so far. */
  readonly #undo: (() => unknown)[] = [];
  readonly #failures: string[] = [];
  readonly #stopping = new AbortController();
  readonly #signalled = new AbortController();
  /** Requests and reloads wait for this. Undefined means that the start failed. */
  #ready: Promise<Parts | undefined> = Promise.resolve(undefined);
  #parts: Parts | undefined;
  #keeper: BanKeeper | undefined;
  #reloader: Reloader | undefined;
  #membership: Promise<DaemonMembership> | undefined;
  #storeFailed = false;
  /** Only a stop that was asked for, and not for a restart, takes the bans out of the firewall. */
  #plainStop = false;
  #reloading: Promise<unknown> = Promise.resolve();
  #cancelRotation: (() => void) | undefined;

  constructor(init: DaemonInit) {
    this.#init = init;
  }

  /** Runs until it is stopped. Throws with everything that went wrong, unless a signal ended it cleanly. */
  async run(): Promise<void> {
    this.#ready = this.#start().catch((error) => void this.fail(error));
    await this.#ready;
    const { signal } = this.#stopping;
    if (!signal.aborted) await new Promise((resolve) => signal.addEventListener('abort', resolve));
    await this.#reloading;
    for (const undo of this.#undo.reverse()) {
      try {
        await undo();
      } catch (error) {
        this.fail(error);
      }
    }
    if (this.#failures.length > 0) throw new Error([...new Set(this.#failures)].join('\n'));
  }

  /** For TERM, INT and QUIT. The first decides whether the bans stay, and a second kills the running actions. */
  signal(name: string, { restart = false } = {}): void {
    if (this.#signalled.signal.aborted) this.#parts?.queue.abort();
    else {
      this.#plainStop = !restart;
      this.#init.log.info(`stopping on ${name}${restart ? ', for a restart: the firewall keeps its bans' : ''}`);
    }
    this.#signalled.abort('was interrupted');
    this.#stopping.abort();
  }

  fail(error: unknown): void {
    this.#failures.push(messageOf(error));
    this.#stopping.abort();
  }

  reload(): Promise<Answers['reload']> {
    return this.#inTurn(async (parts) => {
      const { stateRotationInterval } = parts.config;
      const result = await (this.#reloader as Reloader).reload();
      if (parts.config.stateRotationInterval !== stateRotationInterval) this.#scheduleRotation(parts);
      await this.#watchTokenFile(parts);
      await this.#takeWaitingBans(parts);
      return result;
    });
  }

  /** Changes of the config run one at a time, and the stop waits for them. */
  #inTurn<Result>(work: (parts: Parts) => Promise<Result>): Promise<Result> {
    const outcome = this.#reloading.then(async () => work(await this.#running()));
    this.#reloading = outcome.catch(() => {});
    return outcome;
  }

  async #start(): Promise<Parts | undefined> {
    const { source, clock, log, droppedLogLines } = this.#init;
    const files = await source();
    log.level = files.config.logLevel;
    log.format = files.config.logFormat;
    const plugins = new Plugins(builtIns, log);
    await plugins.check(files);

    const store = new Store(files.config.stateDirectory);
    this.#undo.push(() => store.close());
    // A disk that is already full must show now, before anything touches the firewall.
    store.save({ settings: [['started', clock.now()]] });
    const reading = readingFor(files, readEnrolment(store));
    const { config } = reading;
    for (const warning of reading.warnings) log.warn(warning);
    if (reading !== files) await plugins.check(reading);
    const rules = rulesOf(config);
    const onStoreFailure = (error: Error): void => this.#onStoreFailure(error);
    const parts: Parts = assemble({
      config,
      rules,
      clock,
      log,
      store,
      plugins,
      droppedLogLines,
      cluster: config.cluster && realCluster(config.cluster.keyFile, store, onStoreFailure),
      newId: banIds(),
      worked: compactWhenQuiet(clock),
      storeFailed: onStoreFailure,
      streamEnded: (name, exit) => {
        if (exit) this.fail(`stream ${name} has ended, and its eof setting says to exit`);
        else if (!parts.fleet && parts.streams.exhausted) this.fail('all streams have ended');
      },
    });
    const { engine, streams, saver, fleet, problems } = parts;
    const service = createService(parts);
    this.#parts = parts;
    this.#undo.push(() => saver.close());
    const socket = this.#init.socket ?? socketIn(config.runtimeDirectory);
    const control: Server = await serveControl(socket, (request) => this.#answer(service, request));
    this.#undo.push(() => control.close());
    importOriginal(store, engine, log);

    this.#undo.push(() => this.#runAll('stop', config.stop));
    const keeper = new BanKeeper({ plugins, queue: parts.queue, store, log, stopping: this.#stopping.signal });
    this.#keeper = keeper;
    this.#reloader = new Reloader(parts, keeper, source, files);
    // With the state unwritable the daemon may be down for long, and the firewall's bans are all that is left.
    this.#undo.push(() => this.#storeFailed || this.#stopPlugins(plugins, keeper));
    await this.#runAll('start', config.start, this.#signalled.signal);
    if (this.#stopping.signal.aborted) return undefined;
    const enforceLists = await prepareLists(parts, config);
    this.#undo.push(() => parts.lists?.stop());
    await enforceLists();
    await keeper.keep();
    await plugins.start(config);

    configureActions(parts);
    this.#undo.push(() => this.#finishActions(parts));
    restore(parts);
    this.#undo.push(() => parts.allowEntries.stop());
    keeper.releaseWhenRestored();
    fleet?.giveWayTo(keeper.released());
    this.#undo.push(() => parts.fleet?.stop());
    this.#undo.push(() => streams.stopSources());
    streams.configure(config.streams, rules.matchers);
    this.#undo.push(() => this.#cancelRotation?.());
    this.#scheduleRotation(parts);
    if (config.metrics)
      this.#undo.push(
        await (await import('../metrics/server.ts')).serveMetrics({ service, clock, log, problems }, config.metrics),
      );
    await streams.positioned();
    await this.#watchTokenFile(parts);
    await this.#takeWaitingBans(parts);

    const bans = [...engine.filters.values()].reduce((sum, filter) => sum + filter.bans.size, 0);
    log.info(`reaction ${version} started with ${bans} stored bans, socket ${socket}`);
    return parts;
  }

  async #running(): Promise<Parts> {
    const parts = await this.#ready;
    if (!parts || this.#stopping.signal.aborted) throw new Error('the daemon is stopping');
    return parts;
  }

  async #answer(service: Service, request: Request): Promise<unknown> {
    if (request.command === 'reload') return this.reload();
    const parts = await this.#running();
    if (isMembershipRequest(request)) return (await this.#loadMembership(parts)).answer(request);
    return dispatch(service, request);
  }

  #loadMembership(parts: Parts): Promise<DaemonMembership> {
    this.#membership ??= import('./membership.ts').then(
      ({ DaemonMembership }) =>
        new DaemonMembership({
          parts,
          reloader: this.#reloader as Reloader,
          stopping: this.#stopping.signal,
          inTurn: (work) => this.#inTurn(work),
          storeFailed: (error) => this.#onStoreFailure(error),
        }),
    );
    return this.#membership;
  }

  async #watchTokenFile(parts: Parts): Promise<void> {
    if (parts.config.cluster?.tokenFile) (await this.#loadMembership(parts)).watchTokenFile();
  }

  async #takeWaitingBans(parts: Parts): Promise<void> {
    const paths = (this.#reloader as Reloader).paths.map(waitingBansPath).filter(existsSync);
    parts.warnings.delete('waiting bans');
    for (const path of paths) {
      const failure = await (await import('./take-bans.ts')).takeBans(parts, path);
      if (!failure) continue;
      parts.log.warn(failure);
      parts.warnings.set('waiting bans', failure);
    }
  }

  #onStoreFailure(error: Error): void {
    this.#storeFailed = true;
    this.fail(error);
    this.#parts?.queue.abort();
  }

  /** One after the other, and all of them even if one fails. */
  async #runAll(key: 'start' | 'stop', commands: readonly Argv[], signal?: AbortSignal): Promise<void> {
    for (const argv of commands) {
      if (signal?.aborted) return;
      this.#init.log.info(`${key}: run ${quoteList(argv)}`);
      const { failure, output } = await runCommand(argv, { signal });
      if (!failure || signal?.aborted) continue;
      this.fail(`${key} command ${quoteList(argv)} ${failure}${output && `: ${output.replaceAll('\n', ' ')}`}`);
    }
  }

  async #stopPlugins(plugins: Plugins, keeper: BanKeeper): Promise<void> {
    await keeper.settled();
    await plugins.stop({ keepBans: !this.#plainStop });
    if (this.#plainStop) await keeper.cleanUp();
  }

  async #finishActions({ engine, queue, clock, plugins }: Parts): Promise<void> {
    await this.#keeper?.settled();
    // An `onexit` unban must not open a firewall that is to keep its bans.
    if (!this.#plainStop) plugins.keepBans();
    const done = new AbortController();
    const hurry = (): void => void sleep(clock, limits.exitDrain, done.signal).then(() => queue.hurry());
    if (this.#signalled.signal.aborted) hurry();
    this.#signalled.signal.addEventListener('abort', hurry);
    // A virtual action can trigger another filter, which may have `onexit` actions of its own.
    engine.stop();
    while (queue.busy) {
      await queue.idle();
      engine.stop();
    }
    done.abort();
  }

  #scheduleRotation(parts: Parts): void {
    const { config, clock, store, log } = parts;
    this.#cancelRotation?.();
    if (config.stateRotationInterval === null) return;
    this.#cancelRotation = clock.after(config.stateRotationInterval, () => {
      this.#scheduleRotation(parts);
      try {
        store.compact(clock.now());
      } catch (error) {
        log.error(messageOf(error));
      }
    });
  }
}
