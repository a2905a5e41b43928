import { MEMBERSHIP, QUOTA } from '../limits.ts';
import type { MembershipPort } from '../net/membership-port.ts';
import type { Link } from '../transport.ts';
import { Channel } from '../wire/channel.ts';
import { isMembershipMessage, type MembershipMessage } from '../wire/messages.ts';
import { Exchange } from './exchange.ts';
import { Guests } from './guests.ts';
import type { MembershipRecord } from './records.ts';
import { answerKnock, flawOf, redeem, refuse } from './redemption.ts';
import type { Signatory } from './signing.ts';

interface Conversation {
  channel: Channel;
  exchange: Exchange | undefined;
  /** The one message about joining that it may send next. */
  expects: 'knock' | 'redeem' | undefined;
  /** For a guest: stops the timer that ends its stay. */
  guest?: { isStranger: boolean; cancel(): void };
}

/** All that is said about membership on the links of this node, with peers and with guests. */
export class FleetLinks implements MembershipPort {
  readonly fleet: string;
  readonly turnedAway: (peer: string) => void;
  readonly #signatory: Signatory;
  readonly #review: () => void;
  readonly #guests: Guests;
  readonly #conversations = new Map<Link, Conversation>();

  constructor(signatory: Signatory, hooks: { turnedAway(peer: string): void; review(): void }) {
    this.fleet = signatory.records.fleet;
    this.turnedAway = hooks.turnedAway;
    this.#signatory = signatory;
    this.#review = hooks.review;
    this.#guests = new Guests(signatory);
  }

  admits(key: string): boolean {
    return this.#guests.admits(key);
  }

  attach(channel: Channel, settled: () => void, isNew: boolean): void {
    const { context, records } = this.#signatory;
    const exchange = new Exchange(context.clock, records, channel, { settled });
    this.#conversations.set(channel.link, { channel, exchange, expects: 'knock' });
    exchange.compare(!isNew);
  }

  guestOpened(link: Link): void {
    const { context, records } = this.#signatory;
    const kind = this.#guests.kindOf(link.peer);
    const channel = new Channel(context, link, () => {});
    const isStranger = kind === 'stranger';
    const alike = [...this.#conversations.values()].filter(({ guest }) => guest?.isStranger === isStranger);
    const own = alike.filter(({ channel }) => channel.link.peer === link.peer);
    if (kind === undefined) channel.close();
    else if (kind === 'token') refuse(channel, flawOf(this.#signatory, link.peer) ?? 'busy');
    else if (alike.length >= MEMBERSHIP.guests || own.length >= QUOTA.linksPerPeer) refuse(channel, 'busy');
    else {
      const options = { settled: () => channel.close(), takeOnly: kind === 'courier' };
      const exchange = isStranger ? undefined : new Exchange(context.clock, records, channel, options);
      const cancel = context.clock.after(MEMBERSHIP.guestMs, () => channel.close());
      const expects = kind === 'courier' ? undefined : 'knock';
      this.#conversations.set(link, { channel, exchange, expects, guest: { isStranger, cancel } });
      exchange?.compare(false);
    }
  }

  guestReceived(link: Link, frame: Uint8Array): void {
    const conversation = this.#conversations.get(link);
    if (!conversation?.guest) return;
    const { channel, exchange } = conversation;
    const message = channel.receive(frame);
    if (!message) return;
    if (isMembershipMessage(message)) this.receive(channel, message);
    else if (message.type !== 'hello' || !exchange) channel.close();
    else if (message.fleet !== this.fleet) {
      // It lists this node in its config and takes no records, so this is the only way to tell it.
      if (this.#signatory.records.roster.removed.has(link.peer)) refuse(channel, 'removed');
      else channel.close();
    }
  }

  receive(channel: Channel, message: MembershipMessage): void {
    const conversation = this.#conversations.get(channel.link);
    if (!conversation) return;
    if (message.type !== 'knock' && message.type !== 'redeem') {
      if (conversation.exchange) conversation.exchange.receive(message);
      else channel.close();
    } else if (message.type !== conversation.expects) channel.close();
    else if (message.type === 'knock') {
      conversation.expects = 'redeem';
      answerKnock(this.#signatory, channel);
    } else {
      conversation.expects = undefined;
      redeem(this.#signatory, channel, message);
    }
  }

  closed(link: Link): void {
    this.#conversations.get(link)?.guest?.cancel();
    this.#conversations.delete(link);
  }

  clockSet(): void {
    this.#review();
    this.compare();
  }

  /** Finds what passing on has missed, such as a record that one side's wrong clock took for expired. */
  compare(): void {
    for (const { exchange, guest } of this.#conversations.values())
      if (!guest && exchange?.sameFleet) exchange.compare(true);
  }

  /** Call it before the roster changes, so that a removed node hears of it while it still has its link. */
  passOn(records: readonly MembershipRecord[], source: unknown): void {
    for (const { exchange } of this.#conversations.values()) if (exchange !== source) exchange?.passOn(records);
  }

  close(): void {
    for (const { channel, guest } of this.#conversations.values()) {
      guest?.cancel();
      channel.close();
    }
  }
}
