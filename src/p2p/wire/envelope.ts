import { createHash } from 'node:crypto';
import { encode } from 'cborg';
import { FORMAT } from '../limits.ts';
import { Refusal } from './refusal.ts';
import {
  bytes,
  decodeCbor,
  fields,
  listOf,
  natural,
  optional,
  peerId,
  type ShapeOf,
  text,
  token,
  upTo,
} from './shapes.ts';

const ENVELOPE_VERSION = 1;
const BODY_OFFSET = 1 + 64;
/** Keeps these signatures apart from those that libp2p makes with the same key. */
const SIGNED_PREFIX = Buffer.from(`reaction-p2p envelope ${ENVELOPE_VERSION}\n`);

const header = fields({ cluster: text, kind: text, author: peerId, run: token });
const bans = fields({
  document: token,
  expires: natural,
  seq: upTo(FORMAT.documentChanges),
  added: upTo(FORMAT.documentPuts),
  data: bytes,
});

const CONTENTS = {
  change: bans,
  snapshot: bans,
  lift: fields({ origin: peerId, document: token, expires: natural, data: bytes }),
  matches: fields({ seq: natural, time: natural, records: listOf(bytes, FORMAT.batchMatches) }),
  probe: fields({
    nonce: token,
    lifts: listOf(token, FORMAT.probeLifts),
    /** The author's manual bans and allow entries. Version 0.1.0 does not read this, and so never confirms them. */
    entries: optional(listOf(text, FORMAT.probeLifts)),
  }),
  receipt: fields({ nonce: token }),
};

type Kind = keyof typeof CONTENTS;
/** A field that may be missing need not be written. */
type Written<T> = Partial<T> & { [Name in keyof T as undefined extends T[Name] ? never : Name]: T[Name] };
export type Content<K extends Kind = Kind> = {
  [Each in K]: { kind: Each } & Written<ShapeOf<(typeof CONTENTS)[Each]>>;
}[K];

interface Signed {
  cluster: string;
  author: string;
  run: string;
  /** The start of the envelope's hash, which names it in digests. */
  mark: string;
  /** As stored and relayed. */
  bytes: Uint8Array;
}

export type Envelope<K extends Kind = Kind> = Signed & Content<K>;
/** What the ban set is made of. */
export type SetEnvelope = Envelope<'change' | 'snapshot' | 'lift'>;
/** What an origin writes its bans in. */
export type BansEnvelope = Envelope<'change' | 'snapshot'>;
/** An envelope may be of a kind that a later release has added. */
export type AnyEnvelope = Envelope | (Signed & { kind: 'unknown' });

export function encodeEnvelope<C extends Content>(
  sender: Pick<Signed, 'cluster' | 'author' | 'run'>,
  content: C,
  sign: (message: Uint8Array) => Uint8Array,
): Signed & C {
  const body = encode({ ...sender, ...content });
  const whole = new Uint8Array(BODY_OFFSET + body.length);
  whole[0] = ENVELOPE_VERSION;
  whole.set(sign(Buffer.concat([SIGNED_PREFIX, body])), 1);
  whole.set(body, BODY_OFFSET);
  const signed: Signed = { ...sender, mark: markOf(whole), bytes: whole };
  return { ...signed, ...content };
}

/** Does not check the signature. */
export function decodeEnvelope(whole: Uint8Array): AnyEnvelope {
  if (whole.length > FORMAT.envelopeBytes) {
    throw new Refusal('oversized', `it has ${whole.length} bytes, and the limit is ${FORMAT.envelopeBytes}`);
  }
  if (whole.length <= BODY_OFFSET || whole[0] === 0) throw new Refusal('malformed', 'it is not an envelope');
  if (whole[0] !== ENVELOPE_VERSION) {
    throw new Refusal('newer_version', `it has version ${whole[0]}, and this release reads ${ENVELOPE_VERSION}`);
  }
  const body = decodeCbor(whole.subarray(BODY_OFFSET));
  const signed = { ...header(body), mark: markOf(whole), bytes: whole };
  if (!Object.hasOwn(CONTENTS, signed.kind)) return { ...signed, kind: 'unknown' };
  return { ...signed, ...CONTENTS[signed.kind as Kind](body) } as Envelope;
}

export function signedParts(whole: Uint8Array): [message: Uint8Array, signature: Uint8Array] {
  return [Buffer.concat([SIGNED_PREFIX, whole.subarray(BODY_OFFSET)]), whole.subarray(1, BODY_OFFSET)];
}

export function isSetEnvelope(envelope: AnyEnvelope): envelope is SetEnvelope {
  return envelope.kind === 'change' || envelope.kind === 'snapshot' || envelope.kind === 'lift';
}

export function isBansEnvelope(envelope: SetEnvelope): envelope is BansEnvelope {
  return envelope.kind !== 'lift';
}

export function markOf(data: Uint8Array | string): string {
  return createHash('sha256').update(data).digest().toString('hex', 0, 8);
}
