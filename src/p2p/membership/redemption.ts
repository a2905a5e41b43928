import { isIP } from 'node:net';
import { LEASES } from '../limits.ts';
import { endpointOf, hostPort, toMultiaddr } from '../multiaddrs.ts';
import type { Channel } from '../wire/channel.ts';
import type { Message } from '../wire/messages.ts';
import { attempt, Refusal, refusing } from '../wire/refusal.ts';
import { sendRecords } from './exchange.ts';
import { inviteId } from './invites.ts';
import { MEMBER_NAME, ofKind } from './records.ts';
import type { Invite } from './roster.ts';
import { isAdmin, isNameTaken, type Signatory, sign } from './signing.ts';
import { isTokenProof } from './token.ts';

/** Why an admin turns a joiner away. */
export type Reason =
  Exclude<Invite['state'], 'open'> | 'not_admin' | 'unknown_token' | 'removed' | 'name' | 'quota' | 'busy';

/** Whether some token could be redeemed here now. */
export function takesJoiners(signatory: Signatory): boolean {
  return [...signatory.records.roster.invites.keys()].some((key) => !flawOf(signatory, key));
}

/** Why this token cannot be redeemed here now, if it cannot. */
export function flawOf(signatory: Signatory, key: string): Reason | undefined {
  const { self, clock } = signatory.context;
  const invite = signatory.records.roster.invites.get(key);
  if (!invite) return 'unknown_token';
  if (invite.state !== 'open') return invite.state;
  if (invite.expires !== undefined && invite.expires <= clock.now()) return 'expired';
  if (!isAdmin(signatory)) return 'not_admin';
  return invite.cap === undefined && invite.issuer !== self ? 'unknown_token' : undefined;
}

export function refuse(channel: Channel, reason: Reason): void {
  channel.send({ type: 'refusal', reason });
  channel.close();
}

/** Shows a joiner that the root key has made this node an admin. */
export function answerKnock(signatory: Signatory, channel: Channel): void {
  const record = ofKind(signatory.records.all(), 'admin').find(({ node }) => node === signatory.context.self);
  if (record && isAdmin(signatory)) channel.send({ type: 'credentials', record: record.bytes });
  else refuse(channel, 'not_admin');
}

/** Admits the node at the other end and sends it every record, or tells it why not. */
export function redeem(signatory: Signatory, channel: Channel, request: Message<'redeem'>): void {
  const { health } = signatory.context;
  const reason = admit(signatory, channel, request);
  if (!reason) {
    sendRecords(channel, signatory.records.offered(), true);
    return;
  }
  health.logOnly(`joiner ${channel.link.peer}`, `Refused a join from ${channel.link.address}: ${WHY[reason]}`);
  refuse(channel, reason);
}

const WHY: Record<Reason, string> = {
  cancelled: 'its token was cancelled',
  issuer_removed: 'the admin that made its token was removed',
  used: 'its token was used already',
  expired: 'its token has expired',
  full: 'its token has as many members as one may',
  not_admin: 'this node is no admin',
  unknown_token: 'its token is not known here',
  removed: 'its key was removed from the fleet',
  name: 'its name is in use, or its name or address is not valid',
  quota: 'this node has admitted as many nodes as one admin may',
  busy: 'too many are joining at once',
};

function admit(signatory: Signatory, { link }: Channel, request: Message<'redeem'>): Reason | undefined {
  const { context, records } = signatory;
  const { invite: key, name } = request;
  const node = link.peer;
  if (!isAdmin(signatory)) return 'not_admin';
  if (!isTokenProof(key, { fleet: records.fleet, admin: context.self, node }, request.proof)) return 'unknown_token';
  const { removed, members, invites } = records.roster;
  if (removed.has(node)) return 'removed';
  // The answer to its first try may have been lost.
  const member = members.get(node);
  if (member?.invite === key) return undefined;
  const flaw = flawOf(signatory, key);
  if (flaw) return flaw;
  const { trust, cap } = invites.get(key) as Invite;
  if (member && cap !== undefined) return undefined;
  if (!MEMBER_NAME.test(name) || isNameTaken(signatory, name, node)) return 'name';

  const now = Math.floor(context.clock.now());
  const lease = cap === undefined ? undefined : { until: now + LEASES.lengthMs, since: now, cap };
  const record = attempt(() => {
    const address = refusing('malformed', () => addressOf(request, link.address, lease !== undefined));
    return sign(signatory, { kind: 'admit', node, name, address, trust, invite: key, lease });
  });
  if (record instanceof Refusal) return 'name';
  if (records.merge([record], { allOrNothing: true }).rejected.length > 0) return 'quota';
  context.log.info(`Admitted ${name} (${node}) from ${link.address}, with token ${inviteId(key)}`);
  return undefined;
}

/** The holder of a reusable token chooses only its port, or it could make the whole fleet dial any host. */
function addressOf({ address, port }: Message<'redeem'>, seen: string, reusable: boolean): string | undefined {
  if (address !== undefined && !reusable) return address;
  const chosen = address === undefined ? port : endpointOf(toMultiaddr(address)).port;
  if (chosen === undefined || isIP(seen) === 0 || seen.includes('%')) return undefined;
  return hostPort(seen, chosen);
}
