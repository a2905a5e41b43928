import { assemble, type Components } from './assembly.ts';
import type { Context } from './context.ts';
import type {
  Clock,
  ClusterListener,
  ClusterSettings,
  ClusterStorage,
  Log,
  PeerStatus,
  RosterEntry,
  SharedBan,
  SharedMatch,
  SharedPardon,
  Standing,
} from './contract.ts';
import type { Identity } from './identity.ts';
import { CATCH_UP } from './limits.ts';
import type { MembershipOperations } from './membership/operations.ts';
import type { NodeLinks } from './net/link-status.ts';
import { Roster } from './roster.ts';
import { RosterKeeper } from './roster-keeper.ts';
import { expireDocuments } from './set/expiry.ts';
import type { BanName, OriginBan } from './set/lifting.ts';
import { loadReplica } from './set/loading.ts';
import { ShutdownGuard } from './shutdown-guard.ts';
import type { Transport } from './transport.ts';
import { isBan } from './wire/records.ts';
import { messageOf } from './wire/refusal.ts';
import { Signer } from './wire/signer.ts';

export interface ClusterInit {
  settings: ClusterSettings;
  identity: Identity;
  version: string;
  clock: Clock;
  storage: ClusterStorage;
  transport: Transport;
  listener: ClusterListener;
  log: Log;
  randomBytes(length: number): Uint8Array;
}

export interface LiftResult {
  lifted: OriginBan[];
  /** What this node's own trust does not let it lift. */
  refused: OriginBan[];
  /** Resolves as soon as it can, with the names of the listed peers that have not got the lift yet. */
  confirm(timeoutMs: number): Promise<string[]>;
}

/** One node's part in the fleet: its copy of the ban set, and the links that keep that copy in step. */
export class Cluster {
  readonly #context: Context;
  readonly #guard: ShutdownGuard;
  readonly #transport: Transport;
  readonly #components: Components;
  readonly #keeper: RosterKeeper;
  /** What was published while the store was being read, which may turn out to be there already. */
  #early: Map<string, SharedBan> | undefined = new Map();
  #leaving: Promise<void> | undefined;

