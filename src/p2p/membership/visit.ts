import type { Context } from '../context.ts';
import type { Identity } from '../identity.ts';
import { MEMBERSHIP } from '../limits.ts';
import { toMultiaddr } from '../multiaddrs.ts';
import type { DialFailure, Transport } from '../transport.ts';
import { Channel } from '../wire/channel.ts';
import { isMembershipMessage, type MembershipMessage } from '../wire/messages.ts';

export interface Visit {
  as: Identity;
  to: { id: string; address: string };
  /** Begins the conversation, and returns what takes each message. Either side ends it by closing the link. */
  talk(channel: Channel): (message: MembershipMessage) => void;
  /** Called once. `failure` says why there was no link. */
  ended(failure?: DialFailure): void;
}

/** A short conversation about membership with a node that need not be a peer. */
export function visit(context: Context, transport: Pick<Transport, 'visit'>, { as, to, talk, ended }: Visit): void {
  let conversation: { channel: Channel; take(message: MembershipMessage): void; cancel(): void } | undefined;
  transport.visit(as, to.id, toMultiaddr(to.address), {
    opened: (link) => {
      const channel = new Channel(context, link, () => {});
      const cancel = context.clock.after(MEMBERSHIP.guestMs, () => channel.close());
      conversation = { channel, take: talk(channel), cancel };
    },
    received: (_link, frame) => {
      const message = conversation?.channel.receive(frame);
      if (message && isMembershipMessage(message)) conversation?.take(message);
    },
    closed: () => {
      conversation?.cancel();
      ended();
    },
    failed: ended,
  });
}
