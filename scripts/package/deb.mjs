import { execFile, execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { OLDEST, platform } from './platform.mjs';
import { DOCS, date, filledIn, manifest, source, unitFor, write } from './prefix.mjs';

const root = fileURLToPath(new URL('../..', import.meta.url));
// A tilde sorts a pre-release before its release.
const version = manifest.version.replace('-', '~');

export function findMaintainer() {
  const fromGit = (key) => spawnSync('git', ['config', key], { cwd: root, encoding: 'utf8' }).stdout?.trim();
  const name = process.env.DEBFULLNAME || fromGit('user.name');
  const email = process.env.DEBEMAIL || fromGit('user.email');
  if (!name || !email)
    throw new Error("A package names its maintainer. Set DEBFULLNAME and DEBEMAIL, or git's user.name and user.email.");
  return `${name} <${email}>`;
}

function changelog(maintainer) {
  const signature = ` -- ${maintainer}  ${date.toUTCString().replace('GMT', '+0000')}`;
  return `${manifest.name} (${version}) unstable; urgency=medium\n\n  * Release ${manifest.version}.\n\n${signature}\n`;
}

function addControl(tree, maintainer) {
  const output = (program, ...args) => execFileSync(program, args, { cwd: tree, encoding: 'utf8' }).trim();
  const files = output('find', 'usr', '-type', 'f').split('\n').sort();
  const md5 = (file) =>
    createHash('md5')
      .update(readFileSync(join(tree, file)))
      .digest('hex');
  const size = Number.parseInt(output('du', '-sk', '--apparent-size', '.'), 10);
  const depends = `libc6 (>= ${OLDEST.symbols.GLIBC}), libgcc-s1, libstdc++6 (>= ${OLDEST.gcc})`;
  const fields = { maintainer, architecture: platform().debian, depends, version, size };
  write(join(tree, 'DEBIAN/control'), filledIn('deploy/debian/control', fields));
  write(join(tree, 'DEBIAN/md5sums'), files.map((file) => `${md5(file)}  ${file}\n`).join(''));
  for (const script of ['postinst', 'prerm', 'postrm'])
    write(join(tree, 'DEBIAN', script), source(`deploy/debian/${script}`), 0o755);
}

/** Makes a .deb of a staged prefix in `folder`, with `work` as scratch space. Resolves to its path. */
export async function buildDeb({ prefix, work, folder, maintainer }) {
  const tree = join(work, 'deb');
  cpSync(prefix, join(tree, 'usr'), { recursive: true, verbatimSymlinks: true });
  mkdirSync(join(tree, 'etc/reaction'), { recursive: true });
  // systemd would prefer a `reaction` in /usr/local/bin.
  write(join(tree, 'usr/lib/systemd/system/reaction.service'), unitFor('/usr/bin/reaction'));
  write(join(tree, 'usr', DOCS, 'changelog.gz'), gzipSync(changelog(maintainer), { level: 9 }));
  addControl(tree, maintainer);
  const deb = join(folder, `${manifest.name}_${version}_${platform().debian}.deb`);
  // Debian 11's dpkg cannot read zstd, which is Ubuntu's default. A higher level takes a minute to save a few MB.
  await promisify(execFile)('dpkg-deb', ['--root-owner-group', '-Zxz', '-z1', '--build', tree, deb]);
  return deb;
}
