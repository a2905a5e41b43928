import type { AddressRanges } from '../../plugin-api/api.ts';
import type { Blocked } from './blocked.ts';
import { type Decision, decisionOf, lastRenewal } from './decisions.ts';
import type { Journal } from './journal.ts';
import {
  BOUNCER_DELAY_MS,
  CURSOR_LIFETIME_MS,
  MAX_CURSORS,
  MAX_STARTUP_DELETIONS,
  PRUNE_INTERVAL_MS,
  RECENT_MS,
} from './limits.ts';
import { Published } from './published.ts';
import { hasValue, valuesOf, valuesOnlyIn } from './values.ts';

/** What a bouncer has been sent. */
interface Cursor {
  sequence: number;
  listed: AddressRanges;
  at: number;
}

/** No value is in both. */
export interface Changes {
  added: Iterable<Decision>;
  deleted: Iterable<Decision>;
  /** Moves the bouncer's cursor. Call it once all has been sent. */
  sent(): void;
}

/** Tells each bouncer what has changed since it last asked. */
export class DecisionStream {
  readonly #published: Published;
  /** The one that asked longest ago is first. */
  readonly #cursors = new Map<string, Cursor>();
  #nextPruning: number;

  constructor(
    private readonly blocked: Blocked,
    journal: Journal,
    now: number,
  ) {
    this.#published = new Published(blocked, journal);
    // The bouncers of an earlier run are not known until they ask again.
    this.#nextPruning = now + RECENT_MS;
  }

  /** Bouncers do not say `startup` again after our restart, so one that is not known gets everything too. */
  changesFor(bouncer: string, startup: boolean, now: number): Changes {
    const { blocked } = this;
    const published = this.#published;
    this.#prune(now);
    published.catchUp(now);
    const { latest, earlier } = published.lists;
    const next = { sequence: published.sequence, listed: latest, at: now };
    const known = this.#cursors.get(bouncer);
    const since = startup ? undefined : known;
    const changed = published.after(since?.sequence ?? -1);
    const live = new Set([
      ...changed.filter(({ deletedAt }) => deletedAt === undefined),
      ...(since ? published.lapsed(since.at, now) : []),
    ]);
    const gone = changed.filter(
      ({ deletedAt, sequence }) => deletedAt !== undefined && sequence > (known?.sequence ?? -1),
    );
    // A newcomer has nothing to delete, and some bouncers start a process for each deletion before their first ban.
    const isNew = startup && !known;
    const renewed = !since || since.at < lastRenewal(now) + BOUNCER_DELAY_MS;

    function* added(): Generator<Decision> {
      yield* live;
      for (const value of renewed ? valuesOf(latest) : valuesOnlyIn(latest, since.listed)) {
        if (!published.isLive(value)) yield decisionOf(value, [blocked.listReason(value)], now) as Decision;
      }
    }
    function* deleted(): Generator<Decision> {
      for (const entry of isNew ? gone.slice(-MAX_STARTUP_DELETIONS) : gone)
        if (!hasValue(latest, entry.value)) yield entry;
      if (isNew) return;
      const told = new Set(gone.map(({ value }) => value));
      for (const value of valuesOnlyIn(known?.listed ?? earlier, latest)) {
        if (!published.isLive(value) && !told.has(value)) yield { value, until: now, scenarios: '' };
      }
    }
    return { added: added(), deleted: deleted(), sent: () => this.#move(bouncer, next) };
  }

  #move(bouncer: string, cursor: Cursor): void {
    this.#cursors.delete(bouncer);
    this.#cursors.set(bouncer, cursor);
    const [oldest = ''] = this.#cursors.keys();
    if (this.#cursors.size > MAX_CURSORS) this.#cursors.delete(oldest);
  }

  #prune(now: number): void {
    if (now < this.#nextPruning) return;
    this.#nextPruning = now + PRUNE_INTERVAL_MS;
    for (const [bouncer, { at }] of this.#cursors) if (now - at > CURSOR_LIFETIME_MS) this.#cursors.delete(bouncer);
    this.#published.prune(Math.min(now - RECENT_MS, ...[...this.#cursors.values()].map(({ at }) => at)));
  }
}
