import type { Context } from '../context.ts';
import type { SharedBan } from '../contract.ts';
import type { Document } from './document.ts';
import type { Outbox } from './outbox.ts';
import type { Replica } from './replica.ts';
import type { Writer } from './writer.ts';

export interface OriginBan {
  origin: string;
  ban: SharedBan;
}

export interface BanName {
  origin: string;
  id: string;
}

/** Turns a flush into lifts, and makes this node repeat the lifts of its own bans. */
export class Lifting {
  readonly #context: Context;
  readonly #replica: Replica;
  readonly #writer: Writer;
  readonly #outbox: Outbox;

  constructor(context: Context, replica: Replica, writer: Writer, outbox: Outbox) {
    this.#context = context;
    this.#replica = replica;
    this.#writer = writer;
    this.#outbox = outbox;
  }

  /** `marks` names the lifts that it wrote. Bans that are unknown, ended or already lifted are in neither list. */
  lift(names: readonly BanName[]): { lifted: OriginBan[]; refused: OriginBan[]; marks: string[] } {
    const { self, roster } = this.#context;
    const live = this.#liveAmong(names);
    const allowed = live.filter(({ origin }) => origin === self || roster.trustOf(self) === 'full');
    const marks = this.#deleteCopies(allowed.map(({ origin, ban }) => ({ origin, id: ban.id })));
    const lifted: OriginBan[] = [];
    const refused: OriginBan[] = [];
    for (const each of live) {
      const stands = this.#replica.live.has(each.origin, each.ban.id);
      (stands ? refused : lifted).push(each);
      if (!stands && each.origin === self) this.#cancelUnsent(each.ban.id);
    }
    this.#replica.commit();
    return { lifted, refused, marks };
  }

  /** Lifts own bans that another node has lifted. This ends their extensions, and still counts once that node is gone. */
  repeat(ids: readonly string[]): void {
    const origin = this.#context.self;
    for (const id of ids) this.#cancelUnsent(id);
    this.#deleteCopies(ids.map((id) => ({ origin, id })));
  }

  /** Lifts bans that are lifted here already, by a lift that cannot be passed on. */
  share(document: Document, ids: readonly string[]): void {
    const { self, roster } = this.#context;
    if (roster.trustOf(self) === 'full') this.#writer.writeLift(document, ids);
  }

  #liveAmong(names: readonly BanName[]): OriginBan[] {
    const { self, clock } = this.#context;
    const live = new Map<string, OriginBan>();
    for (const { origin, id } of names) {
      const copy = this.#replica.index.standing(origin, id);
      const ban = (origin === self ? this.#outbox.get(id) : undefined) ?? copy?.decode();
      if (ban && ban.end > clock.now()) live.set(origin + id, { origin, ban });
    }
    return [...live.values()];
  }

  #cancelUnsent(id: string): void {
    const { self } = this.#context;
    const { announcer, index } = this.#replica;
    const ban = this.#outbox.cancel(id);
    if (!ban || announcer.isWatchingLive(self, id)) return;
    announcer.release(self, ban, { kind: 'lifted', by: index.liftedBy(self, id) ?? self });
  }

  #deleteCopies(names: readonly BanName[]): string[] {
    const byDocument = new Map<Document, string[]>();
    for (const { origin, id } of names) {
      for (const { document, state } of this.#replica.index.copies(origin, id)) {
        if (state === 'lifted-by-origin' || (state === 'lifted' && origin !== this.#context.self)) continue;
        byDocument.get(document)?.push(id) ?? byDocument.set(document, [id]);
      }
    }
    return [...byDocument].flatMap(([document, ids]) => this.#writer.writeLift(document, ids) ?? []);
  }
}
