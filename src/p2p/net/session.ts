import type { Context } from '../context.ts';
import { LINKS } from '../limits.ts';
import { PeerSet } from '../roster.ts';
import { Digests } from '../set/digests.ts';
import { Puller, type PullerDeps } from '../sync/puller.ts';
import { serveCompare, serveFetch } from '../sync/serving.ts';
import type { Link } from '../transport.ts';
import { Channel, type Unsolicited } from '../wire/channel.ts';
import { isMembershipMessage, type MembershipMessage, type Message, PROTOCOL_VERSION } from '../wire/messages.ts';
import { printable, Refusal } from '../wire/refusal.ts';
import type { ClockSkew } from './clock-skew.ts';
import type { DuplicateKeys } from './duplicate-keys.ts';
import type { MembershipPort } from './membership-port.ts';
import { type LinkState, nextPingAt } from './ping-schedule.ts';
import type { Reachability } from './reachability.ts';

export interface SessionDeps extends PullerDeps {
  reachability: Reachability;
  duplicateKeys: DuplicateKeys;
  clockSkew: ClockSkew;
  membership(): MembershipPort | undefined;
  /** Has `tick` called within a second. */
  wake(): void;
  /** The peer has said a valid hello. */
  greeted(session: Session): void;
  /** The peer has told its state. */
  informed(session: Session): void;
  receipt(session: Session, envelope: Uint8Array): void;
}

type State = Omit<Message<'pong'>, 'type' | 'id'>;

/** What this node knows at a tick, beyond one link. */
export type Outlook = Pick<LinkState, 'atRest' | 'relayed' | 'oldestRoute'> & { news: number };

const NO_REPORT = new Uint8Array();

/** The conversation with a neighbour on one link: the greeting, then pings that compare digests. */
export class Session {
  readonly peer: string;
  readonly channel: Channel;
  greeting: { run: string; version: string; salt: number; rests: boolean; at: number } | undefined;
  rttMs: number | undefined;

  /** When the last ping that it answered was sent. */
  provenAliveAt = Number.NEGATIVE_INFINITY;
  readonly #context: Context;
  readonly #deps: SessionDeps;
  readonly #salt: number;
  readonly #puller: Puller;
  readonly #listedAtHello: PeerSet;
  readonly #fleetAtHello: string | undefined;
  /** The peer is in this node's fleet, and its records have yet to come. They may say whose bans no longer count. */
  #awaitsRecords = false;
  #theirList: PeerSet | undefined;
  #digests: Digests | undefined;
  #theirs: { cutoff: number; digest: string } | undefined;
  #told = { cutoff: 0, digest: '' };
  #toldNews: number | undefined;
  #reportedAt = 0;
  /** Until when the last exchange vouches for the peer: for ever if it agreed, and briefly once the set has changed. */
  #vouchedUntil = 0;
  /** Its wall clock less our monotonic one, which stays true when our own wall clock is set. */
  #clockOffset = 0;
  #pinging = 0;

