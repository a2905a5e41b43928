import { type BansEnvelope, markOf } from '../wire/envelope.ts';
import { attempt, Refusal } from '../wire/refusal.ts';
import { keyOf } from './document.ts';
import { changeHashes } from './history.ts';

/** How much of a document counts with one envelope of a node that was removed with its bans kept. */
export interface KeptPart {
  /** The number of the last change that counts. */
  seq: number;
  /** The hash of that change, if the envelope is a snapshot that goes on after it. */
  cutAt?: string;
}

/**
 * The name that a removal gives to a change. Automerge's hash covers the change and all before it, whether they come
 * singly or in a snapshot. The key is added so that the change cannot be signed into another document, without its lifts.
 */
export function changeMark(documentKey: string, hash: string): string {
  return markOf(`${documentKey}/${hash}`);
}

/** Returns nothing if the removal's marks name no part of the envelope. */
export function keptPart(envelope: BansEnvelope, marks: ReadonlySet<string>): KeptPart | undefined {
  const { kind, seq, mark } = envelope;
  // Most documents are sealed and named whole, and those need not be loaded into Automerge.
  if (kind === 'snapshot' && marks.has(mark)) return { seq };
  const hashes = attempt(() => changeHashes(envelope));
  if (hashes instanceof Refusal) return undefined;
  const last = hashes.findLastIndex((hash) => marks.has(changeMark(keyOf(envelope), hash)));
  if (last < 0) return undefined;
  return last === hashes.length - 1 ? { seq } : { seq: last + 1, cutAt: hashes[last] };
}
