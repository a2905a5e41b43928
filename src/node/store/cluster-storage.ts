import type { ClusterStorage } from '../../p2p/contract.ts';
import type { Store } from './store.ts';

/** The cluster's table in the state file. `failed` hears of a failed write before the cluster does. */
export function clusterStorage(store: Store, failed: (error: Error) => void): ClusterStorage {
  const { database } = store;
  const get = database.prepare('SELECT value FROM cluster WHERE key = ?').pluck();
  const keys = database.prepare('SELECT key FROM cluster WHERE key >= ? AND key < ? ORDER BY key').pluck();
  const put = database.prepare('INSERT OR REPLACE INTO cluster VALUES (?, ?)');
  const remove = database.prepare('DELETE FROM cluster WHERE key = ?');
  const write = database.transaction<ClusterStorage['write']>((changes) => {
    for (const [key, value] of changes) {
      if (value) put.run(key, value);
      else remove.run(key);
    }
  });
  return {
    get: (key) => store.guard(() => get.get(key) as Uint8Array | undefined),
    keys: (prefix) => store.guard(() => keys.all(prefix, `${prefix}\u{10ffff}`) as string[]),
    write(changes) {
      try {
        store.guard(() => write(changes));
      } catch (error) {
        failed(error as Error);
        throw error;
      }
    },
  };
}
