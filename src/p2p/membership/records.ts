import { createHash } from 'node:crypto';
import { encode } from 'cborg';
import type { Trust } from '../contract.ts';
import { type Identity, isPeerId, verifierOf } from '../identity.ts';
import { RECORD_FORMAT } from '../limits.ts';
import { toMultiaddr } from '../multiaddrs.ts';
import { Refusal, refusing } from '../wire/refusal.ts';
import {
  bytes,
  decodeCbor,
  fields,
  flag,
  listOf,
  matching,
  natural,
  optional,
  type Shape,
  text,
  token,
} from '../wire/shapes.ts';

const RECORD_VERSION = 1;
const BODY_OFFSET = 1 + 64;
const HASH_BYTES = 32;
/** Keeps these signatures apart from those of envelopes and of libp2p, which the same keys make. */
const SIGNED_PREFIX = Buffer.from(`reaction-p2p membership ${RECORD_VERSION}\n`);

export const MEMBER_NAME = /^\w[\w.-]{0,63}$/;

/** What a reusable token grants. It repeats the token's cap, because the invite may expire before its members do. */
export interface Lease {
  until: number;
  /** When the member joined. A renewal keeps this, so that the oldest members keep their places under the cap. */
  since: number;
  cap: number;
}

/** What still counts of a node that is removed with its bans kept. */
export interface KeptBans {
  /** When the last of its documents expires. */
  until: number;
  /** The marks of its changes and snapshots, and of its lifts, without which lifted bans would return. */
  marks: readonly string[];
}

/** `node` is a peer id, and `invite` is a token's public key in the same form. `keep` holds hashes of records. */
export type RecordContent =
  | { kind: 'admin'; node: string }
  | { kind: 'revoke'; node: string; keep: readonly string[] }
  /** With `cap` the token is reusable. Without `expires` it lasts until it is cancelled. */
  | { kind: 'invite'; invite: string; trust: Trust; expires?: number; cap?: number }
  | { kind: 'cancel'; invite: string; evict: boolean }
  /** With `invite` and no `lease`, it uses up a single-use token. The founder's own admit has neither. */
  | { kind: 'admit'; node: string; name: string; address?: string; trust: Trust; invite?: string; lease?: Lease }
  /** With `bans`, those that the node had made run to their end. */
  | { kind: 'remove'; node: string; keep?: readonly string[]; bans?: KeptBans };

interface Signed {
  /** The root key's id. */
  fleet: string;
  signer: string;
  /** On the signer's clock. It is shown and it breaks ties, but it does not decide who is in. */
  time: number;
  /** SHA-256 of `bytes`, in hexadecimal. */
  hash: string;
  /** As stored and relayed. */
  bytes: Uint8Array;
}

export type RecordOf<K extends RecordContent['kind']> = Signed & Extract<RecordContent, { kind: K }>;
/** A record may be of a kind that a later release has added. It is then stored and relayed, and has no effect. */
export type MembershipRecord = Signed & (RecordContent | { kind: 'unknown' });

/** Stricter than the wire's `peerId`: a public key can be taken from it. */
export const keyId: Shape<string> = (value) => {
  if (!isPeerId(text(value))) throw new Refusal('malformed', 'expected a peer id');
  return text(value);
};

export const nodeAddress: Shape<string> = (value) => {
  toMultiaddr(text(value));
  return text(value);
};

const trust = matching(/^(full|own|listen)$/, 'full, own or listen');
const hashes: Shape<string[]> = (value) =>
  listOf(
    bytes,
    RECORD_FORMAT.kept,
  )(value).map((hash) => {
    if (hash.length !== HASH_BYTES) throw new Refusal('malformed', 'expected the hash of a record');
    return Buffer.from(hash).toString('hex');
  });
const keptBans = fields({ until: natural, marks: listOf(token, RECORD_FORMAT.marks) });
const header = fields({ fleet: keyId, signer: keyId, time: natural, kind: text });

