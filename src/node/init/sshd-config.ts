import { basename, dirname, resolve } from 'node:path';
import { MAX_INCLUDE_DEPTH } from './limits.ts';
import type { Files } from './machine.ts';

interface Setting {
  keyword: string;
  value: string;
  /** Inside a `Match` block. */
  conditional: boolean;
}

const PASSWORD_METHODS = [
  ['passwordauthentication'],
  ['kbdinteractiveauthentication', 'challengeresponseauthentication'],
];

/** True only when sshd's config could be read in full, and lets nobody log in with a password. */
export function takesOnlyKeys(files: Files): boolean {
  const settings = readSettings(files, '/etc/ssh/sshd_config', false, 0);
  if (!settings) return false;
  return PASSWORD_METHODS.every((keywords) => {
    const mentions = settings.filter(({ keyword }) => keywords.includes(keyword));
    // sshd keeps the first value that it reads, and the default is yes.
    const general = mentions.find(({ conditional }) => !conditional);
    return general?.value === 'no' && mentions.every(({ conditional, value }) => !conditional || value === 'no');
  });
}

function readSettings(files: Files, path: string, inMatch: boolean, depth: number): Setting[] | undefined {
  const text = depth <= MAX_INCLUDE_DEPTH ? files.read(path) : undefined;
  if (text === undefined) return undefined;
  const settings: Setting[] = [];
  let conditional = inMatch;
  for (const line of text.split('\n')) {
    const [first = '', ...values] = line
      .replace(/#.*|"/g, '')
      .trim()
      .split(/[\s=]+/);
    const keyword = first.toLowerCase();
    const value = values[0]?.toLowerCase() ?? '';
    if (keyword === 'match') conditional = inMatch || value !== 'all';
    settings.push({ keyword, value, conditional });
    if (keyword !== 'include') continue;
    for (const pattern of values) {
      const included = expand(files, resolve('/etc/ssh', pattern));
      if (!included) return undefined;
      for (const file of included) {
        const more = readSettings(files, file, conditional, depth + 1);
        if (!more) return undefined;
        settings.push(...more);
      }
    }
  }
  return settings;
}

/** The files of an `Include`. Undefined for a directory that is closed to us, or a glob beyond `dir/a*b`. */
function expand(files: Files, pattern: string): string[] | undefined {
  const directory = dirname(pattern);
  const [head = '', tail, ...more] = basename(pattern).split('*');
  if (more.length > 0 || /[?[]/.test(pattern) || directory.includes('*')) return undefined;
  if (!files.exists(directory)) return [];
  return files
    .list(directory)
    ?.filter((name) => (tail === undefined ? name === head : name.startsWith(head) && name.endsWith(tail)))
    .map((name) => `${directory}/${name}`);
}
