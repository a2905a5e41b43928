import type { Context } from '../context.ts';
import { LINKS, QUOTA } from '../limits.ts';
import { Alarm } from '../pacing/alarm.ts';
import { RateLimiter } from '../pacing/rate-limiter.ts';
import { Ticker } from '../pacing/ticker.ts';
import type { PeerSet } from '../roster.ts';
import type { PullerDeps } from '../sync/puller.ts';
import type { Link, Transport } from '../transport.ts';
import type { Message } from '../wire/messages.ts';
import type { ClockSkew } from './clock-skew.ts';
import { Dialer } from './dialer.ts';
import type { DuplicateKeys } from './duplicate-keys.ts';
import type { MembershipPort } from './membership-port.ts';
import { Reachability } from './reachability.ts';
import { Session, type SessionDeps } from './session.ts';

export interface NeighbourDeps extends PullerDeps {
  duplicateKeys: DuplicateKeys;
  clockSkew: ClockSkew;
  /** Called at each tick, before the sessions have their turn. */
  tick(): void;
  receipt: SessionDeps['receipt'];
  survey: SessionDeps['survey'];
  /** A peer may have gone out of reach. */
  reachChanged(): void;
  sawAddress(peer: string, address: string): void;
}

/** The sessions on this node's links, and what is known of peers that have none. */
export class Neighbours {
  readonly reachability: Reachability;
  readonly #context: Context;
  readonly #deps: NeighbourDeps;
  readonly #sessionDeps: SessionDeps;
  readonly #dialer: Dialer;
  readonly #sessions = new Map<Link, Session>();
  readonly #byPeer = new Map<string, Session[]>();
  /** Why there is no link, by peer. */
  readonly #faults = new Map<string, string>();
  readonly #versions = new Map<string, string>();
  readonly #ticker: Ticker;
  readonly #notice: Alarm;
  readonly #reachabilityPrompts: RateLimiter;
  #membership: MembershipPort | undefined;
  #news: number | undefined;
  #started = false;

