import type { Notifying } from '../../plugin-api/built-in.ts';
import { limits } from './limits.ts';

/** One run of a webhook action, to be told. It holds no secret, so it may be stored. */
export interface Notice extends Pick<Notifying, 'event' | 'values' | 'time' | 'node' | 'origin' | 'length' | 'until'> {
  /** `stream.filter.action`, and `stream.filter`. */
  action: string;
  filter: string;
  /** The action's `text` option. */
  text?: string;
}

/** The notices of one action that were dropped, and are only counted. */
export interface Dropped extends Pick<Notice, 'action' | 'filter' | 'event' | 'node' | 'time'> {
  count: number;
}

/** What one message has to tell. */
export interface Batch {
  notices: Notice[];
  dropped: Dropped[];
}

export function sizeOf({ notices, dropped }: Batch): number {
  return dropped.reduce((sum, { count }) => sum + count, notices.length);
}

export function countOnly({ action, filter, event, node, time }: Notice): Dropped {
  return { action, filter, event, node, time, count: 1 };
}

/** What waits for one endpoint. It keeps the oldest notices, and counts the rest. */
export class Backlog {
  #notices: Notice[] = [];
  readonly #dropped = new Map<string, Dropped>();

  get size(): number {
    return sizeOf({ notices: this.#notices, dropped: [...this.#dropped.values()] });
  }

  add({ notices, dropped }: Batch): void {
    for (const notice of notices) {
      if (this.#notices.length < limits.waiting) this.#notices.push(notice);
      else this.#count(countOnly(notice));
    }
    for (const each of dropped) this.#count(each);
  }

  take(): Batch {
    const batch = { notices: this.#notices, dropped: [...this.#dropped.values()] };
    this.#notices = [];
    this.#dropped.clear();
    return batch;
  }

  /** Puts a batch that was not delivered in front of what has come since. */
  putBack(batch: Batch): void {
    const newer = this.take();
    this.add(batch);
    this.add(newer);
  }

  #count(dropped: Dropped): void {
    const key = `${dropped.event} ${dropped.action}`;
    const earlier = this.#dropped.get(key);
    this.#dropped.set(key, earlier ? { ...earlier, count: earlier.count + dropped.count } : dropped);
  }
}
