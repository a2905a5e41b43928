import { builtIns } from '../builtin/built-ins.ts';
import type { LoadedConfig } from '../config/load.ts';

/** Reads the config that `-c` names. The schema and the parsers are loaded only by the commands that get this far. */
export async function readConfig(path: string, types = builtIns): Promise<LoadedConfig> {
  return (await import('../config/load.ts')).loadConfig(path, types);
}

/**
 * The same for the commands that load plugins. A built-in gives its actions defaults, such as a webhook's `oneshot`, so
 * a config in which a module turns out to replace it is read again without it.
 */
export async function readConfigWithModules(path: string): Promise<LoadedConfig> {
  const loaded = await readConfig(path);
  const { plugins, streams } = loaded.config;
  const actions = streams.flatMap(({ filters }) => filters.flatMap((filter) => filter.actions));
  const mayBeReplaced = actions.some(({ run }) => run.kind === 'plugin' && builtIns.get(run.type)?.yields);
  if (plugins.length === 0 || !mayBeReplaced) return loaded;
  const { Plugins } = await import('../plugins/plugins.ts');
  const left = await new Plugins(builtIns, { debug() {}, info() {}, warn() {}, error() {} }).load(loaded);
  return left.size === builtIns.size ? loaded : readConfig(path, left);
}
