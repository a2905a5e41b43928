import type { Context } from '../context.ts';
import { CATCH_UP, FORMAT } from '../limits.ts';
import { RecentMap } from '../pacing/recent-map.ts';
import type { WorkQueue } from '../pacing/work-queue.ts';
import type { Digests } from '../set/digests.ts';
import { parseKey } from '../set/document.ts';
import type { Replica } from '../set/replica.ts';
import type { Channel } from '../wire/channel.ts';
import { markOf } from '../wire/envelope.ts';
import { DEEPEST_RANGE, type Message, RANGE_PARTS, type Summary, type Want } from '../wire/messages.ts';
import { Refusal } from '../wire/refusal.ts';
import type { PageReceiver } from './page-receiver.ts';

export interface PullerDeps {
  replica: Replica;
  work: WorkQueue;
  pages: PageReceiver;
}

interface Round {
  digests: Digests;
  cutoff: number;
  /** Still to compare, by depth. */
  ranges: number[][];
  comparisons: number;
  /** The documents to fetch. They are taken from the end. */
  wanted: Summary[];
  /** Passed over once, because another neighbour was already sending them. */
  deferred: Summary[];
  /** False if a bound cut the comparison short. */
  complete: boolean;
}

const EMPTY_DIGEST = '0'.repeat(16);
const COMPARISON_UNITS = 8;

/**
 * Pulls from one neighbour what it has and this node lacks. A round narrows the difference down to documents, then
 * fetches them a page at a time. A difference that pulling cannot remove is left alone, so that the traffic stops.
 */
export class Puller {
  readonly #context: Context;
  readonly #deps: PullerDeps;
  readonly #channel: Channel;
  readonly #reconsider: () => void;
  #busy = false;
  #askedAgain = false;
  #settled = '';
  /** By document key, the offer and request that last brought nothing usable. */
  #futile = new RecentMap<string>(CATCH_UP.wantedDocuments);
  #forgottenAt = 0;

  /** `reconsider` is called after a round during which the neighbour reported a difference. */
  constructor(context: Context, deps: PullerDeps, channel: Channel, reconsider: () => void) {
    this.#context = context;
    this.#deps = deps;
    this.#channel = channel;
    this.#reconsider = reconsider;
  }

  get busy(): boolean {
    return this.#busy;
  }

  forget(): void {
    this.#settled = '';
    this.#futile = new RecentMap(CATCH_UP.wantedDocuments);
    this.#forgottenAt = this.#context.clock.monotonic();
  }

