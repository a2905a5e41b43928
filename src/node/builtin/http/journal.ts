import { appendFileSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { messageOf } from '../../log/escape.ts';
import type { AddressRanges } from '../../plugin-api/api.ts';
import type { Decision } from './decisions.ts';
import { valueOfText } from './values.ts';

/** The last that bouncers were told of a banned value. It is replaced and never changed. */
export interface Entry extends Decision {
  /** Counts up with each change. It is 0 for what an earlier run has published. */
  sequence: number;
  deletedAt?: number;
  /** When a bouncer that ignored an extension may drop the value: each a first and a last moment. */
  earlierEnds?: [number, number][];
}

/** The lists as they were last published, and before that. */
export interface PublishedLists {
  latest: AddressRanges;
  earlier: AddressRanges;
  changedAt: number;
}

/**
 * Keeps what bouncers have been told, in a folder. Nothing waits for the disk and nothing here throws: if it is lost,
 * a bouncer keeps a lifted ban until that would have expired.
 */
export class Journal {
  /** Why the last write failed. The next one then writes all again. */
  failure: string | undefined;
  /** How many lines the file has. Unknown until this run has written it whole, since a crash may have cut the last. */
  #lines = Number.POSITIVE_INFINITY;

  constructor(private readonly folder: string) {}

  /** A later entry for a value replaces an earlier one. */
  readEntries(): Entry[] {
    const lines = attempt(() => readFileSync(join(this.folder, 'decisions'), 'utf8').split('\n')) ?? [];
    return lines.flatMap((line) => {
      const entry: Entry | undefined = attempt(() => JSON.parse(line));
      const valid = typeof entry?.scenarios === 'string' && valueOfText(String(entry.value)) === entry.value;
      return valid ? [entry] : [];
    });
  }

  readLists(): PublishedLists | undefined {
    return attempt(() => deserialize(readFileSync(join(this.folder, 'lists'))));
  }

  add(changes: readonly Entry[], all: ReadonlyMap<string, Entry>): void {
    if (changes.length === 0) return;
    this.#lines += changes.length;
    if (this.failure || this.#lines > 2 * all.size + 1000) this.replace(all);
    else this.#write(() => appendFileSync(join(this.folder, 'decisions'), textOf(changes)));
  }

  replace(all: ReadonlyMap<string, Entry>): void {
    this.#lines = all.size;
    this.failure = undefined;
    this.#writeWhole('decisions', textOf([...all.values()]));
  }

  writeLists(lists: PublishedLists): void {
    this.#writeWhole('lists', serialize(lists));
  }

  #writeWhole(name: string, content: string | Buffer): void {
    this.#write(() => {
      const path = join(this.folder, name);
      mkdirSync(this.folder, { recursive: true, mode: 0o700 });
      writeFileSync(`${path}.new`, content);
      renameSync(`${path}.new`, path);
    });
  }

  #write(write: () => void): void {
    try {
      write();
    } catch (error) {
      this.failure = messageOf(error);
    }
  }
}

function textOf(entries: readonly Entry[]): string {
  return entries.map(({ sequence, ...entry }) => `${JSON.stringify(entry)}\n`).join('');
}

function attempt<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
