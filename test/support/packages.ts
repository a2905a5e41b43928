import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { cached } from '../../scripts/package/cache.mjs';
import { releasedProgram } from './released.ts';

// The packages and the Debian systems that they are tried on. Each is built once, and kept in build/cache for the
// other test files and for later runs. Needs root, cmake, dpkg-dev and mmdebstrap.

const project = fileURLToPath(new URL('../..', import.meta.url));
const RELEASES = { 11: 'bullseye', 12: 'bookworm', 13: 'trixie' };
const PACKAGED = 'src scripts deploy docs examples LICENSE README.md package.json package-lock.json';

/** A server with a firewall and sshd, which logs to the journal. */
export const SSH_SERVER = ['systemd', 'nftables', 'openssh-server'];

async function run(program, args, settings = {}) {
  const env = { ...process.env, DEBFULLNAME: 'Test', DEBEMAIL: 'test@example.org', ...settings };
  return (await promisify(execFile)(program, args, { cwd: project, env, maxBuffer: 2 ** 26 })).stdout;
}

/** Resolves to a folder with reaction.deb and reaction.tar.gz, as `npm run package` builds them from the working tree. */
export async function builtPackages() {
  const sources = await run('sh', ['-c', `find ${PACKAGED} -type f -exec sha256sum {} + | sort`]);
  return cached('tests/packages', sources, async (folder) => {
    await run(process.execPath, ['scripts/package/packages.mjs', folder]);
    for (const file of readdirSync(folder))
      renameSync(join(folder, file), join(folder, file.endsWith('.deb') ? 'reaction.deb' : 'reaction.tar.gz'));
  });
}

/** Resolves to a folder with released.deb, built by the release's own script, and the nodejs.deb that it depends on. */
function releasedPackages() {
  const builder = join(releasedProgram(), '../../scripts/package/deb.mjs');
  return cached('tests/released', [builder, process.version], async (folder) => {
    const deb = await run(process.execPath, [builder, folder], { DPKG_DEB_COMPRESSOR_LEVEL: '0' });
    renameSync(deb.trim(), join(folder, 'released.deb'));
    const tree = join(folder, 'nodejs');
    cpSync(process.execPath, join(tree, 'usr/bin/node'));
    mkdirSync(join(tree, 'DEBIAN'), { mode: 0o755 });
    const fields = `Package: nodejs\nVersion: ${process.versions.node}\nArchitecture: all\nMaintainer: test\nDescription: Node\n`;
    writeFileSync(join(tree, 'DEBIAN/control'), fields);
    await run('dpkg-deb', ['-Znone', '--build', tree, join(folder, 'nodejs.deb')]);
    rmSync(tree, { recursive: true });
  });
}

/** As an archive, so that no setuid program or device lies in the checkout. */
async function debianArchive(version, packages) {
  const folder = await cached(`tests/debian-${version}-${packages.join('-')}`, [], async (draft) => {
    const root = join(draft, 'root');
    await run(process.execPath, ['scripts/package/testbed/debian-root.mjs', root, RELEASES[version], ...packages]);
    await run('tar', ['--create', '--numeric-owner', '--file', join(draft, 'root.tar'), '--directory', root, '.']);
    rmSync(root, { recursive: true });
  });
  return join(folder, 'root.tar');
}

/** Resolves to a new root of this Debian version under `work`, with all the package files above in /srv. */
export async function debianServer(work, version, packages) {
  const [archive, ...folders] = await Promise.all([
    debianArchive(version, packages),
    builtPackages(),
    releasedPackages(),
  ]);
  const root = join(work, `debian-${version}`);
  mkdirSync(root);
  await run('tar', ['--extract', '--numeric-owner', '--file', archive, '--directory', root]);
  for (const folder of folders) cpSync(folder, join(root, 'srv'), { recursive: true });
  return root;
}
