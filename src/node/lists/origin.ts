import { readFile, stat } from 'node:fs/promises';
import { type Clock, sleep } from '../clock.ts';
import type { ListConfig } from '../config/config.ts';
import { inMiB } from '../config/limits.ts';
import { inTime } from '../plugin-api/time-limit.ts';
import type { Download, Validators } from './download.ts';
import { limits } from './limits.ts';

/** One URL or file of a list. */
export interface Origin {
  kind: 'url' | 'file';
  /** The URL, which may hold a secret, or the path. */
  place: string;
  /** What may be shown of it. */
  label: string;
  /** Undefined if it has not changed. */
  get(validators: Validators, signal: AbortSignal): Promise<Download | undefined>;
}

export function originsOf({ urls, files, headers }: ListConfig, clock: Clock): Origin[] {
  return [
    ...urls.map((url, index): Origin => {
      const { host } = new URL(url);
      const label = urls.length > 1 ? `${host} (url ${index + 1})` : host;
      return {
        kind: 'url',
        place: url,
        label,
        get: (known, signal) => fetchInTime(url, headers, known, signal, clock),
      };
    }),
    ...files.map((path): Origin => {
      return {
        kind: 'file',
        place: path,
        label: path,
        get: (known, signal) => readSettled(path, known, signal, clock),
      };
    }),
  ];
}

async function fetchInTime(
  url: string,
  headers: ListConfig['headers'],
  validators: Validators,
  stopped: AbortSignal,
  clock: Clock,
): Promise<Download | undefined> {
  const { fetchList } = await import('./fetch.ts');
  return inTime(clock, limits.fetchTime, stopped, (signal) => fetchList({ url, headers, validators, signal }));
}

/** A file that is being written may end in half an address, which is someone else's. */
async function readSettled(
  path: string,
  { etag }: Validators,
  signal: AbortSignal,
  clock: Clock,
): Promise<Download | undefined> {
  const { pause, tries } = limits.fileSettling;
  for (let attempt = 1; ; attempt++) {
    const before = await look(path);
    if (before.etag === etag) return undefined;
    const age = clock.now() - before.changed;
    if (age >= 0 && age < pause) await sleep(clock, pause - age, signal);
    const bytes = await readFile(path);
    if ((await look(path)).etag === before.etag) return { bytes, validators: { etag: before.etag } };
    if (attempt === tries) return { bytes: bytes.subarray(0, bytes.lastIndexOf('\n') + 1), validators: {} };
  }
}

async function look(path: string): Promise<{ etag: string; changed: number }> {
  const found = await stat(path).catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'ENOENT' ? new Error('there is no such file') : error;
  });
  if (!found.isFile()) throw new Error('it is not a regular file');
  if (found.size > limits.bytes) throw new Error(`it is over ${inMiB(limits.bytes)}`);
  return { etag: [found.ino, found.size, found.mtimeMs, found.ctimeMs].join(), changed: found.ctimeMs };
}
