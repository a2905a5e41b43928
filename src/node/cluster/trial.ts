import type { Cluster } from '../../p2p/cluster.ts';
import type { ClusterListener, ClusterStorage, Log } from '../../p2p/contract.ts';
import { type OpenInit, openCluster } from './open.ts';

/** The rows of the cluster's table. */
export type Table = ReadonlyMap<string, Uint8Array>;

const nothing = (): void => {};
const deaf: ClusterListener = {
  hold: nothing,
  release: nothing,
  pardon: nothing,
  matches: nothing,
  addresses: nothing,
};

/**
 * Runs the first `invite` or `join` on a cluster that lives in memory, does not listen, and is not heard by the engine.
 * If that fails, nothing is left of it. If it works, its table becomes this node's.
 */
export async function onTrial<Result>(
  init: Omit<OpenInit, 'storage' | 'listener'>,
  work: (cluster: Cluster) => Promise<Result>,
): Promise<{ result: Result; table: Table }> {
  const table = new Map<string, Uint8Array>();
  const storage: ClusterStorage = {
    get: (key) => table.get(key),
    keys: (prefix) => [...table.keys()].filter((key) => key.startsWith(prefix)).sort(),
    write(changes) {
      for (const [key, value] of changes) {
        if (value) table.set(key, Uint8Array.from(value));
        else table.delete(key);
      }
    },
  };
  // The command reports the outcome, and the real cluster logs the rest again.
  const debug = (message: string): void => init.log.debug(message);
  const log: Log = { debug, info: debug, warn: debug, error: debug };
  const cluster = await openCluster({ ...init, log, storage, listener: deaf });
  try {
    await cluster.load();
    return { result: await work(cluster), table };
  } finally {
    await cluster.stop();
  }
}
