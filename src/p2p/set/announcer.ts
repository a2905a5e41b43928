import type { Context } from '../context.ts';
import type { ClusterListener, ReleaseCause, SharedBan } from '../contract.ts';
import { isAllowEntry, isEntry } from '../entries.ts';
import { isBan } from '../wire/records.ts';
import type { BanIndex } from './ban-index.ts';
import type { Copy } from './copy-table.ts';
import type { Document } from './document.ts';

export type Via = Parameters<ClusterListener['hold']>[2];

/** A ban as the listener last knew it, and the new record that ends last, which is already decoded. */
interface Watched {
  before: Copy | undefined;
  wasLifted: boolean;
  via: Via | undefined;
  /** Its document was replaced, so it may end without a lift. */
  wasReplaced?: boolean;
  put?: { ban: SharedBan; record: string } | undefined;
}

/**
 * Tells the listener the net effect of a transaction, once it is stored. So a ban and its lift that come together
 * never start anything. The listener may call back into the cluster.
 */
export class Announcer {
  readonly #context: Pick<Context, 'self' | 'clock' | 'roster'>;
  readonly #index: BanIndex;
  readonly #listener: ClusterListener;
  #watched = new Map<string, Map<string, Watched>>();
  #calls: (() => void)[] = [];
  readonly #allowCalls: (() => void)[] = [];
  #made = 0;

  constructor(context: Pick<Context, 'self' | 'clock' | 'roster'>, index: BanIndex, listener: ClusterListener) {
    this.#context = context;
    this.#index = index;
    this.#listener = listener;
  }

  /** Whether the listener is told of this record. Manual bans and allow entries need full trust. */
  counts(origin: string, id: string): boolean {
    const { self, roster } = this.#context;
    return roster.follows(origin) && (origin === self || !isEntry(id) || roster.trustOf(origin) === 'full');
  }

  /** Call it before the index changes for this id. Without `via`, a new or extended ban is not announced. */
  watch(origin: string, id: string, via: Via | undefined, put?: Watched['put']): void {
    if (!this.counts(origin, id)) return;
    const byId = this.#watched.get(origin) ?? new Map<string, Watched>();
    this.#watched.set(origin, byId);
    const known = byId.get(id);
    if (known) {
      known.via ??= via;
      if (put && put.ban.end >= (known.put?.ban.end ?? 0)) known.put = put;
      return;
    }
    const copy = this.#index.standing(origin, id);
    const wasLifted = !copy && this.#index.has(origin, id);
    byId.set(id, { before: copy, wasLifted, via, put });
  }

  /** Whether the listener knows this ban as live, and is about to be told what became of it. */
  isWatchingLive(origin: string, id: string): boolean {
    return (this.#watched.get(origin)?.get(id)?.before?.end ?? 0) > this.#context.clock.now();
  }

  /** Every record reaches the listener from here, so a pardon or an allow entry can never be taken for a ban. */
  hold(origin: string, ban: SharedBan, via: Via, extended = false): void {
    const listener = this.#listener;
    if (isBan(ban.id)) this.#calls.push(() => listener.hold(origin, ban, via, extended));
    // It goes ahead of the bans that came with it, which it may prevent.
    else if (isAllowEntry(ban.id)) this.#allowCalls.push(() => listener.allow?.(origin, ban));
    else this.#calls.push(() => listener.pardon(origin, ban));
  }

  release(origin: string, ban: SharedBan, cause: ReleaseCause): void {
    if (isBan(ban.id)) this.#calls.push(() => this.#listener.release(origin, ban, cause));
    else if (isAllowEntry(ban.id)) this.#allowCalls.push(() => this.#listener.disallow?.(origin, ban));
  }

  /** Call it before a document makes way for another version of itself, in which bans may be missing or shorter. */
  watchReplaced(document: Document): void {
    for (const id of this.#index.idsIn(document)) {
      this.watch(document.origin, id, 'store');
      const watched = this.#watched.get(document.origin)?.get(id);
      if (watched) watched.wasReplaced = true;
    }
  }

  announce(): void {
    const now = this.#context.clock.now();
    for (const [origin, byId] of this.#watched)
      for (const [id, watched] of byId) this.#compare(origin, id, watched, now);
    this.#watched = new Map();
    if (this.#allowCalls.length > 0) {
      this.#calls = this.#allowCalls.splice(0).concat(this.#calls.slice(this.#made));
      this.#made = 0;
    }
    // The listener may cause a nested `announce`. The index is a field so that the calls still go out in order.
    while (this.#made < this.#calls.length) this.#calls[this.#made++]?.();
    this.#calls = [];
    this.#made = 0;
  }

  #compare(origin: string, id: string, { before, wasLifted, via, wasReplaced, put }: Watched, now: number): void {
    const after = this.#index.standing(origin, id);
    const end = after?.end ?? 0;
    if (before && end === before.end) return;
    if (before && before.end > now && end < before.end) {
      const by = this.#index.liftedBy(origin, id) ?? (wasReplaced ? undefined : origin);
      this.release(origin, before.decode(), by ? { kind: 'lifted', by } : { kind: 'untrusted' });
    } else if (!after && !wasLifted && put && put.ban.end > now && isBan(id)) {
      const by = this.#index.liftedBy(origin, id) ?? origin;
      this.#calls.push(() => this.#listener.cameLifted?.(origin, put.ban, by));
    }
    if (!after || end <= now || !via) return;
    this.hold(origin, put?.record === after.record ? put.ban : after.decode(), via, before !== undefined);
  }
}
