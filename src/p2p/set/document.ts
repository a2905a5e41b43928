import { markOf, type SetEnvelope } from '../wire/envelope.ts';

/** What is remembered of an envelope. Its bytes are in the store. */
export interface EnvelopeRef {
  author: string;
  mark: string;
  /** The mark as two 32-bit words, for digests. */
  high: number;
  low: number;
  size: number;
  /** Its key in the store. */
  slot: string;
}

/** One origin's bans for one expiry bucket, and the lifts made on them. */
export class Document {
  readonly key: string;
  readonly origin: string;
  readonly id: string;
  /** No ban in it ends later. */
  readonly expires: number;
  /** Its place among the ranges that peers compare. */
  readonly path: number;
  /** How many changes the origin has made. */
  seq = 0;
  sealed = false;
  puts = 0;
  /** The origin's changes in order, or the one snapshot that replaced them. */
  history: EnvelopeRef[] = [];
  lifts: EnvelopeRef[] = [];
  /** The length of its longest ban, which does not depend on anyone's clock being right. */
  longestBanMs = 0;
  /** It is not deleted before this time on the monotonic clock, whatever the wall clock says. */
  sparedUntil = 0;
  /** If its origin was removed with its bans kept, the marks by which it was read. */
  keptMarks: ReadonlySet<string> | undefined;
  /** The hash of the last change that those marks name, if its snapshot goes on after that. The rest does not count. */
  cutAt: string | undefined;

  constructor(envelope: SetEnvelope) {
    this.key = keyOf(envelope);
    this.origin = originOf(envelope);
    this.id = envelope.document;
    this.expires = envelope.expires;
    this.path = Number.parseInt(markOf(this.key).slice(0, 8), 16);
  }

  /** Whether the envelope adds nothing, because it or a snapshot over it is here. */
  covers(envelope: SetEnvelope): boolean {
    const { mark } = envelope;
    if (envelope.kind === 'lift') return this.lifts.some((ref) => ref.mark === mark);
    if (envelope.kind === 'change' && this.sealed) return envelope.seq <= this.seq;
    return this.history.some((ref) => ref.mark === mark);
  }
}

export function originOf(envelope: SetEnvelope): string {
  return envelope.kind === 'lift' ? envelope.origin : envelope.author;
}

export function keyOf(envelope: SetEnvelope): string {
  return `${originOf(envelope)}/${envelope.expires}/${envelope.document}`;
}

export function parseKey(key: string): { origin: string; expires: number } {
  const [origin = '', expires] = key.split('/');
  return { origin, expires: Number(expires) };
}

export const SLOT_PREFIX = 'document/';

/** The slots of a document sort in the order in which its envelopes apply. */
export function slotOf(envelope: SetEnvelope): string {
  const last = envelope.kind === 'lift' ? `lift-${envelope.mark}` : `bans-${String(envelope.seq).padStart(3, '0')}`;
  return `${SLOT_PREFIX}${keyOf(envelope)}/${last}`;
}

export function refOf(envelope: SetEnvelope): EnvelopeRef {
  const { author, mark } = envelope;
  return {
    author,
    mark,
    high: Number.parseInt(mark.slice(0, 8), 16) | 0,
    low: Number.parseInt(mark.slice(8), 16) | 0,
    size: envelope.bytes.length,
    slot: slotOf(envelope),
  };
}

export function sizeOf(refs: readonly EnvelopeRef[]): number {
  return refs.reduce((sum, ref) => sum + ref.size, 0);
}
