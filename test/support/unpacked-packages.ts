import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const CACHE = fileURLToPath(new URL('../../build/packages', import.meta.url));

/**
 * Shows Debian packages under /opt on a server machine, without installing them: they conflict with each other, or would
 * set up a service. They are downloaded once, into build/.
 */
export async function unpack(machine, ...packages) {
  const root = join(CACHE, packages.join('+'));
  if (!existsSync(root)) {
    mkdirSync(CACHE, { recursive: true });
    const cwd = mkdtempSync(join(CACHE, 'download-'));
    try {
      execFileSync('apt-get', ['download', '-qq', ...packages], { cwd, stdio: 'pipe' });
      for (const file of readdirSync(cwd)) execFileSync('dpkg', ['-x', file, 'root'], { cwd });
      renameSync(join(cwd, 'root'), root);
    } finally {
      rmSync(cwd, { recursive: true });
    }
  }
  await machine.exec(['mount', '--bind', '-o', 'ro', root, '/opt']);
}
