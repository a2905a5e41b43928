import type { Engine } from '../../engine/engine.ts';
import type { BanEvent, Clock, MatchEvent } from '../../engine/ports.ts';
import { keyOf } from '../../engine/values.ts';
import type { Cluster } from '../../p2p/cluster.ts';
import type {
  ClusterListener,
  ClusterSettings,
  PeerSettings,
  ReleaseCause,
  RosterEntry,
  SharedBan,
  SharedMatch,
  SharedPardon,
  Standing,
} from '../../p2p/contract.ts';
import { limits } from '../limits.ts';
import { Throttle } from '../log/throttle.ts';
import type { Log } from '../plugin-api/api.ts';
import type { History } from '../store/history.ts';
import type { Note } from '../store/store.ts';
import type { AllowEntries } from './allow-entries.ts';
import { AllowSharing } from './allow-sharing.ts';
import { ClockCorrection } from './clock-correction.ts';

export interface BridgeInit {
  self: string;
  clock: Clock;
  log: Log;
  engine: Engine;
  queue: { readonly size: number; idle(): Promise<void> };
  allowEntries: AllowEntries;
  history: Pick<History, 'fleetBan' | 'fleetLift'>;
  /** What the roster says of a node, also before the cluster has loaded. */
  peer(id: string): PeerSettings | undefined;
  roster?: ClusterListener['roster'];
  note(note: Note): void;
  peerAddresses(addresses: readonly string[]): void;
}

const complaints = {
  invalid: { filter: "its values do not fit this node's patterns", manual: 'it is no address or network, or too wide' },
  unaccepted: { filter: 'no filter here accepts it', manual: 'this node has no firewall' },
};

/**
 * Where the engine and the cluster meet. The engine starts first and keeps its own record of every ban, so it never
 * waits for the cluster, and `join` then settles whatever the two disagree on.
 */
export class Bridge implements ClusterListener {
  /** Set once the stored ban set has been read. */
  cluster: Cluster | undefined;
  /** Bans from the fleet that this node does not follow. */
  readonly notFollowed = { unaccepted: 0, ignored: 0, invalid: 0 };
  /** `notFollowed.unaccepted`, by the origin's name for the filter. */
  readonly unaccepted = new Map<string, number>();
  readonly self: string;
  readonly #init: BridgeInit;
  readonly #complaints: Throttle;
  /** The names of the filters before the latest reload. */
  #filters: ReadonlySet<string>;
  readonly #toLift = new Set<string>();
  #deferring = false;
  readonly #correction: ClockCorrection;
  readonly #allowSharing: AllowSharing;
  /** Whether the engine may have given up a ban of the set, because its address is ignored or protected. */
  #gaveUpBans = false;
  /** A protection has ended while the set was being read. */
  #owesOffer = false;
  #cancelBacklogCheck: (() => void) | undefined;
  /** Until when, by the monotonic clock, bans made from backlog may be kept from the fleet. */
  #backlogDeadline: number;
  #holdsBacklog = false;

  constructor(init: BridgeInit) {
    this.#init = init;
    this.self = init.self;
    this.#filters = new Set(init.engine.filters.keys());
    this.#correction = new ClockCorrection({ ...init, cluster: () => this.cluster });
    this.#allowSharing = new AllowSharing({ ...init, nameOf: (id) => this.nameOf(id), lift: (id) => this.lift(id) });
    this.#backlogDeadline = init.clock.monotonic() + limits.backlogWait;
    this.#complaints = new Throttle(init.clock, 10, 600_000);
  }

  /** The name that the config gives a node, or else its id. Null is this node. */
  nameOf(origin: string | null): string {
    const id = origin ?? this.self;
    return this.#init.peer(id)?.name ?? (id === this.self ? 'self' : id);
  }

