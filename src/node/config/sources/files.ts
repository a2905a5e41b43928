import { readdir, readFile, stat } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { inMiB, MAX_EXPANDED_CHARACTERS, MAX_FILE_BYTES, MAX_FILES, MAX_TOTAL_BYTES, MAX_VALUES } from '../limits.ts';
import { refuse } from '../problem.ts';

export type Format = 'yaml' | 'json' | 'jsonnet';

export interface ConfigFile {
  path: string;
  format: Format;
}

const FORMATS: Record<string, Format> = { '.yml': 'yaml', '.yaml': 'yaml', '.json': 'json', '.jsonnet': 'jsonnet' };
const EXTENSIONS = '.yml, .yaml, .json or .jsonnet';

/** The file itself, or those of a directory in the order in which they merge. */
export async function listFiles(path: string): Promise<ConfigFile[]> {
  const status = await stat(path).catch((error) => unreadable(path, error));
  if (!status.isDirectory()) {
    const format = FORMATS[extname(path).toLowerCase()];
    return format ? [{ path, format }] : refuse(path, `its format is unknown: end the name in ${EXTENSIONS}`);
  }
  const entries = await readdir(path, { withFileTypes: true }).catch((error) => unreadable(path, error));
  const files = entries
    .filter((entry) => !entry.isDirectory() && !/^[._]/.test(entry.name))
    .sort((a, b) => Buffer.compare(Buffer.from(a.name), Buffer.from(b.name)))
    .flatMap(({ name }) => {
      const format = FORMATS[extname(name)];
      return format ? [{ path: join(path, name), format }] : [];
    });
  if (files.length === 0) {
    refuse(path, `no config here: add a ${EXTENSIONS} file whose name starts with neither . nor _`);
  }
  if (files.length > MAX_FILES) refuse(path, `${files.length} config files are over the limit of ${MAX_FILES}`);
  return files;
}

/** What the files of one config have taken so far, against the limits that they share. */
export class Budget {
  /** A limit on the whole config has been passed, so no further file is worth reading. */
  spent = false;
  #files = 0;
  #bytes = 0;
  #values = 0;
  #characters = 0;

  async read(path: string): Promise<Buffer> {
    const status = await stat(path).catch((error) => unreadable(path, error));
    if (!status.isFile()) refuse(path, 'this is not a regular file');
    if (status.size > MAX_FILE_BYTES) {
      refuse(path, `its size of ${status.size} bytes is over the limit of ${inMiB(MAX_FILE_BYTES)} for one file`);
    }
    this.#bytes += status.size;
    if (++this.#files > MAX_FILES) this.#refuse(path, `the config is over the limit of ${MAX_FILES} files and imports`);
    if (this.#bytes > MAX_TOTAL_BYTES) {
      this.#refuse(path, `the config's files and imports are over the limit of ${inMiB(MAX_TOTAL_BYTES)} in all`);
    }
    return readFile(path).catch((error) => unreadable(path, error));
  }

  /** Counts one value. Each use of an alias counts all that it stands for. */
  count(place: string, characters: number): void {
    this.#characters += characters;
    if (++this.#values <= MAX_VALUES && this.#characters <= MAX_EXPANDED_CHARACTERS) return;
    const limit = this.#values > MAX_VALUES ? `${MAX_VALUES} values` : `${inMiB(MAX_EXPANDED_CHARACTERS)} of text`;
    this.#refuse(place, `with its aliases and functions expanded, the config is over the limit of ${limit}`);
  }

  #refuse(place: string, message: string): never {
    this.spent = true;
    return refuse(place, message);
  }
}

function unreadable(path: string, error: NodeJS.ErrnoException): never {
  if (error.code === 'ENOENT') refuse(path, 'no such file or directory');
  if (error.code === 'EACCES') refuse(path, 'permission denied: run as a user who may read it');
  return refuse(path, `it cannot be read: ${error.message}`);
}
