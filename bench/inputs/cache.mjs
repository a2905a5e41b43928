// Keeps generated logs under build/, until a generator changes.
import { createHash } from 'node:crypto';
import { createWriteStream, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';

const sources = dirname(fileURLToPath(import.meta.url));
const folder = join(sources, '../../build/bench-inputs');
const hash = createHash('sha256');
for (const name of readdirSync(sources).sort()) hash.update(readFileSync(join(sources, name)));
const revision = hash.digest('hex').slice(0, 8);

function* blocksOf(source, lines) {
  for (let done = 0; done < lines; done += 5000) {
    yield Array.from({ length: Math.min(5000, lines - done) }, () => source.next().value).join('');
  }
}

/** The path of a file with the first so many lines of an endless source. */
export async function cachedLog(name, lines, source) {
  const path = join(folder, `${name}-${lines}-${revision}.log`);
  if (existsSync(path)) return path;
  mkdirSync(folder, { recursive: true });
  for (const old of readdirSync(folder)) if (old.startsWith(`${name}-${lines}-`)) rmSync(join(folder, old));
  await pipeline(blocksOf(source, lines), createWriteStream(`${path}.part`));
  renameSync(`${path}.part`, path);
  return path;
}
