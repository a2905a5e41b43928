import { setImmediate as nextTurn } from 'node:timers/promises';
import { limits } from '../limits.ts';
import type { Saver } from '../store/saver.ts';

/** Making or lifting a hundred thousand bans takes seconds, and new bans must not wait for that. */
export async function inSlices<Item>(
  saver: Pick<Saver, 'saved'>,
  items: readonly Item[],
  work: (slice: Item[]) => void,
): Promise<void> {
  for (let start = 0; start < items.length; start += limits.flushSlice) {
    if (start > 0) await saver.saved();
    work(items.slice(start, start + limits.flushSlice));
  }
}

/** The same for a search, which saves nothing. */
export async function inTurns<Item>(items: Iterable<Item>, visit: (item: Item) => void): Promise<void> {
  let count = 0;
  for (const item of items) {
    visit(item);
    if (++count % limits.searchSlice === 0) await nextTurn();
  }
}
