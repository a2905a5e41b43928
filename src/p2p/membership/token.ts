import { createHash } from 'node:crypto';
import { encode } from 'cborg';
import { base58btc } from 'multiformats/bases/base58';
import { type Identity, keyText, readKey, verifierOf } from '../identity.ts';
import { RECORD_FORMAT } from '../limits.ts';
import { attempt, Refusal, refusing } from '../wire/refusal.ts';
import { bytes, decodeCbor, fields, listOf, natural, optional, type Shape, text } from '../wire/shapes.ts';
import { keyId, nodeAddress } from './records.ts';

const TOKEN_VERSION = 1;
const LABEL = 'reaction';
const CHECKSUM_DIGITS = 8;
export const TOKEN_SEED_BYTES = 32;
/** Only letters, digits and underscores, so that a double click selects it and no shell or YAML file needs quotes. */
const TOKEN = new RegExp(`^${LABEL}(\\d{1,4})_(.+)_.{${CHECKSUM_DIGITS}}$`);
const START = new RegExp(`^${LABEL}\\d{1,4}_`);
const END = new RegExp(`_[0-9a-f]{${CHECKSUM_DIGITS}}$`);
const PROOF_PREFIX = `reaction-p2p join ${TOKEN_VERSION}\n`;

export interface Token {
  /** The root key's id. */
  fleet: string;
  cluster: string;
  /** The issuer comes first. */
  admins: { id: string; address: string }[];
  /** The secret. Only its public key is in the invite. */
  seed: Uint8Array;
  /** As in the invite. It lets a joiner say that the token has expired when no admin will talk to it any more. */
  expires?: number;
}

const PROBLEMS = {
  not_a_token: `this is not a token: one begins with "${LABEL}${TOKEN_VERSION}_", and "reaction invite" prints it`,
  cut: 'the token is cut short: copy the whole line that "reaction invite" printed',
  mistyped: 'the token is mistyped: its checksum does not match; copy it again',
  newer_version: 'the token was made by a newer release: upgrade this node',
  malformed: 'the token was not made by "reaction invite": its checksum matches, but its content cannot be read',
} as const;

/** Its message never quotes the token, which is a secret even when it is damaged. */
export class TokenError extends Error {
  readonly reason: keyof typeof PROBLEMS;

  constructor(reason: keyof typeof PROBLEMS) {
    super(PROBLEMS[reason]);
    this.reason = reason;
  }
}

const packedId: Shape<string> = (value) => keyId(base58btc.baseEncode(bytes(value)));
/** The keys are single letters because people paste tokens by hand. */
const content = fields({
  f: packedId,
  c: text,
  a: listOf(fields({ i: packedId, a: nodeAddress }), RECORD_FORMAT.tokenAdmins),
  s: bytes,
  e: optional(natural),
});

/** Names only the first few admins. */
export function encodeToken({ fleet, cluster, admins, seed, expires }: Token): string {
  const body = encode({
    f: base58btc.baseDecode(fleet),
    c: cluster,
    a: admins
      .slice(0, RECORD_FORMAT.tokenAdmins)
      .map(({ id, address }) => ({ i: base58btc.baseDecode(id), a: address })),
    s: seed,
    ...(expires === undefined ? {} : { e: expires }),
  });
  const start = `${LABEL}${TOKEN_VERSION}_${base58btc.baseEncode(body)}`;
  return `${start}_${checksumOf(start)}`;
}

/** Throws a TokenError. White space is ignored, since mail and terminals break long lines. */
export function decodeToken(given: string): Token {
  const whole = given.replace(/\s+/g, '');
  if (whole.length > RECORD_FORMAT.tokenLength) throw new TokenError('not_a_token');
  const [, version, body] = TOKEN.exec(whole) ?? [];
  if (body === undefined) throw new TokenError(damageOf(whole));
  if (!hasChecksum(whole)) throw new TokenError('mistyped');
  if (Number(version) > TOKEN_VERSION) throw new TokenError('newer_version');
  const read = attempt(() => refusing('malformed', () => content(decodeCbor(base58btc.baseDecode(body)))));
  if (read instanceof Refusal || read.s.length !== TOKEN_SEED_BYTES || read.a.length === 0) {
    throw new TokenError('malformed');
  }
  const admins = read.a.map(({ i, a }) => ({ id: i, address: a }));
  return { fleet: read.f, cluster: read.c, admins, seed: read.s, expires: read.e };
}

/** The token's public key, by which records name it. */
export function inviteKeyOf(seed: Uint8Array): string {
  return identityOf(seed).id;
}

/** Who redeems a token, and where. The proof is of no use to another node, at another admin or in another fleet. */
export interface Redemption {
  fleet: string;
  admin: string;
  node: string;
}

/** Shows that the joiner holds the seed, without revealing it. */
export function proveToken(seed: Uint8Array, redemption: Redemption): Uint8Array {
  return identityOf(seed).sign(proofText(redemption));
}

export function isTokenProof(invite: string, redemption: Redemption, proof: Uint8Array): boolean {
  const check = (): boolean => verifierOf(keyId(invite))(proofText(redemption), proof);
  return attempt(() => refusing('bad_signature', check)) === true;
}

function proofText({ fleet, admin, node }: Redemption): Uint8Array {
  return Buffer.from(`${PROOF_PREFIX}${fleet}\n${admin}\n${node}\n`);
}

function identityOf(seed: Uint8Array): Identity {
  return readKey(keyText(seed));
}

/** What happened to a text that lacks a token's start or end. */
function damageOf(whole: string): keyof typeof PROBLEMS {
  const label = `${LABEL}${TOKEN_VERSION}_`;
  if (hasChecksum(whole) || hasChecksum(label + whole.slice(label.length))) return 'mistyped';
  if (START.test(whole)) return /_.*_.{9}/.test(whole) ? 'mistyped' : 'cut';
  return END.test(whole) || (whole !== '' && label.startsWith(whole)) ? 'cut' : 'not_a_token';
}

function hasChecksum(whole: string): boolean {
  return checksumOf(whole.slice(0, -CHECKSUM_DIGITS - 1)) === whole.slice(-CHECKSUM_DIGITS);
}

function checksumOf(start: string): string {
  return createHash('sha256').update(start).digest('hex').slice(0, CHECKSUM_DIGITS);
}