const CONTENTS: Record<RecordContent['kind'], Shape<object>> = {
  admin: fields({ node: keyId }),
  revoke: fields({ node: keyId, keep: hashes }),
  invite: fields({ invite: keyId, trust, expires: optional(natural), cap: optional(natural) }),
  cancel: fields({ invite: keyId, evict: flag }),
  admit: fields({
    node: keyId,
    name: matching(MEMBER_NAME, 'a name of at most 64 letters, digits, dots, dashes and underscores'),
    address: optional(nodeAddress),
    trust,
    invite: optional(keyId),
    lease: optional(fields({ until: natural, since: natural, cap: natural })),
  }),
  remove: fields({ node: keyId, keep: optional(hashes), bans: optional(keptBans) }),
};

/** Throws a Refusal if the content is such that other nodes would refuse it. */
export function signRecord<C extends RecordContent>(
  key: Pick<Identity, 'id' | 'sign'>,
  fleet: string,
  time: number,
  content: C,
): RecordOf<C['kind']> {
  const keep = 'keep' in content ? content.keep?.map((hash) => Buffer.from(hash, 'hex')) : undefined;
  const present = Object.entries({ ...content, keep, fleet, signer: key.id, time: Math.floor(time) });
  const body = encode(Object.fromEntries(present.filter(([, value]) => value !== undefined)));
  const signature = key.sign(Buffer.concat([SIGNED_PREFIX, body]));
  return decodeRecord(Buffer.concat([Uint8Array.of(RECORD_VERSION), signature, body])) as RecordOf<C['kind']>;
}

/** Does not check the signature, so it is for records from this node's own store. Throws a Refusal. */
export function decodeRecord(whole: Uint8Array): MembershipRecord {
  checkSize(whole, RECORD_FORMAT.largeBytes);
  if (whole.length <= BODY_OFFSET || whole[0] === 0) throw new Refusal('malformed', 'it is not a membership record');
  if (whole[0] !== RECORD_VERSION) {
    throw new Refusal('newer_version', `it has version ${whole[0]}, and this release reads ${RECORD_VERSION}`);
  }
  const body = decodeCbor(whole.subarray(BODY_OFFSET));
  const hash = createHash('sha256').update(whole).digest('hex');
  // The bytes are copied, since a view would keep the whole frame that they came in alive.
  const signed = { ...refusing('malformed', () => header(body)), hash, bytes: new Uint8Array(whole) };
  if (!Object.hasOwn(CONTENTS, signed.kind)) return { ...signed, kind: 'unknown' };
  const content = refusing('malformed', () => CONTENTS[signed.kind as RecordContent['kind']](body));
  const record = { ...signed, ...content } as MembershipRecord;
  if (record.kind !== 'remove' && record.kind !== 'revoke') checkSize(whole, RECORD_FORMAT.smallBytes);
  if (record.kind === 'admit' && record.lease && record.invite === undefined) {
    throw new Refusal('malformed', 'a lease names no invite');
  }
  return record;
}

/** Throws a Refusal unless its signer signed these very bytes for this fleet. The set judges who may sign what. */
export function openRecord(whole: Uint8Array, fleet: string): MembershipRecord {
  const record = decodeRecord(whole);
  if (record.fleet !== fleet) throw new Refusal('other_cluster', `it belongs to the fleet ${record.fleet}`);
  const message = Buffer.concat([SIGNED_PREFIX, whole.subarray(BODY_OFFSET)]);
  if (!refusing('bad_signature', () => verifierOf(record.signer)(message, whole.subarray(1, BODY_OFFSET)))) {
    throw new Refusal('bad_signature', `${record.signer} did not sign it`);
  }
  return record;
}

export function ofKind<K extends RecordContent['kind']>(records: readonly MembershipRecord[], kind: K): RecordOf<K>[] {
  return records.filter((record) => record.kind === kind) as RecordOf<K>[];
}

/** Oldest first. Every node sorts records alike. */
export function byAge(a: MembershipRecord, b: MembershipRecord): number {
  return a.time - b.time || (a.hash < b.hash ? -1 : Number(a.hash > b.hash));
}

export function groupBy<T>(items: readonly T[], keyOf: (item: T) => string | undefined): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (key === undefined) continue;
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)?.push(item);
  }
  return groups;
}

function checkSize(whole: Uint8Array, most: number): void {
  if (whole.length > most) throw new Refusal('oversized', `it has ${whole.length} bytes, and the limit is ${most}`);
}
