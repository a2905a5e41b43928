import { createHash } from 'node:crypto';
import { mkdir, open, readdir, readFile, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { ListConfig } from '../config/config.ts';
import type { Validators } from './download.ts';
import type { Contents } from './read-list.ts';

/** The last good copy of one URL or file. Times are by the wall clock. */
export interface Copy extends Contents {
  validators: Validators;
  /** When it was last found to be current. */
  checked: number;
  /** Set while it cannot be renewed, so that a restart neither forgets that nor asks again at once. */
  failure?: { message: string; time: number; wait: number };
}

/** The format's version is in the name, so a release that does not know a file leaves it alone. */
const ENDING = '.v1';
const DIGEST_BYTES = 32;

/** A copy belongs to all that decides its content. The name is a digest, since a URL may hold a secret. */
export function copyName({ name, as, select }: ListConfig, place: string): string {
  const identity = JSON.stringify([name, as, place, select.map(({ text }) => text)]);
  return digest(Buffer.from(identity)).toString('hex', 0, 16) + ENDING;
}

/** The folder `lists` of the state directory. Each file is a digest, a line of JSON, and the ranges as they lie in memory. */
export class StoredCopies {
  readonly #directory: string;

  constructor(stateDirectory: string) {
    this.#directory = join(stateDirectory, 'lists');
  }

  /** Undefined if there is none, or if it is damaged. */
  async read(name: string): Promise<Copy | undefined> {
    const file = await readFile(join(this.#directory, name)).catch(() => Buffer.alloc(0));
    const body = file.subarray(DIGEST_BYTES);
    if (!digest(body).equals(file.subarray(0, DIGEST_BYTES))) return undefined;
    const start = body.indexOf('\n') + 1;
    const { ipv4Bytes, ...copy } = JSON.parse(body.toString('utf8', 0, start));
    const words = (from: number, to?: number) => new Uint32Array(new Uint8Array(body.subarray(from, to)).buffer);
    return { ...copy, ranges: { ipv4: words(start, start + ipv4Bytes), ipv6: words(start + ipv4Bytes) } };
  }

  async write(name: string, { ranges: { ipv4, ipv6 }, ...copy }: Copy): Promise<void> {
    const body = Buffer.concat([
      Buffer.from(`${JSON.stringify({ ...copy, ipv4Bytes: ipv4.byteLength })}\n`),
      ...[ipv4, ipv6].map((words) => new Uint8Array(words.buffer, words.byteOffset, words.byteLength)),
    ]);
    const path = join(this.#directory, name);
    await mkdir(this.#directory, { recursive: true, mode: 0o700 });
    const draft = await open(`${path}.new`, 'w', 0o600);
    try {
      await draft.writeFile(digest(body));
      await draft.writeFile(body);
      await draft.sync();
      await rename(`${path}.new`, path);
    } finally {
      await draft.close();
      // Half a copy must not take the last of a full disk from the bans.
      await rm(`${path}.new`, { force: true });
    }
  }

  async keepOnly(names: readonly string[]): Promise<void> {
    for (const name of await readdir(this.#directory).catch(() => [])) {
      if (name.endsWith(ENDING) && !names.includes(name)) await rm(join(this.#directory, name)).catch(() => {});
    }
  }
}

function digest(bytes: Buffer): Buffer {
  return createHash('sha256').update(bytes).digest();
}
