import { type MembershipRecord, ofKind } from './records.ts';

/** What the root key has said: who may sign records, and which records of a revoked admin still count. */
export class Authority {
  /** Every node that was ever made an admin, removed and revoked ones included. */
  readonly promoted: ReadonlySet<string>;
  readonly #fleet: string;
  readonly #revoked: Map<string, Set<string>>;

  constructor(fleet: string, records: readonly MembershipRecord[]) {
    const roots = records.filter((record) => record.signer === fleet && record.fleet === fleet);
    this.#fleet = fleet;
    this.promoted = new Set(ofKind(roots, 'admin').map(({ node }) => node));
    this.#revoked = keptByAll(ofKind(roots, 'revoke'));
  }

  /** The roster's first pass. The root may sign any kind, so that its key works on a node that is no admin. */
  allows(record: MembershipRecord): boolean {
    if (record.fleet !== this.#fleet) return false;
    if (record.signer === this.#fleet) return true;
    if (record.kind === 'admin' || record.kind === 'revoke' || !this.promoted.has(record.signer)) return false;
    return this.#revoked.get(record.signer)?.has(record.hash) ?? true;
  }

  isRevoked(node: string): boolean {
    return this.#revoked.has(node);
  }
}

/**
 * For each node that these records remove or revoke, the hashes that all of them keep. A union would let a stolen admin
 * remove itself, and keep whatever it liked.
 */
export function keptByAll(records: readonly { node: string; keep?: readonly string[] }[]): Map<string, Set<string>> {
  const kept = new Map<string, Set<string>>();
  for (const { node, keep = [] } of records) {
    const earlier = kept.get(node);
    kept.set(node, new Set(earlier ? keep.filter((hash) => earlier.has(hash)) : keep));
  }
  return kept;
}

/**
 * The records that show which admins are out, with the `admin` records that give them force, in the order given. They hold
 * no name or address, so they can be shown to a node that such an admin has let in and that no member lists.
 */
export function removalsOfAdmins(records: readonly MembershipRecord[]): MembershipRecord[] {
  const promoted = new Set(ofKind(records, 'admin').map(({ node }) => node));
  const isRemoval = (record: MembershipRecord): boolean =>
    record.kind === 'revoke' || (record.kind === 'remove' && promoted.has(record.node));
  const signers = new Set(records.filter(isRemoval).map(({ signer }) => signer));
  return records.filter((record) => isRemoval(record) || (record.kind === 'admin' && signers.has(record.node)));
}

/**
 * The `keep` for a `remove` or `revoke` of this admin: what it has signed so far, or up to its removal if another has
 * removed it already. Its invites are left out, since a thief would hold their tokens. So are its removals of the nodes
 * in `restore`, which a `revoke` then brings back.
 */
export function keepFor(
  fleet: string,
  records: readonly MembershipRecord[],
  admin: string,
  restore: readonly string[] = [],
): string[] {
  const authority = new Authority(fleet, records);
  const allowed = records.filter((record) => authority.allows(record));
  const byOthers = ofKind(allowed, 'remove').filter(({ node, signer }) => node === admin && signer !== admin);
  const kept = keptByAll(byOthers).get(admin);
  const undone = new Set([admin, ...restore]);
  return allowed
    .filter((record) => record.signer === admin && (kept?.has(record.hash) ?? true))
    .filter((record) => record.kind !== 'invite' && !(record.kind === 'remove' && undone.has(record.node)))
    .map(({ hash }) => hash)
    .sort();
}
