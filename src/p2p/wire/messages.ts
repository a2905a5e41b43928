import { encode } from 'cborg';
import { FORMAT } from '../limits.ts';
import { printable } from './refusal.ts';
import {
  bytes,
  decodeCbor,
  fields,
  flag,
  listOf,
  matching,
  natural,
  optional,
  peerId,
  type ShapeOf,
  text,
  token,
  upTo,
} from './shapes.ts';

/** A node says in `hello` which versions it speaks, and both use the highest that they share. */
export const PROTOCOL_VERSION = 1;
export const RANGE_PARTS = 16;
/** A path has 32 bits, and each level of ranges takes four. */
export const DEEPEST_RANGE = 8;

const documentKey = matching(/^\w{52}\/\d{1,16}\/[0-9a-f]{16}$/, 'a document key');

const state = {
  id: natural,
  time: natural,
  scope: token,
  cutoff: natural,
  digest: token,
  /** Empty in an exchange that only compares digests. */
  heard: bytes,
  /** The ids, of the sender and of the receiver, that the sender has seen in use on two machines. */
  twins: listOf(peerId, 2),
  /** Present if most of the sender's neighbours agree on a time that is far from its own. */
  outvoted: optional(flag),
};

const summary = fields({ key: documentKey, seq: natural, sealed: flag, head: token, lifts: listOf(token) });
const range = fields({ parts: optional(listOf(token, RANGE_PARTS)), documents: optional(listOf(summary)) });
const want = fields({ key: documentKey, seq: natural, sealed: flag, lifts: listOf(token) });

/** `path` has the nodes that a survey has passed, the asker first. The answer goes back along it, and shortens it. */
const surveyed = { nonce: token, of: peerId, path: listOf(peerId, FORMAT.surveyHops) };
const reason = (value: unknown): string => printable(text(value));
/** With a `fault`, the link is down. */
const link = fields({ peer: peerId, agreed: optional(flag), rtt: optional(natural), fault: optional(reason) });

/** Version 0.1.0 ignores all of these. */
const MEMBERSHIP_MESSAGES = {
  /** With `asks`, the sender wants the receiver's summary too. */
  summary: fields({ fleet: peerId, digest: text, asks: optional(flag) }),
  /** The start of the hash of each record that the sender holds, end to end. */
  holding: fields({ hashes: bytes }),
  /** `last` ends the answer to a `holding` or a `redeem`. */
  records: fields({ records: listOf(bytes, FORMAT.frameRecords), last: optional(flag) }),
  knock: fields({}),
  credentials: fields({ record: bytes }),
  redeem: fields({ invite: peerId, proof: bytes, name: text, address: optional(text), port: optional(upTo(65_535)) }),
  refusal: fields({ reason: text }),
};

const MESSAGES = {
  ...MEMBERSHIP_MESSAGES,
  hello: fields({
    protocols: listOf(natural, 64),
    cluster: text,
    run: token,
    version: text,
    time: natural,
    salt: upTo(0xffff_ffff),
    peers: token,
    /** Present if the sender lets idle links rest. Version 0.1.0 does not, and expects reports that are seconds old. */
    rests: optional(flag),
    /** Present if the sender answers and relays `survey` and `links`. Version 0.1.0 ignores both. */
    surveys: optional(flag),
    /** The id of the fleet that the sender has founded or joined. */
    fleet: optional(peerId),
  }),
  peers: fields({ ids: listOf(peerId, FORMAT.listedPeers) }),
  ping: fields({ ...state, rtt: optional(natural) }),
  pong: fields(state),
  compare: fields({
    id: natural,
    cutoff: natural,
    depth: upTo(DEEPEST_RANGE),
    ranges: listOf(upTo(0xffff_ffff), FORMAT.compareRanges),
  }),
  ranges: fields({ id: natural, ranges: listOf(range, FORMAT.compareRanges) }),
  fetch: fields({ id: natural, wants: listOf(want, FORMAT.fetchDocuments) }),
  page: fields({ id: natural, documents: listOf(listOf(bytes), FORMAT.fetchDocuments) }),
  receipt: fields({ envelope: bytes }),
  survey: fields(surveyed),
  /** Without `links`, a node on the way says that the next one takes no survey. */
  links: fields({ ...surveyed, links: optional(listOf(link, FORMAT.reportedLinks)), omitted: optional(natural) }),
};

export type MessageType = keyof typeof MESSAGES;
export type Message<T extends MessageType = MessageType> = {
  [Each in T]: { type: Each } & ShapeOf<(typeof MESSAGES)[Each]>;
}[T];
export type MembershipMessage = Message<keyof typeof MEMBERSHIP_MESSAGES>;
export type Summary = ShapeOf<typeof summary>;
export type Range = ShapeOf<typeof range>;
export type ReportedLink = ShapeOf<typeof link>;
export type Want = ShapeOf<typeof want>;

const typed = fields({ type: text });

export function isMembershipMessage(message: Message): message is MembershipMessage {
  return Object.hasOwn(MEMBERSHIP_MESSAGES, message.type);
}

export function encodeMessage(message: Message): Uint8Array {
  return encode(message, { ignoreUndefinedProperties: true });
}

/** Returns nothing for a type that a later release has added. */
export function decodeMessage(frame: Uint8Array): Message | undefined {
  const body = decodeCbor(frame);
  const { type } = typed(body);
  return Object.hasOwn(MESSAGES, type) ? ({ type, ...MESSAGES[type as MessageType](body) } as Message) : undefined;
}
