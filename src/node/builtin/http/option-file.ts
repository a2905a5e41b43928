import { readFileSync, statSync } from 'node:fs';
import { messageOf } from '../../log/escape.ts';
import { MAX_FILE_BYTES } from './limits.ts';

/** The text of the file that an option names. */
export function readOptionFile(option: string, path: string): string {
  try {
    const stats = statSync(path);
    if (!stats.isFile() || stats.size > MAX_FILE_BYTES)
      throw new Error(`it is no file of at most ${MAX_FILE_BYTES} bytes`);
    return readFileSync(path, 'utf8').replace(/^\ufeff/, '');
  } catch (error) {
    throw new Error(`cannot read the ${option} ${path}: ${messageOf(error)}`);
  }
}
