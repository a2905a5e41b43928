// Builds the .deb and the tarball for this machine's architecture, and prints their paths.
// Usage: node scripts/package/packages.mjs [FOLDER]
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildDeb, findMaintainer } from './deb.mjs';
import { stagePrefix } from './prefix.mjs';
import { buildTarball } from './tarball.mjs';

const TOOLS = { 'apt-get': 'apt', 'dpkg-deb': 'dpkg', readelf: 'binutils' };

async function buildPackages(work, folder) {
  for (const [tool, debian] of Object.entries(TOOLS))
    if (spawnSync(tool, ['--version']).error)
      throw new Error(`Building the packages needs ${tool}, from the package ${debian} of Debian or Ubuntu.`);
  const job = { prefix: join(work, 'prefix'), work, folder, maintainer: findMaintainer() };
  mkdirSync(folder, { recursive: true });
  // The modes in the packages must not depend on the builder's.
  process.umask(0o022);
  await stagePrefix(job.prefix);
  console.error('Compressing the packages.');
  return Promise.all([buildDeb(job), buildTarball(job)]);
}

const build = fileURLToPath(new URL('../../build', import.meta.url));
mkdirSync(build, { recursive: true });
// The staged Node is run as a check, which a /tmp mounted with noexec would refuse.
const work = mkdtempSync(join(build, 'packages-'));
try {
  console.log((await buildPackages(work, resolve(process.argv[2] ?? build))).join('\n'));
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  rmSync(work, { recursive: true, force: true });
}
