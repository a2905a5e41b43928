import { RECORD_FORMAT } from '../limits.ts';
import type { Document } from '../set/document.ts';
import { changeHashes } from '../set/history.ts';
import { changeMark } from '../set/kept-changes.ts';
import type { Replica } from '../set/replica.ts';
import { isBansEnvelope } from '../wire/envelope.ts';
import type { KeptBans } from './records.ts';

export type BanSet = Pick<Replica, 'store' | 'open'>;

/** Names all that counts here of that node's signing. If that is more than a record can list, what ends last is kept. */
export function keptBans(set: BanSet, node: string): { bans: KeptBans; isAll: boolean } {
  const marks: string[] = [];
  const hasRoom = (more: number): boolean => marks.length + more <= RECORD_FORMAT.marks;
  const namedWhole: Document[] = [];
  let until = 0;
  let isAll = true;
  for (const document of [...set.store.documents.values()].sort((a, b) => b.expires - a.expires)) {
    const isOwn = document.origin === node;
    const isWhole = isOwn && document.sealed && document.cutAt === undefined;
    const envelopes = [...(isWhole ? document.history : []), ...document.lifts].filter(({ author }) => author === node);
    const own = [...envelopes.map(({ mark }) => mark), ...(isOwn && !isWhole ? changeMarks(set, document) : [])];
    isAll &&= hasRoom(own.length);
    if (own.length === 0 || !hasRoom(own.length)) continue;
    marks.push(...own);
    until = Math.max(until, document.expires);
    // A snapshot of one change was never sent as a change.
    if (isWhole && document.seq > 1) namedWhole.push(document);
  }
  // Another node may have missed a snapshot, and hold only the changes that came before it.
  for (const document of namedWhole) if (hasRoom(document.seq)) marks.push(...changeMarks(set, document));
  return { bans: { until, marks }, isAll };
}

/** Leaves out what an earlier removal has cut off. */
function changeMarks(set: BanSet, document: Document): string[] {
  const hashes = set.open(document, document.history).filter(isBansEnvelope).flatMap(changeHashes);
  const counted = document.cutAt === undefined ? hashes : hashes.slice(0, hashes.indexOf(document.cutAt) + 1);
  return counted.map((hash) => changeMark(document.key, hash));
}
