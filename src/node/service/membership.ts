import type { Cluster } from '../../p2p/cluster.ts';
import type { Trust } from '../../p2p/contract.ts';
import { type Identity, readKey } from '../../p2p/identity.ts';
import {
  type Invitation,
  type InviteStatus,
  type Joined,
  MembershipError,
  type Removal,
} from '../../p2p/membership/operations.ts';
import { decodeToken } from '../../p2p/membership/token.ts';
import type { Enrolment } from '../cluster/enrolment.ts';
import type { Fleet } from '../cluster/fleet.ts';
import {
  checkAddress,
  guessAddress,
  guessName,
  isForeign,
  listenFor,
  type Machine,
  portOf,
} from '../cluster/guesses.ts';
import { RootKeyFile } from '../cluster/root-key.ts';
import type { ClusterConfig, Config } from '../config/config.ts';
import { defaultClusterName } from '../config/paths.ts';
import { limits } from '../limits.ts';
import { messageOf, quote } from '../log/escape.ts';
import type { Log } from '../plugin-api/api.ts';

/** How a running daemon changes what it is a node of. */
export interface FleetSwitching {
  enrolment(): Enrolment | undefined;
  /** The `cluster` that this node would have. */
  clusterConfig(enrolment: Enrolment): ClusterConfig;
  /** Does the work on a new cluster, which becomes this node's only if the work succeeds. */
  enrol<Result>(enrolment: Enrolment, work: (cluster: Cluster) => Promise<Result>): Promise<Result>;
  /** Whether the state file has records of this fleet. */
  isStored(fleet: string): boolean;
  /** Stores the enrolment, and leaves the running cluster as it is. */
  keep(enrolment: Enrolment | undefined): Promise<void>;
  /** Deletes the enrolment and all that the cluster has stored. */
  forget(options: { dropKey: boolean }): Promise<void>;
}

export interface MembershipNeeds {
  /** Both change while the daemon runs. */
  daemon: { readonly config: Config; readonly fleet: Fleet | undefined };
  switching: FleetSwitching;
  machine: Machine;
  log: Log;
  stopping: AbortSignal;
}

/** This node, as `--name` and `--address` give it. */
interface Self {
  name?: string | undefined;
  address?: string | undefined;
}

/** `port` is the one that this node listens on. `rootKeyFile` is set for as long as that key is on this server. */
export type InviteAnswer = Invitation & { port: number; rootKeyFile: string | undefined };
export type JoinAnswer = Joined & { cluster: string; id: string; port: number; behindNat: boolean; wasMember: boolean };
/** `ended` has the first few of the node's manual bans and allow entries, and `endedCount` counts them all. */
export type RemoveAnswer = Removal & { ended: { kind: 'ban' | 'allow'; target: string }[]; endedCount: number };

export interface LeaveAnswer {
  cluster: string;
  name: string;
  wasRemoved: boolean;
  wasLastAdmin: boolean;
  standalone: boolean;
  tokenFile: string | undefined;
}

const NO_FLEET = 'this node is in no fleet: "reaction invite" starts one, and "reaction join" enters one';

/** `invite`, `join`, `remove`, `promote` and `leave`. They run one at a time. */
export class Membership {
  readonly #needs: MembershipNeeds;
  readonly #rootKey: RootKeyFile;
  #latest: Promise<unknown> = Promise.resolve();

  constructor(needs: MembershipNeeds) {
    this.#needs = needs;
    this.#rootKey = new RootKeyFile(needs.daemon.config.stateDirectory);
  }