  /** `difference` names the two digests. The same difference is not pulled twice in a row. */
  pull(digests: Digests, cutoff: number, difference: string): void {
    this.#askedAgain = this.#busy;
    if (this.#context.clock.monotonic() - this.#forgottenAt >= CATCH_UP.retryMs) this.forget();
    if (this.#busy || difference === this.#settled) return;
    this.#busy = true;
    this.#settled = difference;
    this.#context.health.count('catch_up_rounds');
    this.#compare({ digests, cutoff, ranges: [[0]], comparisons: 0, wanted: [], deferred: [], complete: true });
  }

  #compare(round: Round): void {
    // Deepest first, which keeps few ranges waiting.
    const depth = round.ranges.findLastIndex((ranges) => ranges.length > 0);
    const waiting = round.ranges[depth];
    round.complete = !waiting;
    if (!waiting || round.comparisons++ >= CATCH_UP.comparisons || round.wanted.length >= CATCH_UP.wantedDocuments) {
      round.wanted.sort(leastUrgentFirst);
      this.#fetch(round);
      return;
    }
    const ranges = waiting.slice(0, FORMAT.compareRanges);
    this.#channel.request('compare', { cutoff: round.cutoff, depth, ranges }, (reply) => {
      if (!this.#answersSome(reply.ranges, ranges)) return;
      this.#deps.work.add(this, COMPARISON_UNITS, () => {
        this.#narrow(round, depth, waiting.splice(0, reply.ranges.length), reply);
        this.#compare(round);
      });
    });
  }

  #narrow(round: Round, depth: number, ranges: number[], reply: Message<'ranges'>): void {
    const ours = round.digests.inRanges(round.cutoff, depth, ranges);
    const deeper = round.ranges[depth + 1] ?? [];
    round.ranges[depth + 1] = deeper;
    for (const [at, { parts = [], documents = [] }] of reply.ranges.entries()) {
      for (const summary of documents) if (this.#wantOf(summary)) round.wanted.push(summary);
      if (parts.length === 0 || depth === DEEPEST_RANGE) continue;
      const ourParts = round.digests.parts(ours[at] ?? [], depth);
      for (const [digit, digest] of parts.entries()) {
        if (digest !== ourParts[digit] && digest !== EMPTY_DIGEST) deeper.push((ranges[at] ?? 0) * RANGE_PARTS + digit);
      }
    }
  }

  #fetch(round: Round): void {
    const asked = this.#nextPage(round);
    if (asked.length === 0) {
      this.#busy = false;
      if (!round.complete) this.#settled = '';
      if (this.#askedAgain) this.#reconsider();
      return;
    }
    const wants = asked.map(({ want }) => want);
    this.#channel.request('fetch', { wants }, ({ documents }) => {
      if (!this.#answersSome(documents, wants)) return;
      this.#deps.pages.take(this.#channel, documents, () => {
        for (const [at, { summary }] of asked.entries()) {
          this.#deps.pages.inFlight.set(summary.key, false);
          if (at >= documents.length) round.wanted.push(summary);
          else if (this.#wantOf(summary)) this.#futile.set(summary.key, this.#stateOf(summary, wants[at]));
        }
        this.#fetch(round);
      });
    });
  }

  #nextPage(round: Round): { summary: Summary; want: Want }[] {
    const { inFlight } = this.#deps.pages;
    const page = [];
    // What was deferred is taken up only in a page of its own, by when the other neighbour has usually delivered.
    for (const source of [round.wanted, round.deferred]) {
      while (source.length > 0 && page.length < CATCH_UP.pageDocuments) {
        const summary = source.pop() as Summary;
        const want = this.#wantOf(summary);
        if (want && source === round.wanted && inFlight.get(summary.key)) round.deferred.push(summary);
        else if (want) page.push({ summary, want });
      }
      if (page.length > 0) break;
    }
    for (const { summary } of page) inFlight.set(summary.key, true);
    return page;
  }

  /** What to ask for, if the neighbour's copy has anything that ours lacks. */
  #wantOf(theirs: Summary): Want | undefined {
    const { key } = theirs;
    const { origin, expires } = parseKey(key);
    const ours = this.#deps.replica.store.documents.get(key);
    if (expires <= this.#context.clock.now() || !this.#deps.pages.canAccept(origin, !ours)) return undefined;
    const { seq = 0, sealed = false } = ours ?? {};
    const lifts = new Set(ours?.lifts.map(({ mark }) => mark));
    const level = theirs.seq === seq && theirs.sealed === sealed;
    // For a fork the whole document is fetched, so that the author's own signature proves the second history.
    // So is any other version of a kept document, since a summary does not show how much of it counts.
    const isKept = this.#context.roster.keptOf(origin) !== undefined;
    const forked = (level || isKept) && theirs.head !== ours?.history.at(-1)?.mark;
    const behind = theirs.seq > seq || (theirs.seq === seq && theirs.sealed && !sealed);
    if (!forked && !behind && theirs.lifts.every((mark) => lifts.has(mark))) return undefined;
    const want = { key, seq: forked ? 0 : seq, sealed: sealed && !forked, lifts: [...lifts] };
    const futile = this.#futile.get(key);
    return futile && futile === this.#stateOf(theirs, want) ? undefined : want;
  }

  /** A hash of an offer and the request for it. While neither changes, fetching again would bring nothing new. */
  #stateOf(theirs: Summary, want: Want | undefined): string {
    return markOf([theirs.head, theirs.lifts, want?.seq, want?.sealed, want?.lifts].join());
  }

  #answersSome(answers: readonly unknown[], questions: readonly unknown[]): boolean {
    if (answers.length > 0 && answers.length <= questions.length) return true;
    this.#channel.refuse(new Refusal('malformed', 'its answer does not fit the request'));
    return false;
  }
}

/** Documents with lifts are fetched first, then the later ones, so that a superseded copy of a ban starts nothing. */
function leastUrgentFirst(a: Summary, b: Summary): number {
  return Math.sign(a.lifts.length) - Math.sign(b.lifts.length) || parseKey(a.key).expires - parseKey(b.key).expires;
}
