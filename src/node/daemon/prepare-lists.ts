import type { Config } from '../config/config.ts';
import type { Parts } from './parts.ts';

/** Reads the stored copies and files of a config's lists, and returns what puts them in force. */
export async function prepareLists(parts: Parts, config: Config): Promise<() => Promise<void>> {
  if (config.lists && !parts.lists) {
    const { Lists } = await import('../lists/lists.ts');
    const { StoredCopies } = await import('../lists/stored-copies.ts');
    const { clock, log, plugins, protection, worked } = parts;
    const copies = new StoredCopies(config.stateDirectory);
    parts.lists = new Lists({
      clock,
      log,
      copies,
      firewalls: plugins.firewalls,
      protection,
      worked,
      random: Math.random,
    });
  }
  return parts.lists?.prepare(config) ?? (async () => {});
}
