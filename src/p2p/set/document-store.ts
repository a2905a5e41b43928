import type { ClusterStorage } from '../contract.ts';
import { QUOTA } from '../limits.ts';
import { decodeEnvelope, isSetEnvelope, markOf, type SetEnvelope } from '../wire/envelope.ts';
import { type Document, type EnvelopeRef, refOf } from './document.ts';

export interface Usage {
  documents: number;
  puts: number;
  bytes: number;
  liftBytes: number;
}

/** Thrown when the store no longer has what was put there. */
export class DamagedRecord extends Error {}

/** Keeps the documents' envelopes verbatim in the store, and accounts for what each author takes up. */
export class DocumentStore {
  readonly documents = new Map<string, Document>();
  /** Rises whenever an envelope comes or goes. */
  revision = 0;
  readonly #storage: ClusterStorage;
  readonly #unwritten = new Map<string, Uint8Array | undefined>();
  readonly #usage = new Map<string, Usage>();
  /** The document of each lift, by the lift's mark. */
  readonly #lifted = new Map<string, Document>();

  constructor(storage: ClusterStorage) {
    this.#storage = storage;
  }

  hasRoom(author: string, more: Partial<Usage>): boolean {
    const used = this.#usageOf(author);
    return (Object.keys(more) as (keyof Usage)[]).every((kind) => used[kind] + (more[kind] ?? 0) <= QUOTA[kind]);
  }

  /** The largest part of any quota that the author has used, from 0 to 1. */
  shareUsedBy(author: string): number {
    const used = this.#usageOf(author);
    return Math.max(...(Object.keys(used) as (keyof Usage)[]).map((kind) => used[kind] / QUOTA[kind]));
  }

  holdsLiftsBy(author: string): boolean {
    return (this.#usage.get(author)?.liftBytes ?? 0) > 0;
  }

  documentOfLift(mark: string): Document | undefined {
    return this.#lifted.get(mark);
  }

  /** `puts` is the document's new total. An envelope that came from the store is not written again. */
  addBans(document: Document, envelope: SetEnvelope & { seq: number }, puts: number, stored: boolean): void {
    const usage = this.#usageOf(document.origin);
    if (document.seq === 0) usage.documents++;
    usage.puts += puts - document.puts;
    if (envelope.kind === 'snapshot') for (const ref of document.history.splice(0)) this.#remove(ref, 'bytes');
    document.history.push(this.#add(envelope, 'bytes', stored));
    document.seq = envelope.seq;
    document.sealed = envelope.kind === 'snapshot';
    document.puts = puts;
    this.documents.set(document.key, document);
  }

  addLift(document: Document, envelope: SetEnvelope, stored: boolean): void {
    document.lifts.push(this.#add(envelope, 'liftBytes', stored));
    this.#lifted.set(envelope.mark, document);
  }

  /** Removes the document's envelopes, so that it counts as missing. */
  empty(document: Document): void {
    const usage = this.#usageOf(document.origin);
    if (document.seq > 0) usage.documents--;
    usage.puts -= document.puts;
    for (const ref of document.lifts) this.#lifted.delete(ref.mark);
    for (const ref of document.lifts.splice(0)) this.#remove(ref, 'liftBytes');
    for (const ref of document.history.splice(0)) this.#remove(ref, 'bytes');
    document.seq = 0;
    document.sealed = false;
    document.cutAt = undefined;
    document.puts = 0;
  }

  delete(document: Document): void {
    this.empty(document);
    this.documents.delete(document.key);
  }

  deleteSlot(slot: string): void {
    this.#unwritten.set(slot, undefined);
  }

  readBytes(ref: EnvelopeRef): Uint8Array {
    const bytes = this.#unwritten.get(ref.slot) ?? this.#storage.get(ref.slot);
    if (!bytes || markOf(bytes) !== ref.mark) throw new DamagedRecord(ref.slot);
    return bytes;
  }

  read(ref: EnvelopeRef): SetEnvelope {
    const envelope = decodeEnvelope(this.readBytes(ref));
    if (!isSetEnvelope(envelope)) throw new DamagedRecord(ref.slot);
    return envelope;
  }

  /** Writes everything since the last commit in one transaction. */
  commit(): void {
    if (this.#unwritten.size === 0) return;
    const changes = [...this.#unwritten];
    this.#unwritten.clear();
    this.#storage.write(changes);
  }

  #add(envelope: SetEnvelope, account: keyof Usage, stored: boolean): EnvelopeRef {
    const ref = refOf(envelope);
    if (!stored) this.#unwritten.set(ref.slot, envelope.bytes);
    this.#usageOf(ref.author)[account] += ref.size + QUOTA.envelopeOverhead;
    this.revision++;
    return ref;
  }

  #remove(ref: EnvelopeRef, account: keyof Usage): void {
    this.deleteSlot(ref.slot);
    this.#usageOf(ref.author)[account] -= ref.size + QUOTA.envelopeOverhead;
    this.revision++;
  }

  #usageOf(author: string): Usage {
    const usage = this.#usage.get(author) ?? { documents: 0, puts: 0, bytes: 0, liftBytes: 0 };
    this.#usage.set(author, usage);
    return usage;
  }
}