  constructor(context: Context, deps: SessionDeps, link: Link) {
    this.#context = context;
    this.#deps = deps;
    this.peer = link.peer;
    this.channel = new Channel(context, link, deps.wake);
    this.#salt = Number.parseInt(context.randomHex(4), 16);
    this.#puller = new Puller(context, deps, this.channel, () => this.#pullIfDifferent());
    this.#listedAtHello = context.roster.peerSet;
    this.#fleetAtHello = deps.membership()?.fleet;
    const { cluster, run, version, clock } = context;
    const hello = {
      protocols: [PROTOCOL_VERSION],
      cluster,
      run,
      version,
      time: Math.floor(clock.now()),
      salt: this.#salt,
      rests: true,
      fleet: this.#fleetAtHello,
    };
    this.channel.send({ type: 'hello', ...hello, peers: this.#listedAtHello.hash });
    this.exchangeRecords(true);
  }

  get awaitsRecords(): boolean {
    return this.#awaitsRecords;
  }

  /** The ids that the peer lists, once it has said so. */
  get theirList(): PeerSet | undefined {
    return this.#theirList;
  }

  /** Does nothing unless this node is in a fleet. */
  exchangeRecords(isNew: boolean): void {
    const settled = (): void => {
      this.#awaitsRecords = false;
      this.#pullIfDifferent();
    };
    this.#deps.membership()?.attach(this.channel, settled, isNew);
  }

  /** Whether the peer's latest digest equals this node's current one. */
  get inSync(): boolean {
    if (this.channel.closed || !this.#theirs) return false;
    return this.#digests?.whole(this.#theirs.cutoff) === this.#theirs.digest;
  }

  get keepsUp(): boolean {
    return (!this.channel.closed && this.#context.clock.monotonic() < this.#vouchedUntil) || this.inSync;
  }

  /** How far its clock is ahead of ours. */
  get skewMs(): number {
    const { clock } = this.#context;
    return Math.round(this.#clockOffset + clock.monotonic() - clock.now()) || 0;
  }

  /** Whether it has answered a ping that was sent at this monotonic time or later, and all it had is fetched. */
  hasCaughtUpSince(time: number): boolean {
    return this.provenAliveAt >= time && !this.#puller.busy;
  }

  /** Pings now, and pulls whatever differs, even what it had given up on. */
  compareAfresh(): void {
    this.#puller.forget();
    this.#ping(true);
  }

  receive(frame: Uint8Array): void {
    const message = this.channel.receive(frame);
    if (!message) return;
    if (isMembershipMessage(message)) this.#takeMembership(message);
    else if (message.type === 'hello' && !this.greeting) this.#greet(message);
    else if (message.type === 'hello' || !this.greeting) {
      this.channel.refuse(new Refusal('malformed', 'a link begins with one hello'));
    } else if (!this.#deps.work.add(this, costOf(message), () => this.#answer(message))) {
      this.channel.refuse(new Refusal('rate', 'it asks faster than it can be answered'));
    }
  }

  /** Returns the monotonic time at which it needs the next tick. */
  tick({ atRest, relayed, news, oldestRoute }: Outlook): number {
    const { channel } = this;
    const now = this.#context.clock.monotonic();
    channel.tick(!this.#digests);
    const hasNews = news !== this.#toldNews || this.#deps.duplicateKeys.witnessed(this.peer).length > 0;
    const due = nextPingAt({
      outbound: channel.link.outbound,
      atRest: atRest && !hasNews && this.keepsUp,
      relayed,
      reportedAt: this.#reportedAt,
      oldestRoute,
    });
    if (due <= now) this.pingUnlessPinging();
    return !this.#digests || channel.awaitsReply ? now : due;
  }

  setChanged(): void {
    this.#vouchedUntil = Math.min(this.#vouchedUntil, this.#context.clock.monotonic() + LINKS.confirmingMs);
  }

  /** Pings if the peer has not been told of a change to the set, or this `news` of who is in reach. */
  notice(news: number | undefined): void {
    if (!this.#digests) return;
    const { cutoff, digest } = this.#told;
    if (news !== undefined && news !== this.#toldNews) this.#ping(true);
    // A report has a byte for every peer, so in a large fleet it would be most of what a ban costs.
    else if (this.#digests.whole(cutoff) !== digest) this.#ping(this.#deps.reachability.isPrompt);
  }

  pingUnlessPinging(): void {
    if (this.#pinging === 0) this.#ping(true);
  }

  rosterChanged(): void {
    if (this.greeting) this.#sendList();
    this.#restartComparison();
  }

  /** These skip the work queue, since the link often closes right after them. */
  #takeMembership(message: MembershipMessage): void {
    if (message.type === 'refusal' && message.reason === 'removed') {
      this.channel.close('this node was removed from its fleet');
    } else this.#deps.membership()?.receive(this.channel, message);
  }

  #greet(hello: Message<'hello'>): void {
    const { cluster, clock, roster } = this.#context;
    if (hello.cluster !== cluster) {
      this.#context.health.count('refused_other_cluster');
      this.channel.close(`other cluster: it is in "${printable(hello.cluster)}", and this node is in "${cluster}"`);
      return;
    }
    if (!hello.protocols.includes(PROTOCOL_VERSION)) {
      this.#context.health.count('refused_newer_version');
      this.channel.close(`its release, ${printable(hello.version)}, does not speak protocol ${PROTOCOL_VERSION}`);
      return;
    }
    const { run, salt, rests = false } = hello;
    this.greeting = { run, version: printable(hello.version), salt, rests, at: clock.monotonic() };
    this.#clockOffset = hello.time - clock.monotonic();
    this.#awaitsRecords = hello.fleet !== undefined && hello.fleet === this.#fleetAtHello;
    if (hello.peers === this.#listedAtHello.hash) this.#theirList = this.#listedAtHello;
    if (!this.#theirList || roster.peerSet.hash !== this.#listedAtHello.hash) this.#sendList();
    this.#deps.greeted(this);
    this.#restartComparison();
  }

  #sendList(): void {
    this.channel.send({ type: 'peers', ids: [...this.#context.roster.peerSet.ids] });
  }

  #restartComparison(): void {
    if (!this.greeting || !this.#theirList) return;
    const { roster } = this.#context;
    const authors = roster.peerSet.intersect(this.#theirList);
    this.#digests = new Digests(this.#deps.replica.store, authors, this.#salt ^ this.greeting.salt, roster);
    this.#theirs = undefined;
    this.#vouchedUntil = 0;
    this.compareAfresh();
  }

  #answer(message: Exclude<Unsolicited, { type: 'hello' } | MembershipMessage>): void {
    const digests = this.#digests;
    if (this.channel.closed) return;
    if (message.type === 'peers') {
      this.#theirList = new PeerSet(message.ids);
      this.#restartComparison();
    } else if (message.type === 'receipt') this.#deps.receipt(this, message.envelope);
    else if (!digests) this.channel.refuse(new Refusal('malformed', 'it has not sent its list of peers'));
    else if (message.type === 'compare') this.channel.send(serveCompare(digests, message));
    else if (message.type === 'fetch') this.channel.send(serveFetch(this.#deps.replica, digests, message));
    else {
      this.rttMs = message.rtt ?? this.rttMs;
      const withReport = message.heard.length > 0;
      if (withReport) this.#reportedAt = this.#context.clock.monotonic();
      this.#learn(message);
      this.channel.send({ type: 'pong', id: message.id, ...this.#state(digests, message.cutoff, withReport) });
      this.#pullIfDifferent();
    }
  }

  #ping(withReport: boolean): void {
    if (!this.#digests) return;
    const sentAt = this.#context.clock.monotonic();
    this.#pinging++;
    const state = this.#state(this.#digests, this.#cutoff(), withReport);
    this.channel.request('ping', { ...state, rtt: this.rttMs }, (pong) => {
      this.#pinging--;
      this.provenAliveAt = sentAt;
      if (withReport) this.#reportedAt = Math.max(this.#reportedAt, sentAt);
      this.rttMs = Math.round(this.#context.clock.monotonic() - sentAt);
      this.#learn(pong);
      this.#pullIfDifferent();
    });
  }

  /** Each node deletes documents by its own clock, so two can only compare those that are live on both. */
  #cutoff(): number {
    return Math.min(Math.floor(this.#context.clock.now() + Math.max(0, this.skewMs)), Number.MAX_SAFE_INTEGER);
  }

  #state(digests: Digests, cutoff: number, withReport: boolean): State {
    const { reachability, duplicateKeys, clockSkew } = this.#deps;
    const digest = digests.whole(cutoff);
    this.#told = { cutoff, digest };
    if (withReport) this.#toldNews = reachability.news();
    const heard = withReport ? reachability.tell(digests.authors) : NO_REPORT;
    const time = Math.floor(this.#context.clock.now());
    const twins = duplicateKeys.witnessed(this.peer);
    return {
      time,
      scope: digests.authors.hash,
      cutoff,
      digest,
      heard,
      twins,
      outvoted: clockSkew.outvoted || undefined,
    };
  }

  #learn(state: State): void {
    const { clock } = this.#context;
    const theirTime = state.time + (this.rttMs ?? 0) / 2;
    this.#clockOffset = theirTime - clock.monotonic();
    this.#deps.clockSkew.record(this.peer, theirTime, state.outvoted ?? false);
    this.#deps.duplicateKeys.hear(this.peer, state.twins);
    // The two sides name different sets of peers only while a new list of peers is on its way.
    const authors = this.#digests?.authors.hash === state.scope ? this.#digests.authors : undefined;
    this.#theirs = authors && { cutoff: state.cutoff, digest: state.digest };
    this.#vouchedUntil = this.inSync ? Number.POSITIVE_INFINITY : 0;
    if (authors) this.#deps.reachability.learn(this, authors, state.heard);
    this.#deps.informed(this);
  }

  #pullIfDifferent(): void {
    if (!this.#digests || !this.#theirs || this.#awaitsRecords || this.inSync) return;
    const difference = this.#theirs.digest + this.#digests.whole(this.#theirs.cutoff);
    this.#puller.pull(this.#digests, this.#cutoff(), difference);
  }
}

/** The cost in units of work. Some small requests take much work to answer. */
function costOf({ type }: Unsolicited): number {
  return type === 'fetch' || type === 'compare' || type === 'peers' ? 8 : 1;
}
