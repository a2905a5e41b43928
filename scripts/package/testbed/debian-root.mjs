// Small Debian systems in folders, of this machine's release or of another from the same mirror. Needs root,
// mmdebstrap and dpkg-dev.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { aptOf } from '../debian-release.mjs';

const QUIET = { stdio: ['ignore', 'pipe', 'pipe'], maxBuffer: 2 ** 26, timeout: 900_000 };

const ownApt = (args) => execFileSync('apt-get', args, QUIET);
/** Debian 12 would otherwise pull in Perl to merge /usr. Debian 11 has no such package, and 13 needs none. */
const mergedUsr = (release) => (['bullseye', 'trixie'].includes(release) ? [] : ['usr-is-merged']);

/** Makes `folder` an apt repository of these packages and all that they depend on. */
export function makeRepository(folder, packages, release) {
  mkdirSync(join(folder, 'partial'), { recursive: true });
  // With no status file, apt takes nothing for installed.
  const settings = ['Dir::State::status=/dev/null', `Dir::Cache::archives=${folder}`, 'Dir::Cache::pkgcache='];
  const options = [...settings, 'Debug::NoLocking=true'].flatMap((setting) => ['-o', setting]);
  const wanted = ['?essential', 'apt', ...mergedUsr(release), ...packages];
  const apt = release ? aptOf(release, join(folder, 'apt')) : ownApt;
  apt([...options, 'install', '-y', '--download-only', '--no-install-recommends', ...wanted]);
  for (const leftover of ['apt', 'partial', 'lock']) rmSync(join(folder, leftover), { recursive: true, force: true });
  writeFileSync(join(folder, 'Packages'), execFileSync('dpkg-scanpackages', ['.'], { ...QUIET, cwd: folder }));
}

/** Installs the essential packages, apt and `packages` into `root`. Its apt has no sources. */
export function makeRoot(root, packages, release) {
  const repository = mkdtempSync(join(tmpdir(), 'reaction-debs-'));
  try {
    chmodSync(repository, 0o755);
    makeRepository(repository, packages, release);
    const bootstrap = [
      'mmdebstrap',
      '--mode=root',
      '--variant=apt',
      `--include=${[...mergedUsr(release), ...packages]}`,
      ...(mergedUsr(release).length > 0 ? ['--hook-dir=/usr/share/mmdebstrap/hooks/merged-usr'] : []),
      '--dpkgopt=force-unsafe-io',
      '',
      root,
      `deb [trusted=yes] copy://${repository} ./`,
    ];
    // Its mounts end with the namespace, also if it is killed.
    execFileSync('unshare', ['--mount', '--net', ...bootstrap], QUIET);
    for (const file of ['etc/apt/sources.list', 'etc/resolv.conf']) writeFileSync(join(root, file), '');
  } finally {
    rmSync(repository, { recursive: true, force: true });
  }
}

// For a test, which must not block while it waits: node scripts/package/testbed/debian-root.mjs ROOT RELEASE PACKAGE...
if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [root, release, ...packages] = process.argv.slice(2);
  makeRoot(root, packages, release);
}
