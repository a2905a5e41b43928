/** A module that was written before a built-in type existed may provide that type. Then the module's is used. */
import type { Plugin } from './api.ts';
import type { BuiltIns } from './built-in.ts';

/** The built-ins that are left beside these modules, which are given by their names in the config, and may not be loaded yet. */
export function besideModules(builtIns: BuiltIns, modules: ReadonlyMap<string, Plugin | undefined>): BuiltIns {
  const left = [...builtIns].filter(([type, { yields, action }]) => {
    const replaces = ([name, plugin]: [string, Plugin | undefined]): boolean =>
      name === type || Object.hasOwn(Object(plugin?.[action ? 'actions' : 'streams']), type);
    return !(yields && [...modules].some(replaces));
  });
  return new Map(left);
}
