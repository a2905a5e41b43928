import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { banRequests, readWaitingBans } from '../config/waiting-bans.ts';
import { messageOf } from '../log/escape.ts';
import { type BanNeeds, ban } from '../service/ban.ts';
import type { Parts } from './parts.ts';

type Needs = BanNeeds & Pick<Parts, 'store' | 'log'>;

/**
 * Makes manual bans of a file's lines. The daemon may not be able to delete the file, so the state remembers what it
 * held: a ban that has been lifted since must not come back at the next start. Returns what went wrong, if anything.
 */
export async function takeBans(needs: Needs, path: string): Promise<string | undefined> {
  const { store, log, engine } = needs;
  try {
    const text = await readFile(path, 'utf8');
    const setting = `taken ${createHash('sha256').update(text).digest('base64url')}`;
    if (store.setting(setting)) return undefined;
    let taken = 0;
    for (const request of banRequests(readWaitingBans(text), () => engine.now())) {
      const { banned, kept, refused } = await ban(needs, request);
      taken += banned + kept;
      if (refused[0]) log.warn(`${path}: left out ${refused.length} bans, such as this: ${refused[0].reason}`);
    }
    store.save({ settings: [[setting, true]] });
    log.info(`took ${taken} bans from ${path}`);
    return undefined;
  } catch (error) {
    return `the bans in ${path} were not taken: ${messageOf(error)}. Mend or delete the file, and reload`;
  }
}
