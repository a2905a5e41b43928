import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { type Identity, readKey } from '../../p2p/identity.ts';
import { createKeyFile } from './key-file.ts';

const NAME = /^root(-\d+)?\.key$/;

/** The file of a fleet's root key. It starts out in the founder's state directory, where the daemon may write. */
export class RootKeyFile {
  constructor(private readonly directory: string) {}

  /** Writes `root.key`, or takes a numbered name if that is the key of an earlier fleet. Returns the fleet's id. */
  save(text: string): string {
    let path = join(this.directory, 'root.key');
    for (let number = 2; existsSync(path); number++) path = join(this.directory, `root-${number}.key`);
    return createKeyFile(path, text).id;
  }

  /** Deletes the root key of a fleet that never came to be. */
  discard(fleet: string): void {
    const found = this.find(fleet);
    if (found) rmSync(found.path);
  }

  /** The root key of this fleet, if it has not been taken off the server. */
  find(fleet: string | undefined): { path: string; key: Identity } | undefined {
    for (const name of readdirSync(this.directory).filter((it) => NAME.test(it))) {
      const path = join(this.directory, name);
      try {
        const key = readKey(readFileSync(path, 'utf8'));
        if (key.id === fleet) return { path, key };
      } catch {
        // A file that is no key is not the one that is looked for.
      }
    }
    return undefined;
  }
}
