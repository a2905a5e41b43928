import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Batch } from './backlog.ts';

/** What a stop could not send to one endpoint. It names actions, and never a URL. */
export interface Unsent extends Batch {
  /** The server has asked us to stay away until this time. */
  notBefore: number;
}

const FILE = 'unsent.json';

export function keepUnsent(folder: string, unsent: readonly Unsent[]): void {
  const path = join(folder, FILE);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  writeFileSync(`${path}.new`, JSON.stringify(unsent), { mode: 0o600, flush: true });
  renameSync(`${path}.new`, path);
}

/** Reads the file and deletes it, so that nothing is sent twice. Throws if it is damaged. */
export function takeUnsent(folder: string): Unsent[] {
  const path = join(folder, FILE);
  let text: string;
  try {
    text = readFileSync(path, 'utf8');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
    throw error;
  }
  rmSync(path);
  const unsent: Unsent[] = JSON.parse(text);
  const isNamed = ({ action, filter, node, time }: Batch['dropped' | 'notices'][number]): boolean =>
    [action, filter, node].every((name) => typeof name === 'string') && Number.isFinite(time);
  const isWhole = ({ notices, dropped, notBefore }: Unsent): boolean =>
    Number.isFinite(notBefore) &&
    notices.every((notice) => isNamed(notice) && notice.values && notice.origin) &&
    dropped.every((each) => isNamed(each) && each.count > 0);
  if (!unsent.every(isWhole)) throw new Error(`${path} is damaged`);
  return unsent;
}
