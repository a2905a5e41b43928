import type { Context } from '../context.ts';
import type { ClusterListener } from '../contract.ts';
import type { BansEnvelope, Envelope, SetEnvelope } from '../wire/envelope.ts';
import { isPardon } from '../wire/records.ts';
import { attempt, Refusal } from '../wire/refusal.ts';
import { Admission, type LiftEffect } from './admission.ts';
import { Announcer, type Via } from './announcer.ts';
import { BanIndex } from './ban-index.ts';
import { Document, type EnvelopeRef, keyOf, originOf } from './document.ts';
import { DamagedRecord, DocumentStore } from './document-store.ts';
import { HistoryCache } from './history-cache.ts';
import { keptPart } from './kept-changes.ts';
import { LiveRecords } from './live-records.ts';
import { TrustedLifters } from './trusted-lifters.ts';

/**
 * `gap`: it follows a change that is not here. `foreign`: it lifts bans of an origin that is not listed here.
 * `unkept`: its author was removed, and the removal does not name it.
 * `ended` counts the new bans in it whose end has already passed.
 */
export type Outcome =
  { kind: 'accepted'; ended: number } | { kind: 'known' | 'gap' | 'expired' | 'foreign' | 'unkept' } | Refusal;

export interface ReplicaHooks {
  /** Some lift names these bans of this node. Called inside the transaction, which it may add to. */
  ownBansLifted(ids: string[]): void;
  /** A transaction has changed the set, and is stored. */
  changed(): void;
}

/**
 * This node's copy of the replicated set. Envelopes from the store, from peers and from this node all come in by
 * `add`. Nothing is written or announced until `commit`.
 */
export class Replica {
  readonly store: DocumentStore;
  readonly index: BanIndex;
  readonly lifters: TrustedLifters;
  readonly announcer: Announcer;
  readonly live: LiveRecords;
  readonly #context: Context;
  readonly #hooks: ReplicaHooks;
  readonly #histories: HistoryCache;
  readonly #admission: Admission;
  readonly #liftedOwn = new Set<string>();
  /** Their records are packed once the listener has been told of them. */
  readonly #newlySealed: Document[] = [];
  #afterWrite: (() => void)[] = [];
  #committedRevision = 0;

  constructor(context: Context, listener: ClusterListener, hooks: ReplicaHooks) {
    this.#context = context;
    this.#hooks = hooks;
    this.store = new DocumentStore(context.storage);
    this.index = new BanIndex(context.self);
    this.lifters = new TrustedLifters(context);
    this.announcer = new Announcer(context, this.index, listener);
    this.live = new LiveRecords(context.clock, this);
    this.#histories = new HistoryCache(this.store);
    this.#admission = new Admission(this.store, this.#histories, this.lifters, this.index);
  }

  has(envelope: SetEnvelope): boolean {
    return this.store.documents.get(keyOf(envelope))?.covers(envelope) ?? false;
  }

  /** The envelope's signature must have been verified. */
  add(envelope: SetEnvelope, via: Via | 'own'): Outcome {
    if (!this.#context.roster.has(originOf(envelope))) return { kind: 'foreign' };
    const held = this.store.documents.get(keyOf(envelope));
    const { clock } = this.#context;
    if (envelope.expires <= clock.now() && !(held && held.sparedUntil > clock.monotonic())) return { kind: 'expired' };
    const document = held ?? new Document(envelope);
    if (document.covers(envelope)) return { kind: 'known' };
    if (document.seq === 0) document.keptMarks = this.#context.roster.keptOf(document.origin);
    const outcome = this.#unlessDamaged(document, () =>
      attempt(() =>
        envelope.kind === 'lift' ? this.#addLift(document, envelope, via) : this.#addBans(document, envelope, via),
      ),
    );
    return outcome ?? { kind: 'gap' };
  }

  /** Makes the data of a lift by this node. Returns nothing if the document cannot be read. */
  writeLift(document: Document, ids: readonly string[]): Uint8Array | undefined {
    const { self, randomHex } = this.#context;
    const data = this.#unlessDamaged(document, () =>
      attempt(() => this.#histories.of(document).writeLift(self, randomHex(8), ids)),
    );
    return data instanceof Refusal ? undefined : data;
  }

  /** The stored bytes of these envelopes, or none if any is damaged. */
  read(document: Document, refs: readonly EnvelopeRef[]): Uint8Array[] {
    return this.#unlessDamaged(document, () => refs.map((ref) => this.store.readBytes(ref))) ?? [];
  }

