// Small Debian systems in folders, made from the packages that this machine's apt offers. Needs root, mmdebstrap and
// dpkg-dev.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const QUIET = { stdio: ['ignore', 'pipe', 'pipe'], maxBuffer: 2 ** 26, timeout: 900_000 };

/** Makes `folder` an apt repository of these packages and all that they depend on. */
export function makeRepository(folder, packages) {
  mkdirSync(join(folder, 'partial'), { recursive: true });
  // With no status file, apt takes nothing for installed.
  const settings = ['Dir::State::status=/dev/null', `Dir::Cache::archives=${folder}`, 'Dir::Cache::pkgcache='];
  const options = [...settings, 'Debug::NoLocking=true'].flatMap((setting) => ['-o', setting]);
  const wanted = ['?essential', 'apt', 'usr-is-merged', ...packages];
  execFileSync(
    'apt-get',
    [...options, 'install', '-y', '--download-only', '--no-install-recommends', ...wanted],
    QUIET,
  );
  for (const leftover of ['partial', 'lock']) rmSync(join(folder, leftover), { recursive: true, force: true });
  writeFileSync(join(folder, 'Packages'), execFileSync('dpkg-scanpackages', ['.'], { ...QUIET, cwd: folder }));
}

/** Installs the essential packages, apt and `packages` into `root`. Its apt has no sources. */
export function makeRoot(root, packages) {
  const repository = mkdtempSync(join(tmpdir(), 'reaction-debs-'));
  try {
    chmodSync(repository, 0o755);
    makeRepository(repository, packages);
    const bootstrap = [
      'mmdebstrap',
      '--mode=root',
      '--variant=apt',
      `--include=${['usr-is-merged', ...packages]}`,
      '--hook-dir=/usr/share/mmdebstrap/hooks/merged-usr',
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
