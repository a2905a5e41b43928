import type { Context } from '../context.ts';
import { PeerSet } from '../roster.ts';
import type { Link } from '../transport.ts';
import { Channel, type Unsolicited } from '../wire/channel.ts';
import { isMembershipMessage, type MembershipMessage, type Message, PROTOCOL_VERSION } from '../wire/messages.ts';
import { printable, Refusal } from '../wire/refusal.ts';
import { Comparison, type ComparisonDeps } from './comparison.ts';
import type { MembershipPort } from './membership-port.ts';

export interface SessionDeps extends ComparisonDeps {
  membership(): MembershipPort | undefined;
  /** Has the comparison's `tick` called within a second. */
  wake(): void;
  /** The peer has said a valid hello. */
  greeted(session: Session): void;
  receipt(neighbour: string, envelope: Uint8Array): void;
  survey(neighbour: string, message: Message<'survey' | 'links'>): void;
}

/** The conversation with a neighbour on one link: the greeting, the lists of peers, and who takes each message. */
export class Session {
  readonly peer: string;
  readonly channel: Channel;
  readonly comparison: Comparison;
  greeting: { run: string; version: string; salt: number; rests: boolean; surveys: boolean; at: number } | undefined;
  readonly #context: Context;
  readonly #deps: SessionDeps;
  readonly #salt: number;
  readonly #listedAtHello: PeerSet;
  readonly #fleetAtHello: string | undefined;
  /** The peer is in this node's fleet, and its records have yet to come. They may say whose bans no longer count. */
  #awaitsRecords = false;
  #theirList: PeerSet | undefined;

  constructor(context: Context, deps: SessionDeps, link: Link) {
    this.#context = context;
    this.#deps = deps;
    this.peer = link.peer;
    this.channel = new Channel(context, link, deps.wake);
    this.#salt = Number.parseInt(context.randomHex(4), 16);
    this.comparison = new Comparison(context, deps, this.channel, () => !this.#awaitsRecords);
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
      surveys: true,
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
      this.comparison.pullIfDifferent();
    };
    this.#deps.membership()?.attach(this.channel, settled, isNew);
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
    const { run, salt, rests = false, surveys = false } = hello;
    this.greeting = { run, version: printable(hello.version), salt, rests, surveys, at: clock.monotonic() };
    this.comparison.setClock(hello.time);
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
    this.comparison.restart(this.#context.roster.peerSet.intersect(this.#theirList), this.#salt ^ this.greeting.salt);
  }

  #answer(message: Exclude<Unsolicited, { type: 'hello' } | MembershipMessage>): void {
    if (this.channel.closed) return;
    if (message.type === 'peers') {
      this.#theirList = new PeerSet(message.ids);
      this.#restartComparison();
    } else if (message.type === 'receipt') this.#deps.receipt(this.peer, message.envelope);
    else if (message.type === 'survey' || message.type === 'links') this.#deps.survey(this.peer, message);
    else this.comparison.answer(message);
  }
}

/** The cost in units of work. Some small requests take much work to answer. */
function costOf({ type }: Unsolicited): number {
  return type === 'fetch' || type === 'compare' || type === 'peers' ? 8 : 1;
}
