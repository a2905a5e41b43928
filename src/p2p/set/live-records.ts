import type { Clock, SharedBan } from '../contract.ts';
import { isEntry, versionOf } from '../entries.ts';
import { isBan } from '../wire/records.ts';
import type { Announcer } from './announcer.ts';
import type { BanIndex } from './ban-index.ts';
import type { DocumentStore } from './document-store.ts';
import type { TrustedLifters } from './trusted-lifters.ts';

interface Parts {
  store: Pick<DocumentStore, 'documentOfLift'>;
  index: BanIndex;
  lifters: Pick<TrustedLifters, 'accepts'>;
  announcer: Pick<Announcer, 'counts'>;
}

/** Answers what stands in the set now: neither expired nor lifted. */
export class LiveRecords {
  readonly #clock: Pick<Clock, 'now'>;
  readonly #set: Parts;

  constructor(clock: Pick<Clock, 'now'>, set: Parts) {
    this.#clock = clock;
    this.#set = set;
  }

  /** The origin's records of every kind, whether or not they count here. */
  *of(origin: string): Generator<SharedBan> {
    const { index } = this.#set;
    for (const id of index.ids(origin)) {
      const copy = index.standing(origin, id);
      if (copy && copy.end > this.#clock.now()) yield copy.decode();
    }
  }

  has(origin: string, id: string, now = this.#clock.now()): boolean {
    const copy = this.#set.index.standing(origin, id);
    return copy !== undefined && copy.end > now;
  }

  countBans(origin: string): number {
    const now = this.#clock.now();
    let count = 0;
    for (const id of this.#set.index.ids(origin)) if (isBan(id) && this.has(origin, id, now)) count++;
    return count;
  }

  /** Whether a lift, named by its mark, or an entry, named by its version, has arrived and counts here. */
  isInForce(name: string, author: string): boolean {
    const { store, index, lifters, announcer } = this.#set;
    if (isEntry(name)) {
      const id = name.slice(0, name.lastIndexOf(' '));
      return announcer.counts(author, id) && index.copies(author, id).some((it) => versionOf(it) === name);
    }
    const document = store.documentOfLift(name);
    return document !== undefined && lifters.accepts(author, document.origin);
  }
}
