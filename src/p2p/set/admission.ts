import type { SharedBan } from '../contract.ts';
import { FORMAT, QUOTA } from '../limits.ts';
import type { BansEnvelope, Envelope } from '../wire/envelope.ts';
import { decodeBan } from '../wire/records.ts';
import { Refusal, refusing } from '../wire/refusal.ts';
import type { Via } from './announcer.ts';
import type { BanIndex } from './ban-index.ts';
import { type Document, sizeOf } from './document.ts';
import type { DocumentStore, Usage } from './document-store.ts';
import { History, readLift } from './history.ts';
import type { HistoryCache } from './history-cache.ts';
import { latin1, type Records, readPlainSnapshot } from './plain-snapshot.ts';
import type { TrustedLifters } from './trusted-lifters.ts';

export interface Put {
  ban: SharedBan;
  record: string;
}

export interface LiftEffect {
  author: string;
  named: readonly string[];
  removed: ReadonlySet<string>;
}

/**
 * Decides whether a verified envelope belongs in its document, and if so stores it and returns its effect. Each
 * method throws a Refusal, or returns nothing if the envelope follows a change that is not here yet.
 */
export class Admission {
  readonly #store: DocumentStore;
  readonly #histories: HistoryCache;
  readonly #lifters: TrustedLifters;
  readonly #index: Pick<BanIndex, 'idsIn'>;

  constructor(store: DocumentStore, histories: HistoryCache, lifters: TrustedLifters, index: Pick<BanIndex, 'idsIn'>) {
    this.#index = index;
    this.#store = store;
    this.#histories = histories;
    this.#lifters = lifters;
  }

  /** With `cutAt`, a snapshot is stored whole and counts only up to that change. */
  bans(document: Document, envelope: BansEnvelope, via: Via | 'own', cutAt?: string): Put[] | undefined {
    const isSnapshot = envelope.kind === 'snapshot';
    if (envelope.seq === 0) throw new Refusal('invalid_change', 'changes count from 1');
    if (document.sealed || envelope.seq < document.seq + (isSnapshot ? 0 : 1)) {
      throw new Refusal('forked_history', 'it contradicts what the same key signed before');
    }
    if (!isSnapshot && envelope.seq > document.seq + 1) return undefined;
    const held = sizeOf(document.history);
    const growth = envelope.bytes.length - (isSnapshot ? held : 0);
    if (held + growth > FORMAT.documentBytes) throw new Refusal('invalid_change', 'the document is too large');
    const documents = document.seq === 0 ? 1 : 0;
    this.#checkRoom(envelope.author, { documents, puts: envelope.added, bytes: growth + QUOTA.envelopeOverhead });
    try {
      // Automerge has made this node's own snapshots and has checked the stored ones, so it need not load them again.
      const isSound = isSnapshot && !cutAt && (via === 'own' || (via === 'store' && document.seq === 0));
      const plain = isSound ? refusing('invalid_change', () => readPlainSnapshot(envelope.data)) : undefined;
      if (plain) this.#histories.unload(document);
      const records = plain ?? this.#apply(document, envelope, cutAt);
      const puts = records.map(([id, record]) => readPut(document, id, record));
      const total = plain?.length ?? this.#histories.of(document).puts;
      // The first check relied on `added`, which the author could have understated.
      this.#checkRoom(envelope.author, { puts: total - document.puts });
      this.#store.addBans(document, envelope, total, via === 'store');
      document.cutAt = cutAt;
      return puts;
    } catch (error) {
      // Automerge may have applied part of the change, so the history must be loaded afresh.
      this.#histories.unload(document);
      throw error;
    }
  }

  lift(document: Document, envelope: Envelope<'lift'>, stored: boolean): LiftEffect | undefined {
    if (document.seq === 0) return undefined;
    const { author, bytes } = envelope;
    const earlier = document.lifts.filter((ref) => ref.author === author);
    if (earlier.length >= FORMAT.lifts || sizeOf(earlier) + bytes.length > FORMAT.liftBytes) {
      throw new Refusal('quota', 'it has made too many lifts in one document');
    }
    this.#checkRoom(author, { liftBytes: bytes.length + QUOTA.envelopeOverhead });
    const effect = this.effectOf(document, envelope);
    if (effect) this.#store.addLift(document, envelope, stored);
    return effect;
  }

  /** An untrusted lift is valid, and has no effect. */
  effectOf(document: Document, { author, data }: { author: string; data: Uint8Array }): LiftEffect | undefined {
    const lift = readLift(data, author);
    const history = this.#histories.of(document);
    const hasBase = history.contains(lift.base);
    if (!hasBase && !document.keptMarks) return undefined;
    if (!this.#lifters.accepts(author, document.origin)) return { author, named: [], removed: new Set() };
    // In a kept document the base may never come. Its author had seen more than counts here, so no ban survives it.
    return { author, named: lift.ids, removed: new Set(hasBase ? history.merge(lift) : lift.ids) };
  }

  #apply(document: Document, envelope: BansEnvelope, cutAt: string | undefined): Records {
    if (envelope.kind === 'change') return this.#histories.of(document).append(envelope.data, envelope.seq);
    const head = document.seq > 0 ? this.#histories.of(document).head : undefined;
    const history = this.#histories.set(document, new History(document.id));
    const records = history.restore(envelope.data, envelope.seq, cutAt);
    if (head !== undefined && !history.contains(head)) {
      throw new Refusal('forked_history', 'a snapshot leaves out changes that the same key signed before');
    }
    const known = this.#index.idsIn(document);
    const ids = new Set(known.length > 0 ? records.map(([id]) => id) : []);
    if (known.some((id) => !ids.has(id))) throw new Refusal('invalid_change', 'a snapshot deletes bans');
    return records;
  }

  #checkRoom(author: string, more: Partial<Usage>): void {
    if (!this.#store.hasRoom(author, more)) {
      throw new Refusal('quota', 'it has taken up all the room that one node is given');
    }
  }
}

function readPut(document: Document, id: string, record: Uint8Array): Put {
  const ban = refusing('invalid_change', () => decodeBan(id, record));
  if (ban.end > document.expires) throw new Refusal('invalid_change', 'a ban outlasts its document');
  return { ban, record: latin1(record) };
}
