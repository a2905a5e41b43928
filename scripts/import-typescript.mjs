import { rmSync } from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

/** Node 20 cannot run TypeScript, so the file is bundled first: under the checkout, where the packages are found. */
export async function importTypeScript(url) {
  const entry = fileURLToPath(url);
  const bundle = new URL(`../build/${basename(entry, '.ts')}-${process.pid}.mjs`, import.meta.url);
  await build({
    entryPoints: [entry],
    outfile: fileURLToPath(bundle),
    bundle: true,
    packages: 'external',
    format: 'esm',
    platform: 'node',
    target: 'node20',
    logLevel: 'warning',
  });
  process.on('exit', () => rmSync(bundle, { force: true }));
  return import(bundle.href);
}
