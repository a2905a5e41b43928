import { Engine, type Rules } from '../../engine/engine.ts';
import type { Clock } from '../../engine/ports.ts';
import type { Change } from '../../engine/records.ts';
import { type Action, commandAction, pluginAction } from '../actions/action.ts';
import { notifying } from '../actions/notifying.ts';
import { ActionQueue } from '../actions/queue.ts';
import { AllowEntries } from '../cluster/allow-entries.ts';
import { Fleet, type FleetInit } from '../cluster/fleet.ts';
import { filtersOf, rulesOf } from '../config/compile.ts';
import type { ClusterConfig, Config } from '../config/config.ts';
import type { Logger } from '../log/logger.ts';
import type { Plugins } from '../plugins/plugins.ts';
import { History } from '../store/history.ts';
import { Saver } from '../store/saver.ts';
import type { Store } from '../store/store.ts';
import { Streams } from '../streams/streams.ts';
import { logWouldBan } from './dry-run-log.ts';
import { realNetwork } from './network-view.ts';
import type { NetworkView } from './own-addresses.ts';
import type { Parts } from './parts.ts';
import { Protection } from './protection.ts';
import { SelfProtection } from './self-protection.ts';

export interface AssemblyInit {
  config: Config;
  rules: Rules;
  clock: Clock;
  log: Logger;
  store: Store;
  plugins: Plugins;
  /** Set exactly when the config has a `cluster`. */
  cluster?: Pick<FleetInit, 'self' | 'open'>;
  /** This machine's own, unless set. */
  network?: NetworkView;
  newId(): string;
  /** Called at each save. */
  worked(): void;
  droppedLogLines(): number;
  storeFailed(error: Error): void;
  streamEnded(name: string, exit: boolean): void;
}

/** Wires the parts together. Nothing runs yet. It does no I/O of its own, so the simulation uses it as it is. */
export function assemble(init: AssemblyInit): Parts {
  const { config, rules, clock, log, store, plugins, cluster, newId, worked, storeFailed: failed } = init;
  const takeRecords = (): Iterable<Change> => {
    worked();
    return engine.takeChanges();
  };
  const saver: Saver = new Saver({ clock, store, takeRecords, takeHistory: () => history.take(), failed });
  const history = new History({ clock, saver, engine: () => engine, fleet: () => parts.fleet });
  worked();
  const queue: ActionQueue = new ActionQueue(clock, saver, log, (step, action) => engine.stands(step, action));
  const engine: Engine = new Engine(rules, {
    clock,
    voterOf: (node) => parts.fleet?.voterOf(node) ?? node,
    isAdmin: (node) => parts.fleet?.isAdmin(node) ?? false,
    newId,
    output: {
      run: (step) => queue.add(step),
      changed: () => saver.changed(),
      publish: (ban, fromBacklog) =>
        parts.fleet && saver.afterBlock(() => parts.fleet?.bridge.publish(ban, fromBacklog)),
      clockSet: (by) => parts.fleet?.bridge.clockSet(by),
      lift: (id) => parts.fleet?.bridge.lift(id),
      shareMatch: (match) => parts.fleet?.bridge.shareMatch(match),
      get banChanged() {
        return plugins.firewalls.banChanged;
      },
      holderChanged: (change) => history.holderChanged(change),
      wouldBan: (change) => logWouldBan(log, change),
    },
  });
  plugins.firewalls.engine = engine;
  const allowEntries = new AllowEntries({
    newId,
    clock,
    log,
    store,
    saver,
    history,
    protect: (it) => protection.update('allow', it),
  });
  const protection = new Protection({
    engine,
    firewalls: plugins.firewalls,
    changed: (change) => parts.fleet?.bridge.protectionChanged(change),
  });
  const warnings = new Map<string, string>();
  const selfProtection = new SelfProtection({
    clock,
    network: init.network ?? realNetwork,
    warnings,
    found: (addresses) => protection.update('self', addresses),
  });
  const parts: Parts = {
    config,
    clock,
    log,
    store,
    saver,
    history,
    engine,
    queue,
    plugins,
    streams: new Streams({ clock, log, engine, saver, store, queue, plugins, ended: init.streamEnded }),
    fleet: undefined,
    startedAt: clock.monotonic(),
    problems: new Map(),
    warnings,
    protection,
    allowEntries,
    selfProtection,
    droppedLogLines: init.droppedLogLines,
    worked,
  };
  setFleet(parts, config.cluster && cluster && { ...cluster, config: config.cluster });
  protect(parts, rules);
  return parts;
}

/** Gives the daemon a fleet that has yet to start, or takes a closed one away. Its config must be applied in the same turn. */
export function setFleet(
  parts: Parts,
  cluster: (Pick<FleetInit, 'self' | 'open'> & { config: ClusterConfig }) | undefined,
): void {
  const protect: FleetInit['protect'] = (addresses) => parts.protection.update('peers', addresses);
  const { clock, log, engine, store, saver, queue, allowEntries, history } = parts;
  const init = { clock, log, engine, store, saver, queue, allowEntries, history, protect };
  parts.fleet = cluster && new Fleet(cluster.config, { ...init, self: cluster.self, open: cluster.open });
  engine.setSelf(cluster?.self ?? '');
}

/** Tells new patterns what is protected under the config in force. */
export function protect(
  { config, fleet, protection, selfProtection, allowEntries }: Parts,
  { patterns }: Pick<Rules, 'patterns'>,
): void {
  const peers = (config.cluster && fleet?.configure(config.cluster)) ?? [];
  const self = selfProtection.configure(config.protectSelf);
  protection.configure({ peers, self, allow: allowEntries.protections() }, patterns, config.proxies ?? []);
}

/** Gives the queue the actions of the config in force, whose plugins must have been started. */
export function configureActions(parts: Parts): void {
  const { config, plugins, queue, log } = parts;
  const actions = filtersOf(config).flatMap((filter) =>
    filter.actions.map((action): Action => {
      const name = `${filter.name}.${action.name}`;
      if (action.run.kind === 'cmd') return commandAction(name, action, action.run, log);
      const traits = plugins.actionTraits(action.run.type);
      const plain = pluginAction(name, action, plugins.action(action.run.type, name), traits);
      return traits.notifies ? notifying(plain, filter, parts) : plain;
    }),
  );
  queue.configure(actions, config.concurrency);
}

/** Brings the stored bans back, and the actions that were owed. The engine does not wait for the fleet. */
export function restore({ config, queue, engine, store, fleet, log, allowEntries, history }: Parts): void {
  queue.restore(store.jobs(), filtersOf(config));
  for (const [filter, count] of engine.restore(history.start(store))) {
    log.warn(`${count} stored bans of ${filter} get no action: the config has no such filter with those patterns`);
  }
  if (fleet) fleet.start();
  else {
    engine.releaseUnconfirmed();
    allowEntries.deletePeers();
  }
}

/** In one turn of the event loop, so that no line falls between the old filters and the new. */
export function applyConfig(parts: Parts, config: Config, handOver: ReadonlySet<string>): void {
  const { log, engine, streams, fleet } = parts;
  const rules = rulesOf(config);
  parts.config = config;
  log.level = config.logLevel;
  log.format = config.logFormat;
  configureActions(parts);
  protect(parts, rules);
  engine.reconfigure(rules, handOver);
  if (config.cluster) fleet?.bridge.reconfigure(config.cluster);
  streams.configure(config.streams, rules.matchers);
}
