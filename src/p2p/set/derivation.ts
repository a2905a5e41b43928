import type { Context } from '../context.ts';
import { MANUAL_PREFIX } from '../entries.ts';
import { WORK } from '../limits.ts';
import type { Replica } from './replica.ts';
import { TrustChange } from './trust-change.ts';

/** Derives from the whole set what counts under the roster: at a start, after a step of the clock, and when trust changes. */
export class Derivation {
  readonly #context: Pick<Context, 'roster'>;
  readonly #replica: Replica;
  /** The origins whose manual bans and allow entries count, as the listener was last told. */
  #trusted: ReadonlySet<string> = new Set();

  constructor(context: Pick<Context, 'roster'>, replica: Replica) {
    this.#context = context;
    this.#replica = replica;
  }

  /** Tells the listener of every live record that counts. It yields whenever the event loop should have a turn. */
  *announceAll(): Generator<void> {
    const { index, live, announcer } = this.#replica;
    this.#noteTrusted();
    let announced = 0;
    for (const origin of index.origins()) {
      for (const ban of live.of(origin)) {
        // A reload between two slices may have taken the trust away.
        if (!this.#context.roster.follows(origin)) break;
        if (!announcer.counts(origin, ban.id)) continue;
        announcer.hold(origin, ban, 'store');
        announcer.announce();
        if (++announced % WORK.announcementsPerSlice === 0) yield;
      }
    }
  }

  /** `followed` are the origins whose bans counted before. */
  rosterChanged(followed: ReadonlySet<string>): void {
    const replica = this.#replica;
    const change = new TrustChange(replica, { followed, trusted: this.#trusted });
    this.#noteTrusted();
    change.releaseLost();
    const changed = replica.lifters.refresh();
    for (const document of replica.store.documents.values()) {
      if (!this.#context.roster.has(document.origin)) replica.delete(document);
      else if (document.lifts.some(({ author }) => changed.has(author))) {
        replica.mergeLiftsAgain(document, (id) => change.counted(document.origin, id));
      }
    }
    change.holdGained();
    replica.saveLifters();
    replica.commit();
  }

  #noteTrusted(): void {
    const { ids } = this.#context.roster.peerSet;
    this.#trusted = new Set(ids.filter((id) => this.#replica.announcer.counts(id, MANUAL_PREFIX)));
  }
}
