import { readdir } from 'node:fs/promises';
import { basename, dirname, extname, join } from 'node:path';
import { LogFile } from './log-file.ts';
import type { Mark } from './position.ts';
import { type Facts, factsAt, openGzipped, openPlain } from './source.ts';

const SUFFIX = /^[._-](\d[\d._T:-]*|old|bak|backup)$/;

interface Neighbour {
  path: string;
  facts: Facts;
}

/** Whether `path` is a name that rotation gives to `origin`: `a.log.1`, `a.log-20300101.gz`, `a.1.log`. */
export function isRotatedName(path: string, origin: string): boolean {
  const plain = path.replace(/\.gz$/, '');
  if (plain.startsWith(origin)) return plain === origin ? path !== origin : SUFFIX.test(plain.slice(origin.length));
  const extension = extname(origin);
  const stem = origin.slice(0, origin.length - extension.length);
  return (
    plain.startsWith(stem) && plain.endsWith(extension) && SUFFIX.test(basename(plain.slice(stem.length), extension))
  );
}

/** Opens the very file of a mark at that mark, wherever in its directory it is by now. */
export async function reopen(mark: Mark, matched: ReadonlyMap<string, Facts>): Promise<LogFile | undefined> {
  const isIt = ({ facts }: Neighbour) => facts.identity === mark.identity;
  const found =
    [...matched].map(([path, facts]) => ({ path, facts })).find(isIt) ??
    (await neighbours(mark, () => true)).find(isIt);
  return found && openIf(found.path, mark, (file) => file.resume(mark));
}

/** Opens what `copytruncate` or compression made of a marked file, where the reading has to go on. */
export async function openCopy(mark: Mark, followed: (facts: Facts) => boolean): Promise<LogFile | undefined> {
  if (mark.offset === 0 || mark.tail === '') return undefined;
  const candidates = (await neighbours(mark, (path) => isRotatedName(path, mark.origin)))
    // gzip may keep only the whole seconds of an mtime.
    .filter(({ facts }) => facts.modified >= Math.floor(mark.modified / 1000) * 1000 && !followed(facts))
    .sort((one, other) => other.facts.modified - one.facts.modified);
  for (const { path } of candidates) {
    const copy = await openIf(path, mark, async (file) => {
      if (await file.resume(mark)) return true;
      // Lines written between the copy and the truncation were read, so the copy holds nothing new.
      const { size } = file.facts;
      if (size === 0 || size >= mark.offset || !(await file.beginsLike(mark))) return false;
      await file.skipToEnd();
      return true;
    });
    if (copy) return copy;
  }
  return undefined;
}

/** Opens the logs that took a marked file's place and were rotated away in their turn, all unseen. Oldest first. */
export async function openMissed(
  mark: Mark,
  followed: (facts: Facts) => boolean,
  current?: LogFile,
): Promise<LogFile[]> {
  const candidates = (await neighbours(mark, (path) => isRotatedName(path, mark.origin) && !path.endsWith('.gz')))
    .filter(({ facts }) => facts.born > mark.modified && facts.modified > mark.modified && !followed(facts))
    .sort((one, other) => one.facts.modified - other.facts.modified);
  const isCopy = async (file: LogFile) => (mark.offset > 0 ? file.beginsLike(mark) : current && file.repeats(current));
  const missed = [];
  for (const { path } of candidates) {
    const file = await openIf(path, mark, async (opened) => !(await isCopy(opened)));
    if (file) missed.push(file);
  }
  return missed;
}

async function neighbours({ origin }: Mark, wanted: (path: string) => boolean): Promise<Neighbour[]> {
  const directory = dirname(origin);
  const paths = (await readdir(directory).catch(() => [])).map((name) => join(directory, name)).filter(wanted);
  const found = [];
  for (const path of paths) {
    const facts = await factsAt(path).catch(() => undefined);
    if (facts?.kind === 'file') found.push({ path, facts });
  }
  return found;
}

/** A file that cannot be opened or unpacked is not the one looked for. */
async function openIf(
  path: string,
  mark: Mark,
  test: (file: LogFile) => Promise<boolean>,
): Promise<LogFile | undefined> {
  let file: LogFile | undefined;
  try {
    file = await LogFile.of(await (path.endsWith('.gz') ? openGzipped(path) : openPlain(path)), mark.name, mark.origin);
    if (await test(file)) return file;
  } catch {}
  await file?.close();
  return undefined;
}
