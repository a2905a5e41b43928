import { createPrivateKey, createPublicKey, type KeyObject, randomBytes, sign, verify } from 'node:crypto';
import { base58btc } from 'multiformats/bases/base58';

/** A node's Ed25519 key. Its id is the libp2p peer id, which contains the public key. */
export interface Identity {
  id: string;
  seed: Uint8Array;
  publicKey: Uint8Array;
  sign(message: Uint8Array): Uint8Array;
}

const KEY_VERSION = 1;
const KEY_LABEL = 'reaction-p2p-key';
const SEED_BYTES = 32;
const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');
const SPKI_PREFIX = Buffer.from('302a300506032b6570032100', 'hex');
/** An identity multihash of 36 bytes, holding libp2p's protobuf for an Ed25519 public key. */
const PEER_ID_PREFIX = Buffer.from('002408011220', 'hex');
const PEER_ID = /^12D3KooW[1-9A-HJ-NP-Za-km-z]{44}$/;

/** The text of a new key file. */
export function generateKey(): string {
  return keyText(randomBytes(SEED_BYTES));
}

/** The text of the key file for 32 secret bytes. The id is repeated in it so that damage is noticed. */
export function keyText(seed: Uint8Array): string {
  const secret = Buffer.from(seed).toString('base64');
  return `${KEY_LABEL} ${KEY_VERSION}\nid ${identityOf(seed).id}\nsecret ${secret}\n`;
}

export function readKey(text: string): Identity {
  const fields = new Map(text.split('\n').map((line) => line.trim().split(/\s+/, 2) as [string, string | undefined]));
  const version = fields.get(KEY_LABEL) ?? '';
  if (!/^[1-9]\d{0,8}$/.test(version)) {
    throw new Error(`not a key file: it must begin with "${KEY_LABEL} ${KEY_VERSION}"; "reaction keygen" makes one`);
  }
  if (Number(version) > KEY_VERSION) {
    throw new Error(`the key file has version ${version}, and this release reads version ${KEY_VERSION}: upgrade it`);
  }
  const seed = Buffer.from(fields.get('secret') ?? '', 'base64');
  if (seed.length !== SEED_BYTES) throw new Error('the key file is damaged: its secret is missing or cut short');
  const identity = identityOf(seed);
  if (identity.id !== fields.get('id')) throw new Error('the key file is damaged: its secret does not match its id');
  return identity;
}

export function isPeerId(text: string): boolean {
  return PEER_ID.test(text) && PEER_ID_PREFIX.equals(base58btc.baseDecode(text).subarray(0, PEER_ID_PREFIX.length));
}

/** Returns the function that checks signatures of this peer id. */
export function verifierOf(id: string): (message: Uint8Array, signature: Uint8Array) => boolean {
  const raw = base58btc.baseDecode(id).subarray(PEER_ID_PREFIX.length);
  const key = createPublicKey({
    key: { kty: 'OKP', crv: 'Ed25519', x: Buffer.from(raw).toString('base64url') },
    format: 'jwk',
  });
  return (message, signature) => verify(null, message, key, signature);
}

function identityOf(seed: Uint8Array): Identity {
  const key = createPrivateKey({ key: Buffer.concat([PKCS8_PREFIX, seed]), format: 'der', type: 'pkcs8' });
  const publicKey = rawPublicKey(key);
  return {
    id: base58btc.baseEncode(Buffer.concat([PEER_ID_PREFIX, publicKey])),
    seed,
    publicKey,
    sign: (message) => sign(null, message, key),
  };
}

function rawPublicKey(key: KeyObject): Uint8Array {
  return createPublicKey(key).export({ format: 'der', type: 'spki' }).subarray(SPKI_PREFIX.length);
}
