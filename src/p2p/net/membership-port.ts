import type { Link } from '../transport.ts';
import type { Channel } from '../wire/channel.ts';
import type { MembershipMessage } from '../wire/messages.ts';

/** A fleet's records are stored under this, and a node with only static peers has nothing there. */
export const MEMBERSHIP_PREFIX = 'membership/';

/** What the links need of a fleet's membership. A node with only static peers has none, and never loads its code. */
export interface MembershipPort {
  /** The fleet's id. */
  readonly fleet: string;
  /** Whether this key, which is no peer, may pass the handshake as a guest. */
  admits(key: string): boolean;
  guestOpened(link: Link): void;
  guestReceived(link: Link, frame: Uint8Array): void;
  /** A session has said its hello on this channel. `settled` is called whenever the peer's records have all come. */
  attach(channel: Channel, settled: () => void, isNew: boolean): void;
  receive(channel: Channel, message: MembershipMessage): void;
  /** Any link, of a peer or of a guest. */
  closed(link: Link): void;
  /** This peer has hung up after the handshake, as a node does that has not heard of this one. */
  turnedAway(peer: string): void;
  /** Leases and invites must be judged again, and what the old time had dropped be fetched. */
  clockSet(): void;
}
