import { Engine, type Rules } from '../../engine/engine.ts';
import type { Clock } from '../../engine/ports.ts';
import type { Change } from '../../engine/records.ts';
import { type Action, commandAction, pluginAction } from '../actions/action.ts';
import { ActionQueue } from '../actions/queue.ts';
import { openKeyFile } from '../cluster/key-file.ts';
import { Membership } from '../cluster/membership.ts';
import type { Config } from '../config/config.ts';
import type { Logger } from '../log/logger.ts';
import type { Plugins } from '../plugins/plugins.ts';
import { Saver } from '../store/saver.ts';
import type { Store } from '../store/store.ts';
import { Streams } from '../streams/streams.ts';
import { banIds, filtersOf } from './compile.ts';
import { compactWhenQuiet } from './heap.ts';
import type { Parts } from './parts.ts';

export interface AssemblyInit {
  config: Config;
  rules: Rules;
  clock: Clock;
  log: Logger;
  store: Store;
  plugins: Plugins;
  droppedLogLines(): number;
  storeFailed(error: Error): void;
  streamEnded(name: string, exit: boolean): void;
}

/** Wires the parts together. Nothing runs yet. */
export function assemble(init: AssemblyInit): Parts {
  const { config, rules, clock, log, store, plugins, storeFailed: failed } = init;
  const identity = config.cluster && openKeyFile(config.cluster.keyFile);
  const worked = compactWhenQuiet(clock);
  const takeRecords = (): Iterable<Change> => {
    worked();
    return engine.takeChanges();
  };
  const saver = new Saver({ clock, store, takeRecords, failed });
  worked();
  const queue = new ActionQueue(clock, saver, log);
  const engine: Engine = new Engine(rules, {
    clock,
    self: identity?.id,
    newId: banIds(),
    output: {
      run: (step) => queue.add(step),
      changed: () => saver.changed(),
      publish: (ban) => membership?.link.publish(ban),
      withdraw: (id) => membership?.link.withdraw(id),
      shareMatch: (match) => membership?.link.shareMatch(match),
    },
  });
  const membership: Membership | undefined =
    config.cluster &&
    identity &&
    new Membership(config.cluster, { identity, clock, log, engine, store, saver, queue, failed });
  if (config.cluster) membership?.protect(config.cluster, rules.patterns);
  return {
    config,
    clock,
    log,
    store,
    saver,
    engine,
    queue,
    plugins,
    streams: new Streams({ clock, log, engine, saver, store, queue, plugins, ended: init.streamEnded }),
    membership,
    startedAt: clock.monotonic(),
    problems: new Map(),
    droppedLogLines: init.droppedLogLines,
  };
}

/** Gives the queue the actions of the config in force, whose plugins must have been started. */
export function configureActions({ config, plugins, queue, log }: Parts): void {
  const actions = filtersOf(config).flatMap((filter) =>
    filter.actions.map((action): Action => {
      const name = `${filter.name}.${action.name}`;
      if (action.run.kind === 'cmd') return commandAction(name, action, action.run, log);
      return pluginAction(name, action, ...plugins.action(action.run.type, name));
    }),
  );
  queue.configure(actions, config.concurrency);
}
