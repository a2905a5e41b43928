import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { loadAutomerge } from '../../p2p/automerge.ts';
import { Cluster } from '../../p2p/cluster.ts';
import type { Clock, ClusterListener, ClusterStorage, Log } from '../../p2p/contract.ts';
import type { Identity } from '../../p2p/identity.ts';
import { createTransport } from '../../p2p/libp2p/transport.ts';
import type { ClusterConfig } from '../config/config.ts';
import { version } from '../version.ts';

export interface OpenInit {
  config: ClusterConfig;
  identity: Identity;
  clock: Clock;
  log: Log;
  storage: ClusterStorage;
  listener: ClusterListener;
}

/** The one way in to libp2p and Automerge. It is imported on demand, so a standalone node loads neither. */
export async function openCluster({ config, ...init }: OpenInit): Promise<Cluster> {
  await loadAutomerge(await readFile(createRequire(import.meta.url).resolve('@automerge/automerge/automerge.wasm')));
  const { identity, log, clock } = init;
  const transport = createTransport({ identity, listen: config.listen, log, clock });
  return new Cluster({ ...init, settings: config, version, transport, randomBytes });
}
