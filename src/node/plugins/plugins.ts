import { join } from 'node:path';
import { filtersOf } from '../config/compile.ts';
import type { Config, PluginConfig } from '../config/config.ts';
import { ConfigError, type Problem } from '../config/problem.ts';
import type { Key } from '../config/tree.ts';
import { messageOf } from '../log/escape.ts';
import { prefixed } from '../log/logger.ts';
import type {
  ActionType,
  ActionUse,
  Log,
  OptionProblem,
  Plugin,
  PluginFactory,
  StreamType,
  StreamUse,
  Uses,
} from '../plugin-api/api.ts';
import type { ActionTraits, BuiltIns, StreamTraits } from '../plugin-api/built-in.ts';
import { besideModules } from '../plugin-api/replaced-built-ins.ts';
import { Firewalls } from './firewalls.ts';
import { cleanKernel, kernelFirewalls } from './kernel-firewalls.ts';
import { importPlugin } from './module.ts';

type Kind = 'actions' | 'streams';
type Use = OptionProblem['use'];

/** A config, and the way from one of its keys to a file and line. */
export interface LocatedConfig {
  config: Config;
  locate(path: (string | number)[]): string;
}

/** The loaded plugins of one daemon. They last across reloads. */
export class Plugins {
  readonly firewalls = new Firewalls();
  readonly #plugins = new Map<string, Plugin>();
  /** The uses that each was last started with. */
  readonly #started = new Map<string, Uses>();

  constructor(
    private builtIns: BuiltIns,
    private readonly log: Log,
  ) {}

