import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const CACHE = fileURLToPath(new URL('../../build/cache', import.meta.url));
const digest = (value) => createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 12);

/** The lock is an abstract socket, which the kernel frees however its holder ends. Resolves to its server. */
async function lock(name) {
  for (;;) {
    const server = createServer().listen(`\0reaction-cache-${digest(name)}`);
    try {
      await once(server, 'listening');
      return server;
    } catch (error) {
      if (error.code !== 'EADDRINUSE') throw error;
    }
    await sleep(500);
  }
}

/**
 * The folder of build/cache that `fill` has filled for these inputs, now or in an earlier run. `inputs` must hold
 * everything that the content depends on. It replaces the folder that other inputs have left under this name.
 */
export async function cached(name, inputs, fill) {
  const stem = join(CACHE, name);
  const folder = `${stem}.${digest(inputs)}`;
  if (existsSync(folder)) return folder;
  const held = await lock(stem);
  // An interrupted build must not be taken for a finished one.
  const draft = `${stem}.draft`;
  try {
    if (existsSync(folder)) return folder;
    mkdirSync(dirname(stem), { recursive: true });
    for (const stale of readdirSync(dirname(stem)).filter((entry) => entry.startsWith(`${basename(stem)}.`)))
      rmSync(join(dirname(stem), stale), { recursive: true });
    mkdirSync(draft);
    await fill(draft);
    renameSync(draft, folder);
    return folder;
  } finally {
    rmSync(draft, { recursive: true, force: true });
    held.close();
  }
}