  constructor(init: ClusterInit) {
    const { settings, identity, version, log } = init;
    this.#guard = new ShutdownGuard(init.clock, init.storage, log);
    this.#transport = init.transport;
    const { clock, storage, health } = this.#guard;
    const randomHex = (bytes: number): string => Buffer.from(init.randomBytes(bytes)).toString('hex');
    const run = randomHex(8);
    const roster = new Roster(identity.id, settings.peers);
    const signer = new Signer(identity, settings.name, run);
    const cluster = settings.name;
    this.#context = {
      self: identity.id,
      run,
      cluster,
      version,
      clock,
      storage,
      log,
      health,
      roster,
      signer,
      randomHex,
    };
    this.#components = assemble(this.#context, this.#guard, init.transport, init.listener);
    this.#keeper = new RosterKeeper(
      this.#context,
      {
        components: this.#components,
        identity,
        listener: init.listener,
        write: (change) => this.#write(change),
        onStop: (callback) => this.#guard.onStop(callback),
      },
      settings.peers,
    );
    this.#guard.onStop(() => {
      this.#components.confirmations.end();
      // Left listening, it would turn its peers away as if it did not list them.
      if (this.#guard.failed) this.#leaving = init.transport.stop().catch((error) => log.error(messageOf(error)));
    });
  }

  /** Reads the store, and tells the listener of every live ban. */
  async load(): Promise<void> {
    const { replica, derivation, matchReceiver } = this.#components;
    if (this.#keeper.hasFleet) await this.#keeper.open();
    if (this.#guard.stopped) return;
    this.#keeper.load();
    for (const _ of loadReplica(this.#context, replica, derivation)) {
      await this.#guard.nextTurn();
      if (this.#guard.stopped) return;
    }
    matchReceiver.load((slot) => replica.reportDamage(slot));
    this.#keeper.loaded();
    const early = this.#early?.values() ?? [];
    this.#early = undefined;
    for (const ban of early) this.publish(ban);
    this.#context.clock.after(CATCH_UP.sweepMs, () => this.#sweep());
  }

  /** Listens and dials, after `load`. It never waits for a peer. */
  async start(): Promise<void> {
    const { handler, status, neighbours, addresses } = this.#components;
    if (this.#guard.stopped) return;
    await this.#transport.start(handler);
    this.#guard.run(() => {
      this.#keeper.started();
      status.start();
      neighbours.start();
      addresses.resolve();
    });
  }

  /** Stores and sends what is waiting, then leaves the network. */
  async stop(): Promise<void> {
    const { outbox, matchSender, writer, replica } = this.#components;
    this.#guard.run(() => {
      if (!this.#early) outbox.drain();
      matchSender.drain();
    });
    this.#guard.stop();
    writer.abandon();
    replica.close();
    await (this.#leaving ?? this.#transport.stop());
  }

  /** Shares a new ban of this node, or its extension. Does nothing if the set has it already, or it was lifted. */
  publish(ban: SharedBan): void {
    if (!this.#early) this.#guard.run(() => this.#components.outbox.add(ban));
    else if (ban.end > (this.#early.get(ban.id)?.end ?? 0)) this.#early.set(ban.id, ban);
  }

  /** Shares manual bans or allow entries. When it returns they are on disk, but for the `unshared`, which found no room. */
  publishNow(entries: readonly SharedBan[]): { unshared: number; confirm: LiftResult['confirm'] } {
    const { unshared, versions } = this.#write(() => this.#components.outbox.writeEntries(entries));
    return { unshared, confirm: (timeoutMs) => this.#components.confirmations.confirm(versions, timeoutMs) };
  }

  /** Who lifted this ban, for as long as its document lives. */
  liftedBy(origin: string, id: string): string | undefined {
    const { replica, outbox } = this.#components;
    const cancelled = origin === this.#context.self && outbox.wasCancelled(id);
    return replica.index.liftedBy(origin, id) ?? (cancelled ? origin : undefined);
  }

  /** The live bans of every trusted origin, with this node's unsent ones. */
  *bans(): Iterable<OriginBan> {
    const { self, roster, clock } = this.#context;
    const { replica, outbox } = this.#components;
    for (const origin of replica.index.origins()) {
      if (!roster.follows(origin)) continue;
      for (const ban of replica.live.of(origin)) {
        if (!isBan(ban.id) || !replica.announcer.counts(origin, ban.id)) continue;
        if (origin !== self || !outbox.get(ban.id)) yield { origin, ban };
      }
    }
    for (const ban of outbox.unsent()) if (ban.end > clock.now()) yield { origin: self, ban };
  }

  /** Lifts fleet-wide. When it returns the lifts are on disk and the listener has been told. Throws if they are not. */
  lift(bans: readonly BanName[]): LiftResult {
    const { lifted, refused, marks } = this.#write(() => this.#components.lifting.lift(bans));
    return { lifted, refused, confirm: (timeoutMs) => this.#components.confirmations.confirm(marks, timeoutMs) };
  }

  /** Tells the fleet to forget these offence numbers. When it returns, that is on disk. Throws if it is not. */
  pardon(pardons: readonly Omit<SharedPardon, 'id'>[]): void {
    this.#write(() => this.#components.outbox.writePardons(pardons));
  }

  shareMatch(match: SharedMatch): void {
    this.#guard.run(() => this.#components.matchSender.add(match));
  }

  /** Looks for a step of the wall clock now. An idle cluster would miss one that is undone within seconds. */
  checkClock(): void {
    if (!this.#early) this.#guard.run(() => this.#components.clockSteps.check());
  }

  /** Applies a new list of peers, after `load`. A new name takes a restart. */
  reconfigure(settings: ClusterSettings): void {
    const { health, cluster } = this.#context;
    const renamed = `The cluster is still "${cluster}": its new name, "${settings.name}", takes a restart`;
    if (settings.name === cluster) health.clear('renamed');
    else health.report('renamed', renamed, Number.POSITIVE_INFINITY);
    this.#guard.run(() => this.#keeper.reconfigure(settings.peers));
  }

  /** Invites, joins and removes, after `load`. The code for that is loaded when it is first needed. */
  membership(): Promise<MembershipOperations> {
    return this.#keeper.open();
  }

  standing(): Standing {
    return this.#keeper.standing;
  }

  /** The id of the fleet that this node has founded or joined by token. */
  fleet(): string | undefined {
    return this.#components.neighbours.membership?.fleet;
  }

  roster(): RosterEntry[] {
    return this.#context.roster.entries();
  }

  peers(): PeerStatus[] {
    return this.#components.status.peers((origin) => this.#countBans(origin));
  }

  /** Who is linked to whom. It asks the other nodes. */
  links(): Promise<NodeLinks[]> {
    return this.#components.linkReports.survey();
  }

  /** How many other nodes are connected and in sync. Unlike `peers`, it does not walk the bans. */
  reach(): { connected: number; in_sync: number } {
    const others = this.#components.status.peers(() => 0).filter((peer) => !peer.self);
    return { connected: others.filter((it) => it.connected).length, in_sync: others.filter((it) => it.in_sync).length };
  }

  /** Plain sentences. Any of them makes the node unhealthy. */
  problems(): string[] {
    const { status, clockSkew } = this.#components;
    // A node that has stopped knows nothing of its peers, and must not blame them for its own fault.
    const ofPeers = this.#guard.failed ? [] : [...clockSkew.problems(), ...status.absences()];
    return [...this.#context.health.problems(), ...(this.#keeper.membership?.problems() ?? []), ...ofPeers];
  }

  /** Plain sentences about faults of other nodes, which leave this one healthy. */
  warnings(): string[] {
    const { clockSkew, status } = this.#components;
    return [...clockSkew.warnings(), ...status.leasedAbsences(), ...(this.#keeper.membership?.warnings() ?? [])];
  }

  counters(): Record<string, number> {
    return this.#context.health.counters();
  }

  /** Runs a change whose caller must learn if it fails. */
  #write<T>(change: () => T): T {
    if (this.#guard.stopped) throw new Error('the cluster has stopped');
    if (this.#early) throw new Error("the cluster's state is still being read");
    try {
      this.#components.clockSteps.check();
      return change();
    } catch (error) {
      this.#guard.stopIfAutomergeFailed(error);
      throw error;
    }
  }

  #countBans(origin: string): number {
    const { self, clock } = this.#context;
    const { replica, outbox } = this.#components;
    if (origin !== self) return replica.live.countBans(origin);
    let count = replica.live.countBans(self);
    for (const ban of outbox.unsent()) if (ban.end > clock.now() && !replica.live.has(self, ban.id)) count++;
    return count;
  }

  #sweep(): void {
    let unfinished = false;
    try {
      // A step must be noticed before anything is deleted by the new time.
      this.#components.clockSteps.check();
      this.#components.outbox.sweep();
      unfinished = expireDocuments(this.#context, this.#components.replica);
    } finally {
      this.#context.clock.after(unfinished ? 0 : CATCH_UP.sweepMs, () => this.#sweep());
    }
  }
}
