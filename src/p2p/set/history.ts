import { decodeChange, getBackend, init } from '@automerge/automerge/slim';
import { automergeWorks } from '../automerge.ts';
import { FORMAT } from '../limits.ts';
import { type BansEnvelope, markOf } from '../wire/envelope.ts';
import { messageOf, Refusal, refusing } from '../wire/refusal.ts';
import { checkChangeChunk } from './chunk-bounds.ts';
import { type Records, readPlainSnapshot } from './plain-snapshot.ts';

type Handle = ReturnType<typeof getBackend>;

export interface Lift {
  actor: string;
  /** The origin's change that it was forked from. */
  base: string;
  ids: string[];
  data: Uint8Array;
}

const ROOT = '_root';

/**
 * The origin's own changes to one document, in Automerge: a straight line of puts, whose actor is the document's id.
 * Lifts are merged into throwaway forks, so that a bad or untrusted one leaves no trace.
 *
 * It uses Automerge's handle, not its proxies, which take several times as long. Handles live in WebAssembly memory
 * and must be freed. After a method has thrown, `free` is the only one that may be called.
 */
export class History {
  readonly #actor: string;
  #handle: Handle;

  constructor(documentId: string) {
    this.#actor = documentId;
    this.#handle = getBackend(init({ actor: documentId }));
  }

  get head(): string | undefined {
    return this.#handle.getHeads()[0];
  }

  get puts(): number {
    return this.#handle.stats().numOps;
  }

  /** The hashes of its changes, in order. */
  get hashes(): string[] {
    return this.#handle.getChangesMeta([]).map(({ hash }) => hash);
  }

  contains(changeHash: string): boolean {
    return Boolean(this.#handle.getChangeMetaByHash(changeHash));
  }

  /** Makes the next change, and returns it. */
  write(records: Records): Uint8Array {
    for (const [id, record] of records) this.#handle.put(ROOT, id, record, 'bytes');
    return commit(this.#handle);
  }

  save(): Uint8Array {
    return this.#handle.saveNoCompress();
  }

  /** Fills an empty history from chunks that `restore` or `append` has accepted before. */
  reload(chunks: readonly Uint8Array[]): void {
    if (chunks.length > 0) this.#handle.loadIncremental(Buffer.concat(chunks));
  }

  /** Forgets the changes that follow this one. */
  cut(changeHash: string): void {
    const whole = this.#handle;
    this.#handle = whole.fork(this.#actor, [changeHash]);
    free(whole);
  }

  /** Fills an empty history from a snapshot, up to the change `cutAt` if that is given, and returns all its records. */
  restore(snapshot: Uint8Array, seq: number, cutAt?: string): Records {
    return refusingBadData('invalid_change', () => {
      // This also checks the snapshot's bounds, so it must come before Automerge sees it.
      const plain = readPlainSnapshot(snapshot);
      this.#handle.loadIncremental(snapshot);
      const last = this.head === undefined ? null : this.#handle.getChangeMetaByHash(this.head);
      if (last?.actor !== this.#actor || last.seq !== seq) throw new Error('it is not the history that it claims');
      if (cutAt !== undefined) this.cut(cutAt);
      else if (plain?.length === this.puts) return plain;
      const records = Object.entries(this.#handle.materialize(ROOT) as Record<string, unknown>);
      if (records.length !== this.#handle.length(ROOT)) throw new Error('it has an impossible id');
      return records.map(([id, value]) => [id, asRecord(value)]);
    });
  }

  /** Applies the origin's next change, and returns the records that it wrote. */
  append(data: Uint8Array, seq: number): Records {
    return refusingBadData('invalid_change', () => {
      checkChangeChunk(data);
      const change = decodeChange(data);
      if (change.actor !== this.#actor || change.seq !== seq) throw new Error('it is not the change that it claims');
      if (change.deps[0] !== this.head) throw new Refusal('forked_history', 'a change follows one that we do not have');
      if (change.ops.length === 0 || change.ops.some((op) => op.action !== 'set' || op.obj !== ROOT)) {
        throw new Error('a change must hold bans and nothing else');
      }
      if (this.puts + change.ops.length > FORMAT.documentPuts) throw new Error('the document is overfull');
      this.#handle.applyChanges([data]);
      if (this.head !== change.hash) throw new Error('the change does not apply');
      return change.ops.map((op) => [op.key, asRecord(this.#handle.get(ROOT, op.key))]);
    });
  }

  /** Makes a change that is forked from the origin's head and deletes these ids. */
  writeLift(author: string, nonce: string, ids: readonly string[]): Uint8Array {
    return this.#inFork(markOf(author) + nonce, (fork) => {
      for (const id of ids) fork.delete(ROOT, id);
      return commit(fork);
    });
  }

  /** Merges a lift, and returns the ids that are gone. A ban written concurrently survives. */
  merge(lift: Lift): string[] {
    return this.#inFork(undefined, (fork) => {
      fork.applyChanges([lift.data]);
      const left = new Set(fork.keys(ROOT));
      return lift.ids.filter((id) => !left.has(id));
    });
  }

  free(): void {
    free(this.#handle);
  }

  #inFork<T>(actor: string | undefined, work: (fork: Handle) => T): T {
    return refusingBadData('invalid_lift', () => {
      const fork = this.#handle.clone(actor);
      try {
        return work(fork);
      } finally {
        free(fork);
      }
    });
  }
}

/** The hashes of the changes in an envelope, in order. Throws a Refusal if it cannot be read. */
export function changeHashes({ kind, document, seq, data }: BansEnvelope): string[] {
  return refusingBadData('invalid_change', () => {
    if (kind === 'change') {
      checkChangeChunk(data);
      return [decodeChange(data).hash];
    }
    const history = new History(document);
    try {
      history.restore(data, seq);
      return history.hashes;
    } finally {
      history.free();
    }
  });
}

/** Throws a Refusal unless the data is a lone change by this author that holds nothing but deletes. */
export function readLift(data: Uint8Array, author: string): Lift {
  return refusingBadData('invalid_lift', () => {
    checkChangeChunk(data);
    const { actor, seq, deps, ops } = decodeChange(data);
    if (ops.length === 0 || ops.some((op) => op.action !== 'del' || op.obj !== ROOT || typeof op.key !== 'string')) {
      throw new Error('it must hold deletes and nothing else');
    }
    const [base] = deps;
    // An actor that is bound to the author cannot be made to collide with another node's.
    if (actor.length !== 32 || !actor.startsWith(markOf(author)) || seq !== 1 || base === undefined) {
      throw new Error("it is not a fork of the origin's history by its author");
    }
    return { actor, base, ids: ops.map((op) => op.key), data };
  });
}

/** Like `refusing`, but an error stays this node's own if Automerge itself has failed. */
function refusingBadData<T>(reason: Refusal['reason'], work: () => T): T {
  try {
    return refusing(reason, work);
  } catch (error) {
    throw automergeWorks() ? error : new Error(messageOf(error));
  }
}

function commit(handle: Handle): Uint8Array {
  const change = handle.commit(null, 0) ? handle.getLastLocalChange() : null;
  if (!change) throw new Error('there was nothing to change');
  return change;
}

function asRecord(value: unknown): Uint8Array {
  if (value instanceof Uint8Array) return value;
  throw new Error('a ban must be bytes');
}

function free(handle: Handle): void {
  try {
    handle.free();
  } catch {
    // A handle in which Automerge has panicked stays borrowed, and cannot be freed. Its author is muted for that.
  }
}
