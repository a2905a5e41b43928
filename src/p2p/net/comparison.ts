import type { Context } from '../context.ts';
import { LINKS } from '../limits.ts';
import type { PeerSet } from '../roster.ts';
import { Digests } from '../set/digests.ts';
import { Puller, type PullerDeps } from '../sync/puller.ts';
import { serveCompare, serveFetch } from '../sync/serving.ts';
import type { Channel } from '../wire/channel.ts';
import type { Message } from '../wire/messages.ts';
import { Refusal } from '../wire/refusal.ts';
import type { ClockSkew } from './clock-skew.ts';
import type { DuplicateKeys } from './duplicate-keys.ts';
import { type LinkState, nextPingAt } from './ping-schedule.ts';
import type { Reachability } from './reachability.ts';

export interface ComparisonDeps extends PullerDeps {
  reachability: Reachability;
  duplicateKeys: DuplicateKeys;
  clockSkew: ClockSkew;
  /** This neighbour has told its state. */
  informed(peer: string): void;
}

type State = Omit<Message<'pong'>, 'type' | 'id'>;

/** What this node knows at a tick, beyond one link. */
export type Outlook = Pick<LinkState, 'atRest' | 'relayed' | 'oldestRoute'> & { news: number };

const NO_REPORT = new Uint8Array();

/** The pings on one link, by which two neighbours compare their digests, their clocks and who is in reach. */
export class Comparison {
  readonly peer: string;
  rttMs: number | undefined;
  /** When the last ping that it answered was sent. */
  provenAliveAt = Number.NEGATIVE_INFINITY;
  readonly #context: Context;
  readonly #deps: ComparisonDeps;
  readonly #channel: Channel;
  readonly #mayPull: () => boolean;
  readonly #puller: Puller;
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

  constructor(context: Context, deps: ComparisonDeps, channel: Channel, mayPull: () => boolean) {
    this.#context = context;
    this.#deps = deps;
    this.#channel = channel;
    this.#mayPull = mayPull;
    this.peer = channel.link.peer;
    this.#puller = new Puller(context, deps, channel, () => this.pullIfDifferent());
  }

  /** Whether the peer's latest digest equals this node's current one. */
  get inSync(): boolean {
    if (this.#channel.closed || !this.#theirs) return false;
    return this.#digests?.whole(this.#theirs.cutoff) === this.#theirs.digest;
  }

  get keepsUp(): boolean {
    return (!this.#channel.closed && this.#context.clock.monotonic() < this.#vouchedUntil) || this.inSync;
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

  /** Returns the monotonic time at which it needs the next tick. */
  tick({ atRest, relayed, news, oldestRoute }: Outlook): number {
    const channel = this.#channel;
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

  /** Takes the time in the peer's hello. */
  setClock(theirTime: number): void {
    this.#clockOffset = theirTime - this.#context.clock.monotonic();
  }

  /** Begins to compare the documents of these authors, whom both sides list. */
  restart(authors: PeerSet, salt: number): void {
    this.#digests = new Digests(this.#deps.replica.store, authors, salt, this.#context.roster);
    this.#theirs = undefined;
    this.#vouchedUntil = 0;
    this.compareAfresh();
  }

  answer(message: Message<'ping' | 'compare' | 'fetch'>): void {
    const digests = this.#digests;
    if (!digests) this.#channel.refuse(new Refusal('malformed', 'it has not sent its list of peers'));
    else if (message.type === 'compare') this.#channel.send(serveCompare(digests, message));
    else if (message.type === 'fetch') this.#channel.send(serveFetch(this.#deps.replica, digests, message));
    else {
      this.rttMs = message.rtt ?? this.rttMs;
      const withReport = message.heard.length > 0;
      if (withReport) this.#reportedAt = this.#context.clock.monotonic();
      this.#learn(message);
      this.#channel.send({ type: 'pong', id: message.id, ...this.#state(digests, message.cutoff, withReport) });
      this.pullIfDifferent();
    }
  }

  #ping(withReport: boolean): void {
    if (!this.#digests) return;
    const sentAt = this.#context.clock.monotonic();
    this.#pinging++;
    const state = this.#state(this.#digests, this.#cutoff(), withReport);
    this.#channel.request('ping', { ...state, rtt: this.rttMs }, (pong) => {
      this.#pinging--;
      this.provenAliveAt = sentAt;
      if (withReport) this.#reportedAt = Math.max(this.#reportedAt, sentAt);
      this.rttMs = Math.round(this.#context.clock.monotonic() - sentAt);
      this.#learn(pong);
      this.pullIfDifferent();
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
    this.#deps.informed(this.peer);
  }

  pullIfDifferent(): void {
    if (!this.#digests || !this.#theirs || !this.#mayPull() || this.inSync) return;
    const difference = this.#theirs.digest + this.#digests.whole(this.#theirs.cutoff);
    this.#puller.pull(this.#digests, this.#cutoff(), difference);
  }
}