  /** Whether a node has full trust. This one has, unless the roster says otherwise. */
  trusts(node: string): boolean {
    return (this.#init.peer(node)?.trust ?? 'full') === 'full';
  }

  /** A node's manual bans and allow entries that count here, which would end if it were removed. */
  entriesOf(node: string): { kind: 'ban' | 'allow'; target: string }[] {
    const origin = node === this.self ? null : node;
    const allowed = this.#init.allowEntries.all().filter((entry) => entry.origin === origin && !entry.local);
    const entries = allowed.map(({ target }) => ({ kind: 'allow' as 'ban' | 'allow', target }));
    for (const { origin: author, ban } of this.cluster?.bans() ?? []) {
      if (author === node && ban.manual) entries.push({ kind: 'ban', target: ban.values.ip ?? '' });
    }
    return entries;
  }

  get refusedAllowEntries(): number {
    return this.#allowSharing.refused;
  }

  /** Reads the stored ban set, which must have this bridge as its listener. */
  async join(cluster: Cluster): Promise<void> {
    const { engine } = this.#init;
    await cluster.load();
    this.cluster = cluster;
    this.#allowSharing.reconcile(cluster);
    // A crash can fall between the storing of a lift and the engine's saving of what it did about it.
    const releaseIfLifted = (origin: string, ban: BanEvent): boolean => {
      const by = cluster.liftedBy(origin, ban.id);
      if (by !== undefined) this.release(origin, ban, { kind: 'lifted', by });
      return by !== undefined;
    };
    for (const { origin, ban } of engine.unconfirmedBans()) releaseIfLifted(origin, ban);
    engine.releaseUnconfirmed();
    for (const { ban, fromBacklog } of engine.sharedBans()) {
      if (!releaseIfLifted(this.self, ban)) this.publish(ban, fromBacklog);
    }
    if (this.#owesOffer && this.#gaveUpBans) this.offerAll();
    this.#sendLifts();
  }

  /** For a node that leaves its cluster while it runs. Its peers' allow entries end, and its own stay. */
  close(): void {
    this.cluster = undefined;
    this.#correction.stop();
    this.#cancelBacklogCheck?.();
    this.#init.allowEntries.deletePeers();
  }

  /** Call it after the engine has its new config. */
  reconfigure(settings: ClusterSettings): void {
    this.cluster?.reconfigure(settings);
    this.offerAll();
    this.#filters = new Set(this.#init.engine.filters.keys());
  }

  /** Call it after the engine has judged its own bans again. */
  protectionChanged({ gained, lost, judged }: { gained: readonly string[]; lost: boolean; judged: boolean }): void {
    this.#gaveUpBans ||= judged;
    // A ban that was flushed here alone is in the set but not in the engine, and may be of a newly protected address.
    const flushedHere = [...this.#init.engine.filters.values()].some(({ bans }) => bans.endedHere.size > 0);
    if ((lost && this.#gaveUpBans) || (gained.length > 0 && flushedHere)) this.offerAll();
  }

  /** Offers the whole set to the engine again, for when it may accept more than it did, or less. */
  offerAll(): void {
    this.#init.allowEntries.settle();
    this.#owesOffer = !this.cluster;
    if (!this.cluster) return;
    this.#gaveUpBans = false;
    for (const { origin, ban } of this.cluster.bans()) {
      const outcome = this.#init.engine.hold(origin, ban);
      this.#gaveUpBans ||= outcome === 'ignored';
      // The engine lifts the bans of its own that it gives up, but knows nothing of one that `flush --local` has ended.
      const disowned =
        outcome === 'ignored' || outcome === 'invalid' || (outcome === 'unaccepted' && this.#filters.has(ban.filter));
      if (origin === this.self && disowned) this.lift(ban.id);
    }
  }

  clockSet(by: number): void {
    this.cluster?.checkClock();
    this.#correction.clockSet(by);
  }

  publish(ban: BanEvent, fromBacklog: boolean): void {
    if (fromBacklog && this.#holdBacklog()) return;
    // An old line can make a ban that is over at once, and peers would take that for a slow clock.
    if (ban.end > this.#init.clock.now()) this.cluster?.publish(ban);
  }

  /** Lifts a ban of this node in a later turn: the engine is the caller, and a lift calls back into it. */
  lift(id: string): void {
    if (this.#toLift.size === 0) this.#init.clock.after(0, () => this.#sendLifts());
    this.#toLift.add(id);
  }

  shareMatch(match: MatchEvent): void {
    this.cluster?.shareMatch(match);
  }

  hold(origin: string, ban: SharedBan, via: 'gossip' | 'catch-up' | 'store', extended = false): void {
    const { engine, allowEntries, history } = this.#init;
    const deferred = this.#defers();
    if (!deferred) allowEntries.settle();
    const { revision } = engine;
    const outcome = deferred ? undefined : engine.hold(origin, ban);
    // The history is saved together with the engine, so it has every ban that is no news there. A start offers them all.
    const isListed = outcome === 'over' ? origin === this.self : outcome === 'held' && engine.revision === revision;
    if (!isListed) history.fleetBan(origin, ban, via !== 'store' && !extended);
    if (outcome !== 'unaccepted' && outcome !== 'ignored' && outcome !== 'invalid') return;
    this.notFollowed[outcome]++;
    if (outcome === 'ignored') {
      this.#gaveUpBans = true;
      // The config came to ignore it while this node was down.
      if (origin === this.self) this.lift(ban.id);
      return;
    }
    if (
      outcome === 'unaccepted' &&
      (this.unaccepted.has(ban.filter) || this.unaccepted.size < limits.unacceptedNames)
    ) {
      this.unaccepted.set(ban.filter, (this.unaccepted.get(ban.filter) ?? 0) + 1);
    }
    const more = this.#complaints.admit();
    if (more === undefined) return;
    const reason = complaints[outcome][ban.manual ? 'manual' : 'filter'];
    const what = `${JSON.stringify(ban.values)} by ${ban.filter} on ${this.nameOf(origin)}`;
    this.#init.log.warn(`not following the ban of ${what}: ${reason}${more}`);
  }

  release(origin: string, ban: SharedBan, cause: ReleaseCause): void {
    const { engine, clock, note, history } = this.#init;
    history.fleetLift(origin, ban, cause.kind === 'lifted' ? cause.by : undefined);
    if (cause.kind !== 'lifted') {
      engine.release(origin, ban, 'untrusted');
      return;
    }
    // Or else a peer with `trust: own` could keep an offender below `retry` everywhere, by banning and lifting.
    const limited = cause.by !== this.self && !this.trusts(cause.by);
    engine.release(origin, ban, limited ? 'lifted' : 'flushed');
    const key = keyOf(Object.values(ban.manual ? ban.values : engine.mask(ban.values)));
    const time = clock.now();
    note({ kind: 'lift', filter: ban.filter, key, time, until: time + limits.liftMemory, text: this.nameOf(cause.by) });
  }

  /** There is nothing to unban, but this node may remember an earlier offence, which the flush clears too. */
  cameLifted(origin: string, ban: SharedBan, by: string): void {
    this.#init.history.fleetBan(origin, ban, true);
    this.release(origin, ban, { kind: 'lifted', by });
  }

  allow(origin: string, entry: SharedBan): void {
    this.#allowSharing.take(origin, entry);
  }

  disallow(origin: string, entry: SharedBan): void {
    this.#allowSharing.drop(origin, entry, this.cluster?.liftedBy(origin, entry.id));
  }

  pardon(origin: string, pardon: SharedPardon): void {
    this.#init.engine.pardon(origin, pardon);
  }

  matches(origin: string, matches: readonly SharedMatch[]): void {
    for (const match of matches) this.#init.engine.peerMatch(origin, match);
  }

  roster(entries: readonly RosterEntry[], standing: Standing): void {
    this.#init.roster?.(entries, standing);
  }

  addresses(addresses: readonly string[]): void {
    this.#init.peerAddresses(addresses);
  }

  /**
   * After a restored backup, old lines make again the bans that have been flushed since. So a ban made from backlog is
   * shared only once this node has caught up with a peer, and so has learnt of the flush.
   */
  #holdBacklog(): boolean {
    const { clock, engine } = this.#init;
    if (this.#holdsBacklog) return true;
    if (clock.monotonic() >= this.#backlogDeadline) return false;
    this.#holdsBacklog = true;
    const check = (): void => {
      if (clock.monotonic() < this.#backlogDeadline && !this.cluster?.reach().in_sync) {
        this.#cancelBacklogCheck = clock.after(limits.backlogCheck, check);
        return;
      }
      this.#holdsBacklog = false;
      this.#backlogDeadline = -Infinity;
      for (const { ban, fromBacklog } of engine.sharedBans()) if (fromBacklog) this.publish(ban, true);
    };
    this.#cancelBacklogCheck = clock.after(limits.backlogCheck, check);
    return true;
  }

  /** Bans end whether or not their actions have run, so with slow commands the queue would otherwise grow for ever. */
  #defers(): boolean {
    const { queue, log } = this.#init;
    if (!this.cluster || queue.size < limits.queuedForPeers) return false;
    if (this.#deferring) return true;
    this.#deferring = true;
    log.warn("too many actions are waiting: peers' bans are left until they have run");
    void queue.idle().then(() => {
      this.#deferring = false;
      this.offerAll();
    });
    return true;
  }

  #sendLifts(): void {
    if (!this.cluster || this.#toLift.size === 0) return;
    for (const id of this.#allowSharing.coveredOnlyHere(this.cluster, this.#toLift)) this.#toLift.delete(id);
    const names = [...this.#toLift].map((id) => ({ origin: this.self, id }));
    this.#toLift.clear();
    this.cluster.lift(names);
  }
}
