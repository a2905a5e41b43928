import type { SharedBan } from '../contract.ts';
import { isEntry, MANUAL_PREFIX } from '../entries.ts';
import type { Announcer } from './announcer.ts';

/** The origins whose records counted before a change of the roster. */
export interface Counted {
  followed: ReadonlySet<string>;
  /** Those whose manual bans and allow entries counted too. */
  trusted: ReadonlySet<string>;
}

interface Records {
  announcer: Announcer;
  index: { origins(): Iterable<string> };
  live: { of(origin: string): Iterable<SharedBan> };
}

/** Tells the listener which records a change of the roster has made count, and which no longer do. */
export class TrustChange {
  readonly #records: Records;
  readonly #before: Counted;
  /** The origins for which anything has changed. The records of the others need not be read. */
  readonly #origins: string[];

  constructor(records: Records, before: Counted) {
    this.#records = records;
    this.#before = before;
    this.#origins = [...records.index.origins()].filter((origin) =>
      ['', MANUAL_PREFIX].some((kind) => this.counted(origin, kind) !== records.announcer.counts(origin, kind)),
    );
  }

  counted(origin: string, id: string): boolean {
    return this.#before[isEntry(id) ? 'trusted' : 'followed'].has(origin);
  }

  releaseLost(): void {
    for (const [origin, ban] of this.#changedTo(false))
      this.#records.announcer.release(origin, ban, { kind: 'untrusted' });
  }

  holdGained(): void {
    for (const [origin, ban] of this.#changedTo(true)) this.#records.announcer.hold(origin, ban, 'store');
  }

  *#changedTo(counts: boolean): Generator<[string, SharedBan]> {
    const { announcer } = this.#records;
    for (const origin of this.#origins) {
      for (const ban of this.#records.live.of(origin)) {
        if (announcer.counts(origin, ban.id) === counts && this.counted(origin, ban.id) !== counts) yield [origin, ban];
      }
    }
  }
}
