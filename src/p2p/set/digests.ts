import type { PeerSet, Roster } from '../roster.ts';
import { RANGE_PARTS } from '../wire/messages.ts';
import type { Document, EnvelopeRef } from './document.ts';
import type { DocumentStore } from './document-store.ts';

/** The range that a path is in: its first `depth` hexadecimal digits. */
export function rangeOf(path: number, depth: number): number {
  return depth === 0 ? 0 : path >>> (32 - 4 * depth);
}

/**
 * The part of the set that two neighbours can agree on: what the authors that both list have signed, in documents
 * that expire after a cutoff. A digest is a sum, so it needs no sorting. The salt is known to these two alone, so no
 * third node can craft envelopes that cancel out a difference.
 */
export class Digests {
  readonly authors: PeerSet;
  readonly #store: DocumentStore;
  readonly #salt: number;
  readonly #roster: Pick<Roster, 'takes'>;
  /** The last whole digest, and the cutoffs for which it holds. */
  #cached = { revision: -1, from: 0, until: 0, digest: '' };

  constructor(
    store: DocumentStore,
    authors: PeerSet,
    salt: number,
    roster: Pick<Roster, 'takes'> = { takes: () => true },
  ) {
    this.#store = store;
    this.authors = authors;
    this.#salt = salt;
    this.#roster = roster;
  }

  whole(cutoff: number): string {
    const { revision, documents } = this.#store;
    const cached = this.#cached;
    if (cached.revision === revision && cutoff >= cached.from && cutoff < cached.until) return cached.digest;
    let from = 0;
    let until = Number.POSITIVE_INFINITY;
    for (const { expires } of documents.values()) {
      if (expires > cutoff) until = Math.min(until, expires);
      else from = Math.max(from, expires);
    }
    this.#cached = { revision, from, until, digest: this.#digest(this.inRanges(cutoff, 0, [0])[0] ?? []) };
    return this.#cached.digest;
  }

  /** The documents of each range. */
  inRanges(cutoff: number, depth: number, ranges: readonly number[]): Document[][] {
    const found = new Map(ranges.map((range) => [range, [] as Document[]]));
    for (const document of this.#store.documents.values()) {
      if (document.expires <= cutoff || document.seq === 0 || !this.authors.has(document.origin)) continue;
      found.get(rangeOf(document.path, depth))?.push(document);
    }
    return ranges.map((range) => found.get(range) ?? []);
  }

  /** The digests of the sixteen ranges that one range at this depth divides into. */
  parts(documents: readonly Document[], depth: number): string[] {
    const parts = Array.from({ length: RANGE_PARTS }, (): Document[] => []);
    for (const document of documents) parts[rangeOf(document.path, depth + 1) % RANGE_PARTS]?.push(document);
    return parts.map((part) => this.#digest(part));
  }

  lifts(document: Document): EnvelopeRef[] {
    return document.lifts.filter((ref) => this.#isCompared(ref));
  }

  #isCompared(lift: EnvelopeRef): boolean {
    return this.authors.has(lift.author) && this.#roster.takes(lift);
  }

  #digest(documents: readonly Document[]): string {
    let first = 0;
    let second = 0;
    const add = ({ high, low }: EnvelopeRef): void => {
      first = (first + mix(mix(high ^ this.#salt) ^ low)) >>> 0;
      second = (second + mix(mix(low ^ this.#salt) ^ high)) >>> 0;
    };
    for (const document of documents) {
      add(document.history.at(-1) as EnvelopeRef);
      for (const ref of document.lifts) if (this.#isCompared(ref)) add(ref);
    }
    return first.toString(16).padStart(8, '0') + second.toString(16).padStart(8, '0');
  }
}

/** The 32-bit finaliser of MurmurHash3. */
function mix(word: number): number {
  let mixed = Math.imul(word ^ (word >>> 16), 0x85eb_ca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2_ae35);
  return mixed ^ (mixed >>> 16);
}
