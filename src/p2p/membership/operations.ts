/** What an administrator can do to a fleet. `Cluster.membership()` gives it. Times are milliseconds since the epoch. */

import type { Trust } from '../contract.ts';
import type { Identity } from '../identity.ts';

export type FailureKind =
  /** The token is cut, mistyped or of a later release. */
  | 'token'
  | 'expired'
  | 'used'
  | 'cancelled'
  /** A reusable token has as many live members as it may. */
  | 'full'
  /** No admin of the token answered, or none could prove that it is one. */
  | 'unreachable'
  | 'other-fleet'
  | 'removed'
  /** A name is in use, is not valid, or names nobody. */
  | 'name'
  | 'address'
  | 'no-fleet'
  | 'not-admin'
  | 'root-key'
  | 'no-invite'
  | 'quota'
  | 'busy';

/** Nothing has changed. The message is a plain sentence, and never holds a token. */
export class MembershipError extends Error {
  readonly kind: FailureKind;

  constructor(kind: FailureKind, message: string) {
    super(message);
    this.kind = kind;
  }
}

export interface InviteRequest {
  /** This node's name and address. The first invite needs both. Later, one that is given replaces what the fleet has. */
  name?: string | undefined;
  address?: string | undefined;
  reusable?: boolean | undefined;
  /** By default an hour, and no end for a reusable token. */
  expiresMs?: number | undefined;
  /** By default `full`, and `own` for a reusable token. */
  trust?: Trust | undefined;
  /** Called by the first invite with the text of the root key's file, before anything is stored. It may throw. */
  saveRootKey(text: string): void;
}

/** One row of `reaction invite --list`. */
export interface InviteStatus {
  id: string;
  /** The name of the admin that made it. */
  issuer: string;
  reusable: boolean;
  trust: Trust;
  expires: number | undefined;
  state: 'live' | 'used' | 'expired' | 'cancelled';
  /** The names of the members that it has admitted. */
  members: string[];
}

export interface Invitation {
  token: string;
  invite: InviteStatus;
  /** Whether this invite has made the fleet. */
  founded: boolean;
  /** This node's, as the fleet knows them. */
  name: string;
  address: string;
}

export interface JoinRequest {
  token: string;
  name: string;
  /** Without it, and always for a reusable token, the admin records the IP address that it sees, with `port`. */
  address?: string | undefined;
  /** The port on which this node listens. With neither this nor `address`, it is never dialled. */
  port?: number | undefined;
}

export interface Joined {
  /** As the fleet knows them. A node that was a member already keeps what it had. */
  name: string;
  address: string | undefined;
  trust: Trust;
  /** The name of the admin that let it in. */
  admin: string;
  /** When its first lease ends, if it has one. */
  until: number | undefined;
}

export interface RemoveOptions {
  keepBans?: boolean | undefined;
  rootKey?: Identity | undefined;
  /** A revocation undoes what the admin signed after its removal. These are earlier victims to bring back as well. */
  restore?: readonly string[] | undefined;
}

export interface Removal {
  id: string;
  name: string;
  wasAdmin: boolean;
  revoked: boolean;
  /** The names of the members that a revocation has brought back. */
  restored: string[];
  /** The names of the nodes that this admin had removed, and that stay out. */
  stillRemoved: string[];
  /** The ids of this admin's tokens, which were live and now admit nobody. */
  voidTokens: string[];
  /** The names of the peers that are no members, and so go on listing it until their config is edited. */
  editByHand: string[];
  /** Its bans were to be kept, but a removal has no room to name them all. Those that end first are left out. */
  tooManyToKeep: boolean;
}

/** Each operation throws a MembershipError, or has stored its change when it returns. */
export interface MembershipOperations {
  /** The first one founds the fleet. */
  invite(request: InviteRequest): Invitation;
  invites(): InviteStatus[];
  /** Returns the names of the members that were evicted. */
  cancel(id: string, options?: { evict?: boolean | undefined }): string[];
  /** The cluster must have the token's name. On a member of that fleet it returns at once. */
  join(request: JoinRequest): Promise<Joined>;
  /** `name` may be a peer id. */
  remove(name: string, options?: RemoveOptions): Removal;
  promote(name: string, rootKey: Identity): void;
  /** Forgets the fleet, and tells nobody. The config's peers stay. */
  leave(): void;
}