  /** Loads what a config needs, and gives the built-ins that none of its modules replaces. Throws a `ConfigError`. */
  async load({ config, locate }: LocatedConfig): Promise<BuiltIns> {
    const types = listOf(usesOf(config)).map(({ type }) => type);
    const loadBuiltIns = async (yielding: boolean): Promise<void> => {
      for (const type of types) {
        const builtIn = this.builtIns.get(type);
        if (builtIn && Boolean(builtIn.yields) === yielding)
          await this.#load(type, config, async () => (await builtIn.load()).default);
      }
    };
    await loadBuiltIns(false);
    const problems: Problem[] = [];
    for (const module of config.plugins) {
      await this.#load(module.name, config, () => importPlugin(module), module).catch((error) => {
        const message = `cannot load plugin ${module.path}: ${messageOf(error)}`;
        problems.push({ place: locate(['plugins', module.name, 'path']), message });
      });
    }
    if (problems.length > 0) throw new ConfigError(problems);
    this.builtIns = besideModules(
      this.builtIns,
      new Map(config.plugins.map(({ name }) => [name, this.#plugins.get(name)])),
    );
    await loadBuiltIns(true);
    return this.builtIns;
  }

  /** Loads what a config needs and has it check its options, with no side effects. Throws a `ConfigError`. */
  async check({ config, locate }: LocatedConfig): Promise<void> {
    const problems: Problem[] = [];
    const uses = usesOf(config);
    await this.load({ config, locate });

    for (const kind of ['actions', 'streams'] as const) {
      for (const use of uses[kind]) {
        const providers = this.#providers(kind, use.type);
        if (providers.length === 1) continue;
        const provided = [...this.#plugins.values()].flatMap((plugin) => Object.keys(plugin[kind] ?? {}));
        const message =
          providers.length > 1
            ? `type "${use.type}" is provided by more than one plugin: ${providers.join(', ')}`
            : `no plugin provides type "${use.type}" for ${kind}; they provide: ${provided.join(', ') || 'none'}`;
        problems.push({ place: locate([...pathOf(use), 'type']), message });
      }
    }
    for (const plugin of this.#plugins.values()) {
      for (const { use, option, message } of plugin.check?.(usesFor(plugin, uses)) ?? []) {
        problems.push({ place: locate([...pathOf(use), 'options', ...(option ? [option] : [])]), message });
      }
    }
    if (problems.length > 0) throw new ConfigError(problems);
  }

  /** Starts the plugins of a checked config, and tells those that run of changed uses. Returns the uses it gave. */
  async start(config: Config): Promise<ActionUse[]> {
    const all = usesOf(config);
    const given: ActionUse[] = [];
    // Those not yet started go first: they are the likeliest to fail, and then the others are still undisturbed.
    const order = [...this.#plugins].sort(([a], [b]) => Number(this.#started.has(a)) - Number(this.#started.has(b)));
    for (const [name, plugin] of order) {
      const uses = usesFor(plugin, all);
      const unused = this.builtIns.has(name) && !this.#started.has(name) && listOf(uses).length === 0;
      if (unused || JSON.stringify(uses) === JSON.stringify(this.#started.get(name))) continue;
      try {
        await plugin.start?.(uses);
      } catch (error) {
        throw new Error(`${name}: ${messageOf(error)}`);
      }
      this.#started.set(name, uses);
      given.push(...uses.actions);
    }
    await this.firewalls.attach([...this.#started.keys()].map((name) => this.#plugins.get(name) as Plugin));
    return given;
  }

  /** Until `bansRestored`, the plugins that are able to keep in force all that is in force. */
  keepBans(): void {
    const keepers = [...this.#plugins.values()].filter((plugin) => plugin.keepBans);
    for (const plugin of keepers) plugin.keepBans?.({ alone: keepers.length === 1 });
  }

  /** Whether the plugin behind a type of action is one of those. */
  keepsBans(type: string): boolean {
    for (const plugin of this.#plugins.values()) if (plugin.keepBans && provides(plugin, 'actions', type)) return true;
    return false;
  }

  bansRestored(): Promise<void> {
    return this.#callEach([...this.#plugins.keys()], 'let go of its old bans', (plugin) => plugin.bansRestored?.());
  }

  /** The types that ban in the kernel: those that some config has named, and those that the started one names. */
  kernelFirewalls(): { loaded: string[]; used: string[] } {
    const loaded = kernelFirewalls(this.builtIns).filter((type) => this.#plugins.has(type));
    const isUsed = (uses: Uses | undefined) => uses !== undefined && listOf(uses).length > 0;
    return { loaded, used: loaded.filter((type) => isUsed(this.#started.get(type))) };
  }

  /** Takes out of the kernel what an earlier run has left with those of these types that this one has not started. */
  cleanUnused(types: readonly string[]): Promise<void> {
    const unused = types.filter((type) => !this.#started.has(type));
    return cleanKernel(this.builtIns, unused, this.log);
  }

  stop(exit = { keepBans: false }): Promise<void> {
    const names = [...this.#started.keys()].reverse();
    return this.#callEach(names, 'stop', (plugin) => plugin.stop?.(exit));
  }

  /** Calls them all, and then throws if any failed. */
  async #callEach(names: string[], what: string, call: (plugin: Plugin) => unknown): Promise<void> {
    const failures: string[] = [];
    for (const name of names) {
      try {
        await call(this.#plugins.get(name) as Plugin);
      } catch (error) {
        failures.push(`${name}: could not ${what}: ${messageOf(error)}`);
      }
    }
    if (failures.length > 0) throw new Error(failures.join('\n'));
  }

  /** The function behind an action of the started config, and the very use that its plugin was given. */
  action(type: string, name: string): [ActionType, ActionUse] {
    const [plugin, uses] = this.#running('actions', type);
    const use = uses.actions.find(({ stream, filter, action }) => `${stream}.${filter}.${action}` === name);
    return [plugin.actions?.[type] as ActionType, use as ActionUse];
  }

  stream(type: string, name: string): [StreamType, StreamUse] {
    const [plugin, uses] = this.#running('streams', type);
    return [plugin.streams?.[type] as StreamType, uses.streams.find(({ stream }) => stream === name) as StreamUse];
  }

  /** A module's types have none. */
  actionTraits(type: string): ActionTraits {
    return this.builtIns.get(type)?.action ?? {};
  }

  streamTraits(type: string): StreamTraits {
    return this.builtIns.get(type)?.stream ?? {};
  }

  /** With `local`, those of a type that only notifies are warnings, since this node still protects itself. */
  problems(local = false): string[] {
    return this.#ask('problems', (name) => !local || !this.actionTraits(name).notifies);
  }

  warnings(local = false): string[] {
    const demoted = this.#ask('problems', (name) => local && this.actionTraits(name).notifies === true);
    return [...demoted, ...this.#ask('warnings', () => true)];
  }

  #ask(what: 'problems' | 'warnings', chosen: (name: string) => boolean): string[] {
    return [...this.#started.keys()].filter(chosen).flatMap((name) => {
      try {
        return (this.#plugins.get(name)?.[what]?.() ?? []).map((sentence) => `${name}: ${sentence}`);
      } catch (error) {
        return [`${name}: ${messageOf(error)}`];
      }
    });
  }

  async #load(name: string, config: Config, load: () => Promise<PluginFactory>, module?: PluginConfig): Promise<void> {
    if (this.#plugins.has(name)) return;
    const factory = await load();
    const plugin = await factory({
      options: module?.options ?? {},
      dataDirectory: join(config.stateDirectory, 'plugin_data', name),
      log: prefixed(this.log, name),
    });
    if (typeof plugin !== 'object' || plugin === null) throw new Error('its default export did not return a plugin');
    this.#plugins.set(name, plugin);
  }

  #providers(kind: Kind, type: string): string[] {
    return [...this.#plugins].filter(([, plugin]) => provides(plugin, kind, type)).map(([name]) => name);
  }

  #running(kind: Kind, type: string): [Plugin, Uses] {
    const [name = ''] = this.#providers(kind, type);
    return [this.#plugins.get(name) as Plugin, this.#started.get(name) as Uses];
  }
}

function provides(plugin: Plugin, kind: Kind, type: string): boolean {
  return Object.hasOwn(plugin[kind] ?? {}, type);
}

function usesFor(plugin: Plugin, { actions, streams, firewalls = [] }: Uses): Uses {
  const own = firewalls.filter((use) => provides(plugin, 'actions', use.type));
  return {
    actions: actions.filter((use) => provides(plugin, 'actions', use.type)),
    streams: streams.filter((use) => provides(plugin, 'streams', use.type)),
    ...(own.length > 0 && { firewalls: own }),
  };
}

function listOf({ actions, streams, firewalls = [] }: Uses): Use[] {
  return [...actions, ...streams, ...firewalls];
}

/** Where in the config a use was written, if that is not under `actions`, as for those that `ban` stands for. */
const places = new WeakMap<Use, Key[]>();

function usesOf(config: Config): Uses {
  const uses: Uses = { actions: [], streams: [] };
  for (const { name: stream, source } of config.streams) {
    if (source.kind === 'plugin') uses.streams.push({ type: source.type, stream, options: source.options });
  }
  for (const { name, patterns, unprotected, actions } of filtersOf(config)) {
    const [stream = '', ...rest] = name.split('.');
    const filter = rest.join('.');
    for (const { name: action, run, after, writtenAt } of actions) {
      if (run.kind !== 'plugin') continue;
      const use = {
        type: run.type,
        stream,
        filter,
        action,
        options: run.options,
        patterns,
        after,
        ...(unprotected && { unprotected }),
      };
      if (writtenAt) places.set(use, writtenAt);
      uses.actions.push(use);
    }
  }
  uses.firewalls = config.firewalls?.map(({ type, options, writtenAt }) => {
    const use = { type, options };
    places.set(use, writtenAt);
    return use;
  });
  return uses;
}

function pathOf(use: Use): Key[] {
  const written = places.get(use);
  if (written || !('stream' in use)) return written ?? [];
  return ['streams', use.stream, ...('action' in use ? ['filters', use.filter, 'actions', use.action] : [])];
}
