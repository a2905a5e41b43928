import type { Identity } from '../identity.ts';
import type { Neighbours } from '../net/neighbours.ts';
import { printable } from '../wire/refusal.ts';
import { keepFor } from './authority.ts';
import { inviteId } from './invites.ts';
import { type BanSet, keptBans } from './kept-bans.ts';
import { MembershipError, type Removal, type RemoveOptions } from './operations.ts';
import { type MembershipRecord, ofKind } from './records.ts';
import type { FleetRoster } from './roster.ts';
import { enact, nameOf, requireAdmin, requireRoot, type Signatory, sign } from './signing.ts';

export interface RemovalDeps {
  set: BanSet;
  neighbours: Pick<Neighbours, 'listOf'>;
}

export function remove(signatory: Signatory, deps: RemovalDeps, given: string, options: RemoveOptions): Removal {
  const { context, records } = signatory;
  const { keepBans = false, rootKey, restore = [] } = options;
  if (rootKey) requireRoot(signatory, rootKey);
  else requireAdmin(signatory, 'remove a node without the root key');
  const { id, name } = find(signatory, given);
  const before = records.roster;
  if (!rootKey && id === context.self && before.admins.size === 1) {
    throw new MembershipError('name', `${name} is the only admin: promote another first`);
  }
  const wasAdmin = ofKind(records.all(), 'admin').some(({ node }) => node === id);
  const revoked = wasAdmin && rootKey !== undefined;
  if (restore.length > 0 && !revoked) {
    throw new MembershipError(
      'root-key',
      'only revoking an admin, with the root key, brings back those that it removed',
    );
  }
  // Whoever holds the root key runs this on a node that they trust, so that node is no rightful victim.
  const victims = revoked ? [context.self, ...restore.map((each) => victimOf(signatory, { id, name }, each))] : [];
  const keep = wasAdmin ? keepFor(records.fleet, records.all(), id, victims) : undefined;
  const signed: MembershipRecord[] = [];
  const earlier = before.removed.get(id);
  // An earlier removal is repeated only to end the bans that it kept, or in case its signer is revoked later.
  const signsAgain = (earlier?.bans && !keepBans) || (rootKey && !revoked && earlier?.by !== records.fleet);
  const signs = !earlier || signsAgain;
  const kept = signs && keepBans ? keptBans(deps.set, id) : undefined;
  if (signs) signed.push(sign(signatory, { kind: 'remove', node: id, keep, bans: kept?.bans }, rootKey));
  if (revoked) signed.push(sign(signatory, { kind: 'revoke', node: id, keep: keep ?? [] }, rootKey));

  const editByHand = context.roster.others().flatMap((peer) => {
    if (peer.id === id || before.members.has(peer.id)) return [];
    return deps.neighbours.listOf(peer.id)?.has(id) === false ? [] : peer.name;
  });
  enact(signatory, signed);
  const after = records.roster;
  const stillLive = new Set(live(after));
  const restored = [...before.removed.values()].filter((removal) => !after.removed.has(removal.id));
  const itsVictims = [...after.removed.values()].filter((removal) => removal.by === id && removal.id !== id);
  return {
    id,
    name,
    wasAdmin,
    revoked,
    restored: restored.map((removal) => nameOf(signatory, removal.id)),
    stillRemoved: itsVictims.map((removal) => nameOf(signatory, removal.id)),
    voidTokens: live(before).filter((token) => !stillLive.has(token)),
    editByHand,
    tooManyToKeep: kept?.isAll === false,
  };
}

export function promote(signatory: Signatory, given: string, rootKey: Identity): void {
  requireRoot(signatory, rootKey);
  const { id: node, name } = find(signatory, given);
  const { members, removed } = signatory.records.roster;
  const member = members.get(node);
  if (removed.has(node)) throw new MembershipError('removed', `${name} was removed from the fleet`);
  if (!member) throw new MembershipError('name', `${name} is no member: it must join with a token first`);
  if (member.admin) return;
  const signed = [sign(signatory, { kind: 'admin', node }, rootKey)];
  // An admin must not lapse.
  if (member.lease) {
    const { name, address, trust } = member.admit;
    signed.push(sign(signatory, { kind: 'admit', node, name, address, trust }, rootKey));
  }
  enact(signatory, signed);
}

/** A node that is out for another reason would stay out, so naming it is a mistake. One that is back already is none. */
function victimOf(signatory: Signatory, admin: { id: string; name: string }, given: string): string {
  const { id, name } = find(signatory, given);
  const { records } = signatory;
  const isVictim = ofKind(records.all(), 'remove').some(({ signer, node }) => signer === admin.id && node === id);
  if (isVictim || !records.roster.removed.has(id)) return id;
  throw new MembershipError('name', `${admin.name} has not removed ${name}, so revoking it cannot bring that back`);
}

/** The ids of the tokens that can be redeemed, or could if they had room. */
function live({ invites }: FleetRoster): string[] {
  return [...invites.values()].flatMap(({ key, state }) => (state === 'open' || state === 'full' ? inviteId(key) : []));
}

/** A name may have been used again, so a node that is in the fleet comes before one that was. */
function find({ context, records, configured }: Signatory, given: string): { id: string; name: string } {
  const { members, lapsed, voided, removed } = records.roster;
  const gone = [...removed.values()].sort((a, b) => b.time - a.time);
  const known = [
    ...context.roster.all(),
    ...members.values(),
    ...lapsed.values(),
    ...voided.values(),
    ...gone,
    ...configured(),
  ];
  const found = known.find(({ id, name }) => id === given || name === given);
  if (found) return { id: found.id, name: found.name ?? found.id };
  throw new MembershipError('name', `no node is called "${printable(given)}": "reaction peers" lists them`);
}
