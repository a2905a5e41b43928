// Makes an image for both stages of deploy/Dockerfile where none can be pulled: Debian, with this machine's Node and npm.
// It carries the packages that the Dockerfile installs, and the runtime is left in build/cache, so the build needs no
// network either.
// Usage, as root: node scripts/package/base-image.mjs base.tar && docker import base.tar reaction-base
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { compiledModules } from './native/compile.mjs';
import { makeRepository, makeRoot } from './testbed/debian-root.mjs';

const project = fileURLToPath(new URL('../..', import.meta.url));

/** In /usr/local, as in the official images. */
function addNode(root) {
  const prefix = resolve(process.execPath, '../..');
  for (const path of ['bin/node', 'lib/node_modules/npm'])
    cpSync(join(prefix, path), join(root, 'usr/local', path), { recursive: true, verbatimSymlinks: true });
  symlinkSync('../lib/node_modules/npm/bin/npm-cli.js', join(root, 'usr/local/bin/npm'));
}

function addDebianPackages(root) {
  const dockerfile = readFileSync(join(project, 'deploy/Dockerfile'), 'utf8');
  const lists = [...dockerfile.matchAll(/--no-install-recommends ([^\\\n]+)/g)];
  makeRepository(
    join(root, 'var/cache/debs'),
    lists.flatMap(([, names]) => names.trim().split(' ')),
  );
  writeFileSync(join(root, 'etc/apt/sources.list'), 'deb [trusted=yes] file:/var/cache/debs ./\n');
}

function addNpmCache(root, scratch) {
  mkdirSync(scratch);
  for (const file of ['package.json', 'package-lock.json']) cpSync(join(project, file), join(scratch, file));
  const npm = (...args) => execFileSync('npm', args, { cwd: scratch, encoding: 'utf8', stdio: 'pipe' }).trim();
  npm('ci', '--include=dev', '--ignore-scripts', '--logs-max=0', `--cache=${join(root, 'var/cache/npm')}`);
  // The cache is keyed by address, so the image has to name the same registry.
  const settings = ['offline=true', 'cache=/var/cache/npm', `registry=${npm('config', 'get', 'registry')}`];
  writeFileSync(join(root, 'usr/local/etc/npmrc'), `${settings.join('\n')}\n`);
}

const [output] = process.argv.slice(2);
if (!output || process.getuid() !== 0) {
  console.error('usage, as root: node scripts/package/base-image.mjs FILE.tar');
  process.exit(2);
}
await compiledModules();
const work = mkdtempSync(join(tmpdir(), 'reaction-base-'));
try {
  const root = join(work, 'root');
  makeRoot(root, []);
  addNode(root);
  addDebianPackages(root);
  addNpmCache(root, join(work, 'npm'));
  execFileSync('tar', ['--create', '--file', resolve(output), '--directory', root, '.']);
} finally {
  rmSync(work, { recursive: true, force: true });
}
