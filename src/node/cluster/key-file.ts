import { randomBytes } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { generateKey, type Identity, readKey } from '../../p2p/identity.ts';
import { messageOf } from '../log/escape.ts';

/** Writes a new key, whole or not at all, and never over an old one. */
export function createKeyFile(path: string, text = generateKey()): Identity {
  const draft = `${path}.${randomBytes(6).toString('hex')}.new`;
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeFileSync(draft, text, { flag: 'wx', mode: 0o600, flush: true });
    linkSync(draft, path);
  } catch (error) {
    if (existsSync(path)) throw new Error(`${path} already exists, and a key is never overwritten`);
    throw new Error(`cannot write the key file ${path}: ${messageOf(error)}`);
  } finally {
    if (existsSync(draft)) rmSync(draft);
  }
  return readKey(text);
}

/** Reads this node's key, making one if there is none. */
export function openKeyFile(path: string): Identity {
  if (!existsSync(path)) return createKeyFile(path);
  try {
    const { mode } = statSync(path);
    if (mode & 0o077) {
      throw new Error(`others can read or change it (mode ${(mode & 0o777).toString(8)}). Run: chmod 600 ${path}`);
    }
    return readKey(readFileSync(path, 'utf8'));
  } catch (error) {
    throw new Error(`key file ${path}: ${messageOf(error)}`);
  }
}
