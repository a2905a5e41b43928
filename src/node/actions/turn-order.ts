import type { Turn } from './turn.ts';

/** Keeps the turns of each filter and key in order, so that an unban never overtakes its ban. */
export class TurnOrder {
  /** The last turn that has not ended, by filter and key. The earlier ones lead to it through `next`. */
  readonly #last = new Map<string, Map<string, Turn>>();

  /** True if no other turn is ahead of it. */
  add(turn: Turn): boolean {
    const { filter, key } = turn;
    const byKey = this.#last.get(filter.name) ?? new Map<string, Turn>();
    const ahead = byKey.get(key);
    this.#last.set(filter.name, byKey.set(key, turn));
    if (ahead) ahead.next = turn;
    return ahead === undefined;
  }

  /** Returns the turn that was waiting for this one. */
  end({ filter, key, next }: Turn): Turn | undefined {
    if (next) return next;
    const byKey = this.#last.get(filter.name);
    if (byKey?.delete(key) && byKey.size === 0) this.#last.delete(filter.name);
    return undefined;
  }
}