  /** The same, decoded. */
  open(document: Document, refs: readonly EnvelopeRef[]): SetEnvelope[] {
    return this.#unlessDamaged(document, () => refs.map((ref) => this.store.read(ref))) ?? [];
  }

  /** Takes out a document's bans and lifts, so that it can be filled again. */
  empty(document: Document): void {
    this.#histories.unload(document);
    this.index.remove(document);
    this.store.empty(document);
  }

  delete(document: Document): void {
    this.empty(document);
    this.store.delete(document);
  }

  /** Runs once the current transaction is on disk, before the listener hears of it. */
  whenStored(callback: () => void): void {
    this.#afterWrite.push(callback);
  }

  commit(): void {
    const lifted = [...this.#liftedOwn];
    if (lifted.length > 0) this.#hooks.ownBansLifted(lifted);
    this.#liftedOwn.clear();
    this.#histories.unloadFinished();
    this.store.commit();
    for (const callback of this.#afterWrite.splice(0)) callback();
    if (this.#committedRevision !== this.store.revision) this.#hooks.changed();
    this.#committedRevision = this.store.revision;
    this.announcer.announce();
    this.#packSealed();
  }

  /** Commits while the store is being read. Lifts of own bans wait until every copy is known. */
  commitLoaded(): void {
    this.#histories.unloadFinished();
    this.store.commit();
    this.#packSealed();
  }

  /** For when other lifts count than before. The listener is told what becomes of the ids that it `knows`. */
  mergeLiftsAgain(document: Document, knows: (id: string) => boolean): void {
    this.#unlessDamaged(document, () => {
      const lifts = document.lifts.map((ref) => this.store.read(ref));
      const effects = lifts.map((lift) => attempt(() => this.#admission.effectOf(document, lift)));
      for (const id of this.index.idsIn(document)) if (knows(id)) this.announcer.watch(document.origin, id, 'store');
      this.index.forgetLifts(document);
      for (const effect of effects) if (effect && !(effect instanceof Refusal)) this.#applyLift(document, effect);
    });
  }

  saveLifters(): void {
    this.lifters.save((author) => this.store.holdsLiftsBy(author));
  }

  reportDamage(slot: string): void {
    this.#context.health.count('records_damaged');
    this.#context.health.report('damage', `The stored record ${slot} was damaged. It is fetched again from the peers`);
  }

  close(): void {
    this.#histories.unloadAll();
  }

  #addBans(document: Document, envelope: BansEnvelope, via: Via | 'own'): Outcome | undefined {
    const part = document.keptMarks && keptPart(envelope, document.keptMarks);
    if (document.keptMarks && !part) return { kind: 'unkept' };
    const puts = this.#admission.bans(document, envelope, via, part?.cutAt);
    if (!puts) return undefined;
    const now = this.#context.clock.now();
    let ended = 0;
    for (const put of puts) {
      const { id, time, end } = put.ban;
      if (!isPardon(id)) document.longestBanMs = Math.max(document.longestBanMs, end - time);
      if (envelope.kind === 'snapshot' && this.index.copyIn(document, id)?.record === put.record) continue;
      if (via !== 'store') this.announcer.watch(document.origin, id, via === 'own' ? undefined : via, put);
      this.index.put(document, id, put.record, end);
      if (document.origin === this.#context.self && !this.index.standing(document.origin, id)) this.#liftedOwn.add(id);
      if (end <= now) ended++;
    }
    if (document.sealed) this.#newlySealed.push(document);
    return { kind: 'accepted', ended };
  }

  #packSealed(): void {
    for (const document of this.#newlySealed.splice(0)) this.index.pack(document);
  }

  #addLift(document: Document, envelope: Envelope<'lift'>, via: Via | 'own'): Outcome | undefined {
    const effect = this.#admission.lift(document, envelope, via === 'store');
    if (!effect) return undefined;
    if (via !== 'store') for (const id of effect.named) this.announcer.watch(document.origin, id, undefined);
    this.#applyLift(document, effect);
    return { kind: 'accepted', ended: 0 };
  }

  #applyLift(document: Document, { author, named, removed }: LiftEffect): void {
    for (const id of named) {
      this.index.lift(document, id, author, removed.has(id));
      if (document.origin === this.#context.self && this.index.copyIn(document, id)) this.#liftedOwn.add(id);
    }
  }

  /** A damaged document keeps its bans in the index, and counts as missing until catch-up brings it again. */
  #unlessDamaged<T>(document: Document, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof DamagedRecord)) throw error;
      this.reportDamage(error.message);
      this.#histories.unload(document);
      this.store.empty(document);
      return undefined;
    }
  }
}
