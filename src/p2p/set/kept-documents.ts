import type { Roster } from '../roster.ts';
import { type BansEnvelope, isBansEnvelope, type SetEnvelope } from '../wire/envelope.ts';
import { Refusal } from '../wire/refusal.ts';
import { type Document, keyOf } from './document.ts';
import { readLift } from './history.ts';
import { keptPart } from './kept-changes.ts';
import type { BanName } from './lifting.ts';
import type { Replica } from './replica.ts';

/** One way to hold a document's bans: a line of changes, or a snapshot. */
interface Version {
  envelopes: BansEnvelope[];
  /** How many changes of it count. */
  seq: number;
  isCut: boolean;
}

/**
 * Holds the documents of nodes that were removed with their bans kept. Nodes may have such a document in different
 * versions, and its origin no longer settles which is the last. Each counts as far as the removal names its changes, and
 * all nodes rank versions alike, so they end with the same one and never give up a kept ban on the way.
 */
export class KeptDocuments {
  readonly #roster: Pick<Roster, 'keptOf' | 'takes'>;
  readonly #replica: Replica;

  constructor(roster: Pick<Roster, 'keptOf' | 'takes'>, replica: Replica) {
    this.#roster = roster;
    this.#replica = replica;
  }

  /** Takes the better versions among what catch-up has brought. Returns the envelopes that are not its business. */
  offer(envelopes: readonly SetEnvelope[]): SetEnvelope[] {
    const others: SetEnvelope[] = [];
    const offers = new Map<string, BansEnvelope[]>();
    for (const envelope of envelopes) {
      if (!isBansEnvelope(envelope) || !this.#roster.keptOf(envelope.author)) others.push(envelope);
      else offers.get(keyOf(envelope))?.push(envelope) ?? offers.set(keyOf(envelope), [envelope]);
    }
    for (const [key, offer] of offers) {
      const document = this.#replica.store.documents.get(key);
      const held = document ? this.#replica.open(document, document.history).filter(isBansEnvelope) : [];
      const [ours, theirs] = [this.#versionOf(held), this.#versionOf(offer)];
      if (!isBetter(theirs, ours)) continue;
      if (document) this.#replace(document, [theirs, ours]);
      else this.#add(theirs);
    }
    return others;
  }

  /**
   * Reads again each document whose origin's removal has come, changed or been undone. Returns the bans that stand again
   * because a lift of theirs no longer fits, as when a removal is undone and the lift follows a change that was cut.
   */
  reread(): BanName[] {
    const { store, index } = this.#replica;
    const revived: BanName[] = [];
    for (const document of [...store.documents.values()]) {
      const { origin, history, lifts } = document;
      const kept = this.#roster.keptOf(origin);
      if (kept === document.keptMarks) continue;
      document.keptMarks = kept;
      const version = this.#versionOf(this.#replica.open(document, history).filter(isBansEnvelope));
      const wasWhole = document.cutAt === undefined && version.seq === document.seq && version.seq > 0;
      if (wasWhole && (kept || lifts.length === 0)) continue;
      const lifted = index.idsIn(document).filter((id) => !index.standing(origin, id));
      this.#replace(document, [version]);
      for (const id of lifted) if (this.#replica.live.has(origin, id)) revived.push({ origin, id });
    }
    return revived;
  }

  /** The kept bans that their origin has lifted here by a lift which its removal does not name, so no peer takes it. */
  *unsharedLifts(): Generator<[Document, string[]]> {
    const { store, index, lifters } = this.#replica;
    for (const document of store.documents.values()) {
      if (!document.keptMarks) continue;
      const { origin, lifts } = document;
      if (lifts.every((ref) => ref.author !== origin || this.#roster.takes(ref))) continue;
      const shared = lifts.filter((ref) => this.#roster.takes(ref) && lifters.accepts(ref.author, origin));
      const named = new Set(this.#replica.open(document, shared).flatMap((it) => readLift(it.data, it.author).ids));
      const isLifted = (id: string): boolean => index.copyIn(document, id)?.state === 'lifted-by-origin';
      const ids = index.idsIn(document).filter((id) => isLifted(id) && !named.has(id));
      if (ids.length > 0) yield [document, ids];
    }
  }

  /** The start of these envelopes that counts. */
  #versionOf(envelopes: readonly BansEnvelope[]): Version {
    const version: Version = { envelopes: [], seq: 0, isCut: false };
    for (const envelope of envelopes) {
      const kept = this.#roster.keptOf(envelope.author);
      const follows = envelope.kind === 'snapshot' ? version.seq === 0 : envelope.seq === version.seq + 1;
      const part = follows && (kept ? keptPart(envelope, kept) : { seq: envelope.seq });
      if (!part) break;
      version.envelopes.push(envelope);
      version.seq = part.seq;
      version.isCut = part.seq < envelope.seq;
      if (envelope.kind === 'snapshot') break;
    }
    return version;
  }

  /** Puts the first of these versions that proves valid in the document's place, with the lifts that it had. */
  #replace(document: Document, versions: readonly Version[]): void {
    const replica = this.#replica;
    const lifts = replica.open(document, document.lifts);
    for (const version of versions) {
      replica.announcer.watchReplaced(document);
      replica.empty(document);
      if (this.#add(version)) break;
    }
    if (document.seq === 0) replica.delete(document);
    else for (const lift of lifts) replica.add(lift, 'catch-up');
  }

  #add({ envelopes }: Version): boolean {
    return envelopes.every((envelope) => !(this.#replica.add(envelope, 'catch-up') instanceof Refusal));
  }
}

/**
 * The version with more kept changes wins. Then comes one that holds nothing else, and then the smaller, so whatever a
 * removed key goes on signing cannot make a node store more. The mark breaks a tie.
 */
function isBetter(one: Version, other: Version): boolean {
  const size = ({ envelopes }: Version): number => envelopes.reduce((sum, { bytes }) => sum + bytes.length, 0);
  const mark = ({ envelopes }: Version): string => envelopes.at(-1)?.mark ?? '';
  const lead = one.seq - other.seq || Number(other.isCut) - Number(one.isCut) || size(other) - size(one);
  return lead === 0 ? mark(one) < mark(other) : lead > 0;
}
