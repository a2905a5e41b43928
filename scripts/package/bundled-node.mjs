import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { cached } from './cache.mjs';
import { NODE_VERSION, platform } from './platform.mjs';

/** Resolves to a folder with the pinned Node's bin/node, include/node and LICENSE, from the npm registry. */
export function bundledNode() {
  const { node, nodeIntegrity } = platform();
  return cached('runtime/node', nodeIntegrity, (folder) => {
    const spec = `${node}@${NODE_VERSION}`;
    console.error(`Fetching ${spec}.`);
    execFileSync('npm', ['pack', spec, '--pack-destination', folder], { cwd: folder, stdio: 'pipe' });
    const archive = join(folder, `${node}-${NODE_VERSION}.tgz`);
    const integrity = `sha512-${createHash('sha512').update(readFileSync(archive)).digest('base64')}`;
    if (integrity !== nodeIntegrity)
      throw new Error(
        `${spec} has the integrity ${integrity}, but scripts/package/platform.mjs expects ${nodeIntegrity}.`,
      );
    const wanted = ['bin/node', 'include/node', 'LICENSE'].map((path) => `package/${path}`);
    execFileSync('tar', ['-xzf', archive, '--no-same-owner', '--strip-components=1', '-C', folder, ...wanted]);
    rmSync(archive);
  });
}
