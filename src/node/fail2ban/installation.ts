/** All that is read from a fail2ban installation. Its server is never contacted, and its files are never changed. */
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdir, mkdtemp, open, readdir, readFile, rm, stat, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { type Dump, type Jail, readDump } from './dump.ts';
import { DUMP_TIME_MS, MAX_DUMP_BYTES, SAMPLE_BYTES, SAMPLED_FILES } from './limits.ts';

/** In another locale, Python fails on a letter outside ASCII, or prints it in another encoding. */
const IN_UTF8 = { PYTHONUTF8: '1', PYTHONIOENCODING: 'utf-8' };

const run = (program: string, args: string[]): Promise<{ stdout: string; stderr: string }> =>
  promisify(execFile)(program, args, {
    timeout: DUMP_TIME_MS,
    maxBuffer: MAX_DUMP_BYTES,
    env: { ...process.env, ...IN_UTF8 },
  });

/** The config as fail2ban itself resolves it. */
export async function dumpOf(directory: string): Promise<Dump> {
  const isDirectory = await stat(directory).then(
    (found) => found.isDirectory(),
    () => false,
  );
  if (!isDirectory) throw new Error(`${directory} is not a directory: name the one that holds fail2ban's jail.conf`);
  const { stdout, stderr } = await run('fail2ban-client', ['-c', directory, '-d']).catch((error) => {
    if (error.code === 'ENOENT') throw new Error('fail2ban-client is not in PATH: import before you remove fail2ban');
    throw new Error(`fail2ban-client cannot read ${directory}: ${errorsIn(error.stderr ?? '') || error.message}`);
  });
  const dump = readDump(stdout);
  // It goes on without a file that it may not read, so the result would lack settings.
  const unread = /Could not read config files: (.*)/.exec(stderr)?.[1];
  if (unread) {
    const advice = /codec can't decode/.test(stderr) ? 'save it as UTF-8' : 'run as root, or check that it is UTF-8';
    throw new Error(`fail2ban-client cannot read ${unread}: ${advice}`);
  }
  if (dump.jails.length + dump.broken.size > 0) return dump;
  throw new Error(
    `no jail is enabled in ${directory}${errorsIn(stderr) && `: ${errorsIn(stderr)}`}. Try \`reaction init\``,
  );
}

function errorsIn(log: string): string {
  const errors = [...log.matchAll(/\bERROR\s+(.*(?:\n(?!\d{4}-).+)*)/g)].map(([, text = '']) =>
    text.replace(/\s+/g, ' '),
  );
  return errors.slice(0, 3).join('; ');
}

export interface StockUse {
  jail: Jail;
  /** As in `sshd[mode=normal]`. */
  filter: string;
}

/** What these jails' filters are with no `.local` file and no other option, by the names of the jails. */
export async function unchangedFilters(directory: string, uses: readonly StockUse[]): Promise<Map<string, Jail>> {
  if (uses.length === 0) return new Map();
  const scratch = await mkdtemp(join(tmpdir(), 'reaction-import-'));
  try {
    await mkdir(join(scratch, 'filter.d'));
    for (const name of await readdir(join(directory, 'filter.d'))) {
      if (name.endsWith('.conf')) await symlink(join(directory, 'filter.d', name), join(scratch, 'filter.d', name));
    }
    await symlink(join(directory, 'fail2ban.conf'), join(scratch, 'fail2ban.conf'));
    const sections = uses.map(({ jail, filter }, index) => {
      const backend = /^\w+/.exec(jail.backend)?.[0] ?? 'auto';
      return `[jail${index}]\nenabled = true\nfilter = ${filter}\nbackend = ${backend}\nlogpath = /dev/null\naction =\n`;
    });
    await writeFile(join(scratch, 'jail.conf'), sections.join(''));
    const { jails } = await dumpOf(scratch);
    return new Map(jails.map((found) => [uses[Number(found.name.slice('jail'.length))]?.jail.name as string, found]));
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** The files of `filter.d` that are not as fail2ban's package ships them. Undefined where dpkg does not know. */
export async function editedFilterFiles(directory: string): Promise<Set<string> | undefined> {
  const listed = await run('dpkg-query', ['--status', 'fail2ban']).catch(() => undefined);
  const shipped = [...(listed?.stdout ?? '').matchAll(/\/filter\.d\/([^/\s]+) ([\da-f]{32})/g)];
  if (shipped.length === 0) return undefined;
  const edited = new Set<string>();
  for (const [, name = '', sum] of shipped) {
    const bytes = await readFile(join(directory, 'filter.d', name)).catch(() => undefined);
    if (bytes && createHash('md5').update(bytes).digest('hex') !== sum) edited.add(name);
  }
  return edited;
}

/** The last lines of a few of these logs. What cannot be read is left out. */
export async function sampleOf(paths: readonly string[]): Promise<string[]> {
  const tails = await Promise.all(paths.slice(0, SAMPLED_FILES).map((path) => lastLines(path).catch(() => [])));
  return tails.flat();
}

async function lastLines(path: string): Promise<string[]> {
  const found = await stat(path);
  if (!found.isFile()) return [];
  const file = await open(path);
  try {
    const position = Math.max(0, found.size - SAMPLE_BYTES);
    const { buffer, bytesRead } = await file.read({ buffer: Buffer.alloc(SAMPLE_BYTES), position });
    return buffer
      .toString('utf8', 0, bytesRead)
      .split(/\r?\n/)
      .slice(position > 0 ? 1 : 0, -1);
  } finally {
    await file.close();
  }
}
