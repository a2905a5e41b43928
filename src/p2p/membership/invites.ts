import { type Identity, keyText, readKey } from '../identity.ts';
import { MEMBERSHIP } from '../limits.ts';
import { markOf } from '../wire/envelope.ts';
import { printable } from '../wire/refusal.ts';
import { type Invitation, type InviteRequest, type InviteStatus, MembershipError } from './operations.ts';
import { type MembershipRecord, signRecord } from './records.ts';
import type { Invite, Member } from './roster.ts';
import {
  checkAddress,
  checkName,
  enact,
  isNameTaken,
  nameOf,
  nameTaken,
  requireAdmin,
  type Signatory,
  sign,
} from './signing.ts';
import { encodeToken, inviteKeyOf, TOKEN_SEED_BYTES } from './token.ts';

const STATES: Record<Invite['state'], InviteStatus['state']> = {
  open: 'live',
  full: 'live',
  used: 'used',
  expired: 'expired',
  cancelled: 'cancelled',
  issuer_removed: 'cancelled',
};

/** What names an invite to an administrator. */
export function inviteId(key: string): string {
  return markOf(key).slice(0, 8);
}

export function randomKey(randomHex: (bytes: number) => string): Identity {
  return readKey(keyText(Buffer.from(randomHex(TOKEN_SEED_BYTES), 'hex')));
}

/** With `rootKey`, there are no records yet, and this invite founds the fleet. */
export function invite(signatory: Signatory, request: InviteRequest, rootKey?: Identity): Invitation {
  const { context, records } = signatory;
  if (!rootKey) requireAdmin(signatory, 'invite');
  const { name, address, admit } = introduce(signatory, request);
  const { reusable = false, trust = reusable ? 'own' : 'full' } = request;
  const { expiresMs = reusable ? undefined : MEMBERSHIP.tokenMs } = request;
  const expires = expiresMs === undefined ? undefined : Math.ceil(context.clock.now() + expiresMs);
  const seed = Buffer.from(context.randomHex(TOKEN_SEED_BYTES), 'hex');
  const key = inviteKeyOf(seed);
  const cap = reusable ? MEMBERSHIP.tokenMembers : undefined;
  const signed = [
    ...(rootKey ? [sign(signatory, { kind: 'admin', node: context.self }, rootKey)] : []),
    ...admit,
    sign(signatory, { kind: 'invite', invite: key, trust, expires, cap }),
  ];
  if (rootKey) request.saveRootKey(keyText(rootKey.seed));
  enact(signatory, signed);

  // Only its issuer redeems a single-use token, since two admins could not agree on who was first.
  const others = [...records.roster.members.values()].flatMap(({ id, admin, address }) =>
    reusable && admin && id !== context.self && address ? { id, address } : [],
  );
  const admins = [{ id: context.self, address }, ...others];
  return {
    token: encodeToken({ fleet: records.fleet, cluster: context.cluster, admins, seed, expires }),
    invite: statusOf(signatory, records.roster.invites.get(key) as Invite),
    founded: rootKey !== undefined,
    name,
    address,
  };
}

export function listInvites(signatory: Signatory): InviteStatus[] {
  return [...signatory.records.roster.invites.values()].map((each) => statusOf(signatory, each));
}

/** Returns the names of the members that are evicted. */
export function cancel(signatory: Signatory, id: string, evict: boolean): string[] {
  requireAdmin(signatory, 'cancel a token');
  const { invites, members, lapsed } = signatory.records.roster;
  // The record of an invite goes soon after it expires, and its members can still be evicted then.
  const joined = [...members.values(), ...lapsed.values()];
  const key = [...invites.keys(), ...joined.flatMap(({ invite }) => invite ?? [])].find((it) => inviteId(it) === id);
  if (key === undefined) {
    throw new MembershipError(
      'no-invite',
      `no token has the id "${printable(id)}": "reaction invite --list" shows them`,
    );
  }
  if (evict || invites.get(key)?.state !== 'cancelled') {
    enact(signatory, [sign(signatory, { kind: 'cancel', invite: key, evict })]);
  }
  const left = signatory.records.roster.members;
  return [...members.values()].flatMap(({ id, name }) => (left.has(id) ? [] : name));
}

/** This node's name and address, and its new admit if either has changed. */
function introduce(
  signatory: Signatory,
  request: InviteRequest,
): { name: string; address: string; admit: MembershipRecord[] } {
  const { self, roster } = signatory.context;
  const own: Member | undefined = signatory.records.roster.members.get(self);
  const { name = own?.admit.name ?? '', address = own?.address } = request;
  checkName(name);
  if (address === undefined) {
    throw new MembershipError('address', 'the fleet has no address for this node: give one with --address');
  }
  checkAddress(address);
  if (own?.admit.name === name && own.address === address) return { name, address, admit: [] };
  if (isNameTaken(signatory, name, self)) throw nameTaken(name);
  const trust = own?.trust ?? roster.trustOf(self) ?? 'full';
  const content = { kind: 'admit', node: self, name, address, trust, invite: own?.invite } as const;
  // The newest admit speaks for a member, even if the clock has been set back since the last.
  const time = Math.max(signatory.context.clock.now(), (own?.admit.time ?? 0) + 1);
  return { name, address, admit: [signRecord(signatory.identity, signatory.records.fleet, time, content)] };
}

function statusOf(signatory: Signatory, invite: Invite): InviteStatus {
  const { key, issuer, cap, trust, expires, state, members } = invite;
  return {
    id: inviteId(key),
    issuer: nameOf(signatory, issuer),
    reusable: cap !== undefined,
    trust,
    expires,
    state: STATES[state],
    members: members.map((id) => nameOf(signatory, id)),
  };
}
