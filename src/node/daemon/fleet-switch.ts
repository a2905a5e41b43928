import { existsSync, rmSync } from 'node:fs';
import type { Cluster } from '../../p2p/cluster.ts';
import { generateKey, readKey } from '../../p2p/identity.ts';
import { listenAddresses } from '../../p2p/libp2p/listening.ts';
import { MEMBERSHIP_PREFIX } from '../../p2p/net/membership-port.ts';
import { type Enrolment, enrolmentSettings, readEnrolment } from '../cluster/enrolment.ts';
import { createKeyFile, openKeyFile } from '../cluster/key-file.ts';
import type { Table } from '../cluster/trial.ts';
import type { ClusterConfig } from '../config/config.ts';
import { messageOf } from '../log/escape.ts';
import { prefixed } from '../log/logger.ts';
import type { FleetSwitching } from '../service/membership.ts';
import { setFleet } from './assemble.ts';
import type { Parts } from './parts.ts';
import { realCluster } from './real-cluster.ts';
import type { Reloader } from './reload.ts';

export interface FleetSwitchInit {
  parts: Parts;
  reloader: Reloader;
  /** Runs work that must not overlap a reload or the daemon's stop. */
  inTurn<Result>(work: () => Promise<Result>): Promise<Result>;
  storeFailed(error: Error): void;
}

/** Turns a running daemon into a node of a fleet, and back. */
export class FleetSwitch implements FleetSwitching {
  /** A key that is not on disk yet. A join whose answer was lost must be repeated with the same one. */
  #newKey: string | undefined;

  constructor(private readonly init: FleetSwitchInit) {}

  enrolment(): Enrolment | undefined {
    return readEnrolment(this.init.parts.store);
  }

  clusterConfig(enrolment: Enrolment): ClusterConfig {
    return this.init.reloader.configFor(enrolment).cluster as ClusterConfig;
  }

  async enrol<Result>(enrolment: Enrolment, work: (cluster: Cluster) => Promise<Result>): Promise<Result> {
    const { parts, reloader } = this.init;
    await reloader.check(enrolment);
    const config = this.clusterConfig(enrolment);
    if (!parts.fleet) {
      await listenAddresses(config.listen).catch((error) => {
        throw new Error(`${messageOf(error)}. Give --address with another port, or set cluster.listen and restart.`);
      });
    }
    const key = existsSync(config.keyFile) ? undefined : (this.#newKey ?? generateKey());
    this.#newKey = key;
    const identity = key === undefined ? openKeyFile(config.keyFile) : readKey(key);
    const { onTrial } = await import('../cluster/trial.ts');
    const log = prefixed(parts.log, 'cluster');
    const { result, table } = await onTrial({ config, identity, clock: parts.clock, log }, work);
    await this.#reopen(enrolment, table, () => key && createKeyFile(config.keyFile, key));
    this.#newKey = undefined;
    return result;
  }

  isStored(fleet: string): boolean {
    return this.init.parts.store.clusterKeys(`${MEMBERSHIP_PREFIX}${fleet}/`).length > 0;
  }

  async keep(enrolment: Enrolment | undefined): Promise<void> {
    const { parts, inTurn } = this.init;
    await inTurn(async () => parts.store.save({ settings: enrolmentSettings(enrolment) }));
  }

  async forget({ dropKey }: { dropKey: boolean }): Promise<void> {
    const keyFile = this.init.parts.config.cluster?.keyFile;
    await this.#reopen(undefined, new Map(), () => dropKey && keyFile && rmSync(keyFile, { force: true }));
  }

  /** Closes the cluster that runs, and opens the one that the config and this enrolment make, if they make one. */
  async #reopen(enrolment: Enrolment | undefined, table: Table, changeKey: () => unknown): Promise<void> {
    const { parts, reloader, inTurn, storeFailed } = this.init;
    const { store } = parts;
    const open = (config: ClusterConfig | undefined): void => {
      setFleet(parts, config && { config, ...realCluster(config.keyFile, store, storeFailed) });
      parts.fleet?.start();
    };
    await inTurn(async () => {
      const old = parts.fleet;
      await old?.close();
      try {
        await reloader.enrol(enrolment, (config) => {
          changeKey();
          // What the old cluster has left to be saved must not land on top of what follows.
          parts.saver.save();
          store.save({
            settings: [...enrolmentSettings(enrolment), ['roster', []], ['peer addresses', []]],
            cluster: [...store.clusterKeys('').map((key) => [key, undefined] as const), ...table],
          });
          open(config.cluster);
        });
      } catch (error) {
        if (parts.fleet === old) open(parts.config.cluster);
        throw error;
      }
    });
    await parts.fleet?.started();
  }
}