  constructor(context: Context, transport: Transport, deps: NeighbourDeps) {
    this.#context = context;
    this.#deps = deps;
    this.reachability = new Reachability(context);
    this.#ticker = new Ticker(context.clock, LINKS.tickMs, () => this.#tick());
    this.#notice = new Alarm(context.clock, () => this.#tellChanges());
    this.#reachabilityPrompts = new RateLimiter(context.clock, LINKS.reachabilityPrompts);
    this.#sessionDeps = {
      ...deps,
      reachability: this.reachability,
      membership: () => this.#membership,
      wake: () => this.wake(),
      greeted: (session) => this.#greeted(session),
      informed: (peer) => this.#informed(peer),
    };
    this.#dialer = new Dialer(context, transport, {
      isLinked: (peer) => this.#byPeer.has(peer),
      isReachable: (peer) => this.isReachable(peer),
      failed: (peer, reason) => this.#fault(peer, reason),
      turnedAway: (peer) => this.#membership?.turnedAway(peer),
      unwanted: (peer) => this.#dismiss(peer),
    });
  }

  start(): void {
    this.#started = true;
    this.#dialer.plan();
    this.wake();
  }

  /** Something has happened that may need the links' attention. Without that, the tick sleeps until a ping is due. */
  wake(): void {
    this.#ticker.wake();
  }

  get membership(): MembershipPort | undefined {
    return this.#membership;
  }

  /** This node has entered a fleet, or left it. */
  setMembership(membership: MembershipPort | undefined): void {
    this.#membership = membership;
    for (const session of this.#sessions.values()) {
      if (membership) session.exchangeRecords(false);
      else session.channel.close();
    }
  }

  opened(link: Link): void {
    const isPeer = this.#context.roster.isPeer(link.peer);
    if (!isPeer && this.#membership) {
      this.#membership.guestOpened(link);
      return;
    }
    const others = this.#byPeer.get(link.peer) ?? [];
    if (!isPeer || others.length >= QUOTA.linksPerPeer) {
      link.close();
      return;
    }
    const session = new Session(this.#context, this.#sessionDeps, link);
    this.#sessions.set(link, session);
    this.#byPeer.set(link.peer, [...others, session]);
    this.#deps.sawAddress(link.peer, link.address);
    this.wake();
  }

  received(link: Link, frame: Uint8Array): void {
    const session = this.#sessions.get(link);
    if (session) session.receive(frame);
    else this.#membership?.guestReceived(link, frame);
  }

  closed(link: Link): void {
    this.#membership?.closed(link);
    const session = this.#sessions.get(link);
    if (!session) return;
    const { peer, channel, greeting } = session;
    // A fault that this side found explains more than the closing of the peer's other links.
    const fault = channel.closed ? channel.fault : (this.#faults.get(peer) ?? 'it closed the link');
    channel.close();
    this.#sessions.delete(link);
    this.reachability.lose(session.comparison);
    if (fault) this.#fault(peer, fault);
    const left = this.#byPeer.get(peer)?.filter((each) => each !== session) ?? [];
    if (left.length > 0) this.#byPeer.set(peer, left);
    else {
      this.#byPeer.delete(peer);
      if (this.#started) this.#dialer.lost(peer, greeting && this.#context.clock.monotonic() - greeting.at);
    }
    this.#reachChanged();
  }

  rosterChanged(): void {
    const { roster } = this.#context;
    this.reachability.rosterChanged();
    for (const known of [this.#faults, this.#versions]) {
      for (const peer of known.keys()) if (!roster.isPeer(peer)) known.delete(peer);
    }
    for (const session of this.#sessions.values()) {
      if (roster.isPeer(session.peer)) session.rosterChanged();
      else session.channel.close();
    }
    if (this.#started) this.#dialer.plan();
    this.#reachChanged();
  }

  /** The set has changed. Gossip can be lost, so the neighbours are soon sent the new digest too. */
  setChanged(): void {
    if (this.#sessions.size === 0) return;
    for (const session of this.#sessions.values()) session.comparison.setChanged();
    this.#notice.within(LINKS.noticeMs);
    this.wake();
  }

  /** Compares digests with this neighbour now. */
  compareWith(peer: string): void {
    for (const session of this.sessionsOf(peer)) session.comparison.pingUnlessPinging();
  }

  /** The clock was set. Compares records and digests with every neighbour now. */
  compareAfresh(): void {
    this.#membership?.clockSet();
    for (const session of this.#sessions.values()) session.comparison.compareAfresh();
  }

  /** Whether all that the neighbours had at this monotonic time has been fetched. */
  hasCaughtUpSince(time: number): boolean {
    return [...this.#sessions.values()].every(({ comparison }) => comparison.hasCaughtUpSince(time));
  }

  send(peer: string, message: Message): void {
    for (const session of this.sessionsOf(peer)) session.channel.send(message);
  }

  /** The open sessions on which the peer has said hello. */
  sessionsOf(peer: string): Session[] {
    return this.#byPeer.get(peer)?.filter(({ greeting, channel }) => greeting && !channel.closed) ?? [];
  }

  /** The ids that this neighbour lists, if it has said so. */
  listOf(peer: string): PeerSet | undefined {
    return this.sessionsOf(peer).findLast(({ theirList }) => theirList)?.theirList;
  }

  isReachable(peer: string): boolean {
    return this.reachability.routeTo(peer) !== undefined || this.sessionsOf(peer).length > 0;
  }

  /** Whether this node keeps trying for a link to the peer. */
  dials(peer: string): boolean {
    return this.#dialer.wants(peer);
  }

  faultOf(peer: string): string | undefined {
    return this.#faults.get(peer);
  }

  versionOf(peer: string): string | undefined {
    return this.#versions.get(peer);
  }

  /** Returns the monotonic time at which it is next needed. */
  #tick(): number {
    const { reachability } = this;
    const { clockSkew } = this.#deps;
    this.#deps.tick();
    const sessions = [...this.#sessions.values()];
    // A neighbour that never rests would take the older reports of a resting fleet for peers that are out of reach.
    const allRest = sessions.every(({ greeting }) => greeting?.rests ?? true);
    const atRest = allRest && !clockSkew.disputed && !reachability.rerouting;
    const oldestRoutes = reachability.oldestRoutes();
    const outlook = { atRest, relayed: oldestRoutes.size > 0, news: reachability.news() };
    const due = sessions.map(({ comparison }) =>
      comparison.tick({ ...outlook, oldestRoute: oldestRoutes.get(comparison) }),
    );
    for (const [peer, links] of this.#byPeer) if (links.length > 1) this.#pingRivalRuns(peer);
    this.#dialer.explore();
    return clockSkew.disputed ? 0 : Math.min(this.#dialer.exploreAt, ...due);
  }

  #greeted(session: Session): void {
    const { peer, greeting } = session;
    const { log, roster } = this.#context;
    if (this.sessionsOf(peer).length === 1) log.info(`Connected to peer ${roster.nameOf(peer)}`);
    this.#faults.delete(peer);
    if (greeting) this.#versions.set(peer, greeting.version);
    this.#dialer.greeted(peer);
    this.#pingRivalRuns(peer);
  }

  #informed(peer: string): void {
    const sessions = this.#sessionsOfRivalRuns(peer);
    const bothSince = Math.max(...sessions.map(({ greeting }) => greeting?.at ?? 0));
    const alive = sessions.filter(({ comparison }) => comparison.provenAliveAt >= bothSince);
    const now = this.#context.clock.monotonic();
    const recent = alive.filter(({ comparison }) => now - comparison.provenAliveAt < LINKS.pingMs);
    if (new Set(recent.map(({ greeting }) => greeting?.run)).size > 1) this.#deps.duplicateKeys.witness(peer);
    this.#reachChanged();
  }

  /** Links from two runs of one key: either the older is dead, or the key is in use twice. A ping tells which. */
  #pingRivalRuns(peer: string): void {
    for (const session of this.#sessionsOfRivalRuns(peer)) session.comparison.pingUnlessPinging();
  }

  #sessionsOfRivalRuns(peer: string): Session[] {
    const sessions = this.sessionsOf(peer);
    return sessions.some(({ greeting }) => greeting?.run !== sessions[0]?.greeting?.run) ? sessions : [];
  }

  #reachChanged(): void {
    this.wake();
    const news = this.#promptNews();
    if (news !== this.#news) this.#notice.within(LINKS.noticeMs);
    this.#news = news;
    this.#deps.reachChanged();
  }

  /** In a large fleet, news of who is in reach waits for the tick. */
  #promptNews(): number | undefined {
    return this.reachability.isPrompt ? this.reachability.news() : undefined;
  }

  #tellChanges(): void {
    const withNews = this.#reachabilityPrompts.spend(1);
    const tell = (outbound: boolean): void => {
      const news = withNews ? this.#promptNews() : undefined;
      for (const [link, session] of this.#sessions) if (link.outbound === outbound) session.comparison.notice(news);
    };
    tell(true);
    this.#context.clock.after(LINKS.secondNoticeMs, () => tell(false));
  }

  #dismiss(peer: string): void {
    const sessions = this.#byPeer.get(peer) ?? [];
    if (sessions.every(({ channel }) => channel.link.outbound)) for (const { channel } of sessions) channel.close();
    this.#faults.delete(peer);
  }

  #fault(peer: string, reason: string): void {
    const { log, roster } = this.#context;
    if (!roster.isPeer(peer) || this.#faults.get(peer) === reason) return;
    this.#faults.set(peer, reason);
    log.info(`No link to peer ${roster.nameOf(peer)}: ${reason}`);
  }
}
