import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import type { IncomingHttpHeaders } from 'node:http';
import { dirname } from 'node:path';
import { messageOf } from '../../log/escape.ts';
import type { Log } from '../../plugin-api/api.ts';
import { readOptionFile } from './option-file.ts';

/** The keys of a file, one to a line. Only their hashes are kept, which all have one length. */
export class Keys {
  readonly #hashes: Buffer[];

  /** Makes the file if it is missing. */
  constructor(path: string, log: Log) {
    if (!existsSync(path)) {
      try {
        mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
        writeFileSync(path, `${randomBytes(32).toString('hex')}\n`, { flag: 'wx', mode: 0o600, flush: true });
      } catch (error) {
        throw new Error(`cannot make the key_file: ${messageOf(error)}`);
      }
      log.info(`made a key for bouncers and /bans.txt in ${path}`);
    }
    const keys = readOptionFile('key_file', path).split('\n');
    this.#hashes = keys
      .map((line) => line.trim())
      .filter(Boolean)
      .map(hashOf);
    if (this.#hashes.length === 0) throw new Error(`the key_file ${path} is empty: delete it, and a key is made`);
  }

  /** Names the key that a request has, without giving it away. Nothing if it has none of them. */
  identify(headers: IncomingHttpHeaders): string | undefined {
    const basic = /^Basic +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
    const password = /:(.*)$/s.exec(Buffer.from(basic, 'base64').toString())?.[1];
    const given = hashOf(String(headers['x-api-key'] ?? password ?? ''));
    return this.#hashes.filter((hash) => timingSafeEqual(hash, given))[0]?.toString('base64');
  }
}

function hashOf(key: string): Buffer {
  return createHash('sha256').update(key).digest();
}
