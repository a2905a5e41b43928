import type { Context } from '../context.ts';
import { LINKS, QUOTA } from '../limits.ts';
import { Alarm } from '../pacing/alarm.ts';
import { Allowance } from '../pacing/allowance.ts';
import type { PullerParts } from '../sync/puller.ts';
import type { Link, Transport } from '../transport.ts';
import type { Message } from '../wire/messages.ts';
import { Dialer } from './dialer.ts';
import { Hearsay } from './hearsay.ts';
import { Session, type SessionParts } from './session.ts';
import type { Twins } from './twins.ts';

export interface NeighbourParts extends PullerParts {
  twins: Twins;
  receipt(neighbour: string, envelope: Uint8Array): void;
  /** A peer may have gone out of reach. */
  reachChanged(): void;
  sawAddress(peer: string, address: string): void;
}

/** The sessions on this node's links, and what is known of peers that have none. */
export class Neighbours {
  readonly hearsay: Hearsay;
  readonly #context: Context;
  readonly #parts: NeighbourParts;
  readonly #sessionParts: SessionParts;
  readonly #dialer: Dialer;
  readonly #sessions = new Map<Link, Session>();
  readonly #byPeer = new Map<string, Session[]>();
  /** Why there is no link. */
  readonly #faults = new Map<string, string>();
  readonly #versions = new Map<string, string>();
  readonly #notice: Alarm;
  readonly #hearsayPrompts: Allowance;
  #news = '';
  #started = false;

  constructor(context: Context, transport: Transport, parts: NeighbourParts) {
    this.#context = context;
    this.#parts = parts;
    this.hearsay = new Hearsay(context);
    this.#notice = new Alarm(context.clock, () => this.#tellChanges());
    this.#hearsayPrompts = new Allowance(context.clock, LINKS.hearsayPrompts);
    this.#sessionParts = {
      ...parts,
      hearsay: this.hearsay,
      greeted: (session) => this.#greeted(session),
      informed: (session) => this.#informed(session),
      receipt: (session, envelope) => parts.receipt(session.peer, envelope),
    };
    this.#dialer = new Dialer(context, transport, {
      isLinked: (peer) => this.#byPeer.has(peer),
      isReachable: (peer) => this.isReachable(peer),
      failed: (peer, reason) => this.#fault(peer, reason),
      unwanted: (peer) => this.#dismiss(peer),
    });
  }

  start(): void {
    this.#started = true;
    this.#dialer.plan();
    this.#tick();
  }

  opened(link: Link): void {
    const others = this.#byPeer.get(link.peer) ?? [];
    if (!this.#context.roster.has(link.peer) || others.length >= QUOTA.linksPerPeer) {
      link.close();
      return;
    }
    const session = new Session(this.#context, this.#sessionParts, link);
    this.#sessions.set(link, session);
    this.#byPeer.set(link.peer, [...others, session]);
    this.#parts.sawAddress(link.peer, link.address);
  }

  received(link: Link, frame: Uint8Array): void {
    this.#sessions.get(link)?.receive(frame);
  }

  closed(link: Link): void {
    const session = this.#sessions.get(link);
    if (!session) return;
    const { peer, channel, greeting } = session;
    // A fault that this side found explains more than the closing of the peer's other links.
    const fault = channel.closed ? channel.fault : (this.#faults.get(peer) ?? 'it closed the link');
    channel.close();
    this.#sessions.delete(link);
    this.hearsay.lose(session);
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
    this.hearsay.rosterChanged();
    for (const known of [this.#faults, this.#versions]) {
      for (const peer of known.keys()) if (!roster.has(peer)) known.delete(peer);
    }
    for (const session of this.#sessions.values()) {
      if (roster.has(session.peer)) session.rosterChanged();
      else session.channel.close();
    }
    if (this.#started) this.#dialer.plan();
    this.#reachChanged();
  }

  /** The set has changed. Gossip has probably told the neighbours, and a ping makes sure. */
  setChanged(): void {
    if (this.#sessions.size > 0) this.#notice.within(LINKS.noticeMs);
  }

  /** Compares digests with this neighbour now. */
  compareWith(peer: string): void {
    for (const session of this.sessionsOf(peer)) session.pingUnlessPinging();
  }

  send(peer: string, message: Message): void {
    for (const session of this.sessionsOf(peer)) session.channel.send(message);
  }

  /** The greeted ones. */
  sessionsOf(peer: string): Session[] {
    return this.#byPeer.get(peer)?.filter(({ greeting, channel }) => greeting && !channel.closed) ?? [];
  }

  isReachable(peer: string): boolean {
    return this.hearsay.routeTo(peer) !== undefined || this.sessionsOf(peer).length > 0;
  }

  faultOf(peer: string): string | undefined {
    return this.#faults.get(peer);
  }

  versionOf(peer: string): string | undefined {
    return this.#versions.get(peer);
  }

  #tick(): void {
    this.#context.clock.after(LINKS.tickMs, () => this.#tick());
    for (const session of this.#sessions.values()) session.tick();
    for (const [peer, sessions] of this.#byPeer) if (sessions.length > 1) this.#questionRuns(peer);
    this.#dialer.explore();
  }

  #greeted(session: Session): void {
    const { peer, greeting } = session;
    const { log, roster } = this.#context;
    if (this.sessionsOf(peer).length === 1) log.info(`Connected to peer ${roster.nameOf(peer)}`);
    this.#faults.delete(peer);
    if (greeting) this.#versions.set(peer, greeting.version);
    this.#dialer.greeted(peer);
    this.#questionRuns(peer);
  }

  #informed({ peer }: Session): void {
    const sessions = this.#rivals(peer);
    const bothSince = Math.max(...sessions.map(({ greeting }) => greeting?.at ?? 0));
    const alive = sessions.filter(({ provenAliveAt }) => provenAliveAt >= bothSince);
    const recent = alive.filter(({ provenAliveAt }) => this.#context.clock.monotonic() - provenAliveAt < LINKS.pingMs);
    if (new Set(recent.map(({ greeting }) => greeting?.run)).size > 1) this.#parts.twins.witness(peer);
    this.#reachChanged();
  }

  /** Links from two runs of one key: either the older is dead, or the key is in use twice. A ping tells which. */
  #questionRuns(peer: string): void {
    for (const session of this.#rivals(peer)) session.pingUnlessPinging();
  }

  #rivals(peer: string): Session[] {
    const sessions = this.sessionsOf(peer);
    return sessions.some(({ greeting }) => greeting?.run !== sessions[0]?.greeting?.run) ? sessions : [];
  }

  #reachChanged(): void {
    const news = this.hearsay.news();
    if (news !== this.#news) this.#notice.within(LINKS.noticeMs);
    this.#news = news;
    this.#parts.reachChanged();
  }

  #tellChanges(): void {
    const withHearsay = this.#hearsayPrompts.spend(1);
    const tell = (outbound: boolean): void => {
      for (const [link, session] of this.#sessions) if (link.outbound === outbound) session.notice(withHearsay);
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
    if (!roster.has(peer) || this.#faults.get(peer) === reason) return;
    this.#faults.set(peer, reason);
    log.info(`No link to peer ${roster.nameOf(peer)}: ${reason}`);
  }
}
