import { covers } from '../../engine/match/network.ts';
import { ask } from '../control/client.ts';
import { findAdministrator } from '../init/administrator.ts';
import { thisMachine } from '../init/machine.ts';

/** The first of these targets whose ban would cut off the SSH connection that this process runs in, and its client. */
export async function findLockOut<Entry extends { target: string }>(
  socket: string,
  entries: readonly Entry[],
): Promise<{ covering: Entry; client: string } | undefined> {
  const client = findAdministrator(thisMachine());
  const covering =
    client && entries.find(({ target }) => target === client || (target.includes('/') && covers(target, client)));
  if (!covering) return undefined;
  // The firewall lets a protected address through, but it cannot know which addresses a regex means.
  const { ignored } = await ask(socket, { command: 'why', value: client });
  if (ignored.some(({ pattern, rule }) => pattern === 'ip' && !rule.startsWith('ignoreregex'))) return undefined;
  return { covering, client };
}
