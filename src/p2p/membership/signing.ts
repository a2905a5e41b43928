import type { Context } from '../context.ts';
import type { PeerSettings } from '../contract.ts';
import type { Identity } from '../identity.ts';
import { toMultiaddr } from '../multiaddrs.ts';
import { messageOf, printable } from '../wire/refusal.ts';
import { MembershipError } from './operations.ts';
import { MEMBER_NAME, type MembershipRecord, type RecordContent, signRecord } from './records.ts';
import type { StoredRecords } from './stored-records.ts';

/** What it takes to change a fleet from this node. */
export interface Signatory {
  context: Context;
  identity: Identity;
  records: StoredRecords;
  /** The config's peers, removed ones included. */
  configured(): readonly PeerSettings[];
}

export function sign(
  { context, identity, records }: Signatory,
  content: RecordContent,
  key = identity,
): MembershipRecord {
  return signRecord(key, records.fleet, context.clock.now(), content);
}

/** Stores these records and passes them on, or throws and changes nothing. */
export function enact({ records }: Signatory, signed: readonly MembershipRecord[]): void {
  const [rejected] = records.merge(signed, { allOrNothing: true }).rejected;
  if (!rejected) return;
  const { kind } = rejected.record;
  throw new MembershipError('quota', `this key has signed as many "${kind}" records as one may: use another admin`);
}

export function isAdmin({ context, records }: Signatory): boolean {
  return records.roster.admins.has(context.self) && records.roster.members.has(context.self);
}

/** `action` completes "only an admin can". */
export function requireAdmin(signatory: Signatory, action: string): void {
  if (isAdmin(signatory)) return;
  const { members, removed } = signatory.records.roster;
  if (removed.has(signatory.context.self)) {
    throw new MembershipError('removed', `this node was removed from the fleet, so it cannot ${action}`);
  }
  const admins = [...members.values()].flatMap(({ admin, name }) => (admin ? name : []));
  const advice =
    admins.length > 0 ? `run this on ${admins.join(' or ')}` : 'none is left, and "reaction promote" makes one';
  throw new MembershipError('not-admin', `only an admin can ${action}: ${advice}`);
}

export function requireRoot({ records }: Signatory, rootKey: Identity): void {
  if (rootKey.id !== records.fleet) throw new MembershipError('root-key', "that key is not this fleet's root key");
}

/** What the config or the records call a node, whether or not it is still in the fleet. */
export function nameOf({ records, configured }: Signatory, id: string): string {
  const { members, removed, lapsed, voided } = records.roster;
  const recorded = members.get(id) ?? removed.get(id) ?? lapsed.get(id) ?? voided.get(id);
  return configured().find((peer) => peer.id === id)?.name ?? recorded?.name ?? id;
}

/** Whether a member or a peer of the config has this name, other than `node`. */
export function isNameTaken({ context, records }: Signatory, name: string, node: string): boolean {
  const named = [...records.roster.members.values(), ...context.roster.others()];
  return named.some((other) => other.name === name && other.id !== node);
}

export function checkName(name: string): void {
  if (MEMBER_NAME.test(name)) return;
  const rule = 'use at most 64 letters, digits, dots, dashes and underscores';
  throw new MembershipError('name', `"${printable(name)}" cannot be a node's name: ${rule}`);
}

export function checkAddress(address: string): void {
  try {
    toMultiaddr(address);
  } catch (error) {
    throw new MembershipError('address', messageOf(error));
  }
}

export function nameTaken(name: string): MembershipError {
  return new MembershipError('name', `the name "${name}" is in use in the fleet: choose another with --name`);
}