  invite(request: Self & { reusable?: boolean; expiresMs?: number; trust?: Trust }): Promise<InviteAnswer> {
    return this.#inTurn(async () => {
      const { daemon, switching, machine, log } = this.#needs;
      let newFleet: string | undefined;
      const saveRootKey = (text: string): void => {
        newFleet = this.#rootKey.save(text);
      };
      const invitation = await this.#onCluster(daemon.config.cluster?.name, request, async (cluster, config) => {
        let { name, address } = request;
        if (cluster.standing() === 'none') {
          const listed = this.#listed(config);
          name ??= listed?.name ?? guessName(machine);
          address ??= listed?.address ?? guessAddress(config.listen, machine);
          if (!address) throw new Error('this machine has no address that others could dial: give --address HOST:PORT');
        }
        return (await cluster.membership()).invite({ ...request, name, address, saveRootKey });
      }).catch((error) => {
        // The key is written first, so that no fleet is ever without one. Left behind, it would pass for the real one.
        if (newFleet && !switching.isStored(newFleet)) this.#rootKey.discard(newFleet);
        throw error;
      });
      const { invite, founded, name, address } = invitation;
      if (founded) log.info(`made a fleet, whose first admin is this node, ${name} at ${address}`);
      log.info(`made the ${invite.reusable ? 'reusable' : 'single-use'} token ${invite.id}`);
      const rootKeyFile = this.#rootKey.find((await this.#cluster()).fleet())?.path;
      return { ...invitation, port: this.#port(), rootKeyFile };
    });
  }

  async invites(): Promise<InviteStatus[]> {
    return (await (await this.#cluster()).membership()).invites();
  }

  cancel({ id, evict }: { id: string; evict?: boolean }): Promise<{ evicted: string[] }> {
    return this.#inTurn(async () => {
      const evicted = (await (await this.#cluster()).membership()).cancel(id, { evict });
      return { evicted };
    });
  }

  join(request: Self & { token: string }): Promise<JoinAnswer> {
    return this.#inTurn(async () => {
      const { daemon, machine, log } = this.#needs;
      const { token } = request;
      const name = clusterOf(token);
      const wasMember = (await daemon.fleet?.loaded())?.standing() === 'member';
      const joined = await this.#onCluster(name, request, async (cluster, config) => {
        const listed = this.#listed(config);
        // The admin sees the address better than this node could guess it, unless it listens on just one.
        const self = {
          name: request.name ?? listed?.name ?? guessName(machine),
          address:
            request.address ?? listed?.address ?? guessAddress(config.listen, { ...machine, interfaces: () => [] }),
        };
        return (await cluster.membership()).join({ token, ...self, port: portOf(config.listen) }).catch((error) => {
          if (!(error instanceof MembershipError) || error.kind !== 'removed') throw error;
          const cure =
            daemon.fleet && cluster.standing() === 'removed' ? 'run "reaction leave"' : `delete ${config.keyFile}`;
          const restart = daemon.fleet && cluster.standing() !== 'removed' ? ', restart' : '';
          throw new MembershipError('removed', `${error.message}\nFor a new key, ${cure}${restart}, and join again.`);
        });
      });
      if (!wasMember) log.info(`${joined.admin} has admitted this node as ${joined.name}`);
      const behindNat = joined.address !== undefined && !request.address && isForeign(joined.address, machine);
      return { ...joined, cluster: name, id: daemon.fleet?.self ?? '', port: this.#port(), behindNat, wasMember };
    });
  }

  /** For `token_file`, where nobody is there to choose another name. An autoscaler hands host names out again. */
  async joinUnattended(token: string): Promise<void> {
    const { daemon, machine } = this.#needs;
    await this.join({ token }).catch((error) => {
      if (!(error instanceof MembershipError) || error.kind !== 'name') throw error;
      return this.join({ token, name: `${guessName(machine)}-${daemon.fleet?.self.slice(-6)}` });
    });
  }

  remove(request: { name: string; keepBans?: boolean; rootKey?: string; restore?: string[] }): Promise<RemoveAnswer> {
    const { name, keepBans, rootKey, restore } = request;
    return this.#inTurn(async () => {
      const cluster = await this.#cluster();
      const operations = await cluster.membership();
      const { fleet } = this.#needs.daemon;
      const named = cluster.roster().filter((entry) => entry.id === name || entry.name === name);
      const node = named.find(({ former }) => !former) ?? named[0];
      const ended = (node && !keepBans && fleet?.bridge.entriesOf(node.id)) || [];
      // Unless it is asked for, the root key serves only to revoke another node that is an admin, or may have been one.
      const useRoot = rootKey !== undefined || !node || node.former || (node.admin && node.id !== fleet?.self);
      const key = useRoot ? this.#rootKeyOf(cluster, rootKey) : undefined;
      const removal = operations.remove(name, { keepBans, restore, rootKey: key });
      return { ...removal, ended: ended.slice(0, limits.listedEntries), endedCount: ended.length };
    });
  }

  promote({ name, rootKey }: { name: string; rootKey?: string }): Promise<{ name: string }> {
    return this.#inTurn(async () => {
      const cluster = await this.#cluster();
      const key = this.#rootKeyOf(cluster, rootKey);
      if (!key) throw new Error('only the root key makes an admin: give --root-key FILE, which the first invite wrote');
      (await cluster.membership()).promote(name, key);
      return { name };
    });
  }

  leave(): Promise<LeaveAnswer> {
    return this.#inTurn(async () => {
      const { daemon, switching, log } = this.#needs;
      const { fleet } = daemon;
      const config = daemon.config.cluster;
      // A cluster that cannot load can still be left.
      const cluster = await fleet?.loaded().catch(() => undefined);
      const standing = cluster?.standing() ?? 'none';
      if (!fleet || !config || (standing === 'none' && !switching.enrolment())) {
        throw new Error(config?.peers.length ? 'this node has joined no fleet: its peers are in its config' : NO_FLEET);
      }
      const [name, wasRemoved] = [fleet.nameOf(null), standing === 'removed'];
      const admins = cluster?.roster().filter(({ admin, former }) => admin && !former) ?? [];
      const wasLastAdmin = admins.length === 1 && admins[0]?.id === fleet.self;
      if (cluster && standing !== 'none') (await cluster.membership()).leave();
      if (config.peers.length > 0 && !wasRemoved) await switching.keep(undefined);
      else await switching.forget({ dropKey: wasRemoved });
      log.info(`left the fleet "${config.name}"`);
      const tokenFile = daemon.config.cluster?.tokenFile;
      return { cluster: config.name, name, wasRemoved, wasLastAdmin, standalone: !daemon.fleet, tokenFile };
    });
  }

  /** Does the work on the running cluster if that has this name, or else on a new one. */
  async #onCluster<Result>(
    name = defaultClusterName,
    { address }: Self,
    work: (cluster: Cluster, config: ClusterConfig) => Promise<Result>,
  ): Promise<Result> {
    const { daemon, switching, machine } = this.#needs;
    if (address !== undefined) checkAddress(address);
    const { fleet, config } = daemon;
    const running = await fleet?.listening();
    if (running && config.cluster?.name === name) {
      const result = await work(running, config.cluster);
      if (!switching.enrolment()) await switching.keep({ name, listen: [] });
      return result;
    }
    if (running && running.standing() !== 'none') {
      throw new MembershipError('other-fleet', 'this node is already in another fleet: run "reaction leave" first');
    }
    const enrolment = { name, listen: running ? [] : listenFor(address, machine) };
    const wanted = switching.clusterConfig(enrolment);
    if (wanted.name !== name || (running && wanted.peers.length > 0)) {
      const names = `the token is for the cluster ${quote(name)}, and this node is in ${quote(config.cluster?.name ?? wanted.name)}`;
      throw new MembershipError('other-fleet', `${names}: change cluster.name in its config, and restart it`);
    }
    return switching.enrol(enrolment, (cluster) => work(cluster, wanted));
  }

  async #cluster(): Promise<Cluster> {
    const cluster = await this.#needs.daemon.fleet?.loaded();
    if (!cluster || cluster.standing() === 'none') throw new Error(NO_FLEET);
    return cluster;
  }

  /** This node's own entry in the config's `peers`. */
  #listed({ peers }: ClusterConfig): Self | undefined {
    return peers.find(({ id }) => id === this.#needs.daemon.fleet?.self);
  }

  #port(): number {
    return portOf(this.#needs.daemon.config.cluster?.listen ?? []);
  }

  /** The one that was given, or else the one that is still on this server. */
  #rootKeyOf(cluster: Cluster, text: string | undefined): Identity | undefined {
    if (text === undefined) return this.#rootKey.find(cluster.fleet())?.key;
    try {
      return readKey(text);
    } catch {
      throw new Error(
        'the file of --root-key is damaged, or is no key: it must be the one that the first invite wrote',
      );
    }
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const outcome = this.#latest.then(() => {
      if (this.#needs.stopping.aborted) throw new Error('the daemon is stopping');
      return work();
    });
    this.#latest = outcome.catch(() => {});
    return outcome;
  }
}

function clusterOf(token: string): string {
  try {
    return decodeToken(token).cluster;
  } catch (error) {
    throw new MembershipError('token', messageOf(error));
  }
}
