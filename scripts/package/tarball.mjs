import { execFile, execFileSync } from 'node:child_process';
import { cpSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { OLDEST, platform } from './platform.mjs';
import { filledIn, manifest, source, unitFor, write } from './prefix.mjs';

/** Makes a tarball of a staged prefix in `folder`, with `work` as scratch space. Resolves to its path. */
export async function buildTarball({ prefix, work, folder }) {
  const { machine } = platform();
  const name = `${manifest.name}-${manifest.version}-linux-${machine}`;
  const tree = join(work, name);
  cpSync(prefix, tree, { recursive: true, verbatimSymlinks: true });
  // Only under /usr does Debian's zsh read vendor-completions.
  renameSync(join(tree, 'share/zsh/vendor-completions'), join(tree, 'share/zsh/site-functions'));
  const values = { machine, version: manifest.version, glibc: OLDEST.symbols.GLIBC, gcc: OLDEST.gcc };
  write(join(tree, 'install.sh'), filledIn('deploy/tarball/install.sh', values), 0o755);
  write(join(tree, 'lib/reaction/uninstall.sh'), source('deploy/tarball/uninstall.sh'), 0o755);
  write(join(tree, 'lib/reaction/reaction.service.in'), unitFor('"@prefix@/bin/reaction"'));
  // These go into folders that other programs share, so the uninstaller needs to be told which are ours.
  const shared = execFileSync('find', ['share', '-type', 'f', '-not', '-path', 'share/doc/*'], { cwd: tree });
  write(join(tree, 'lib/reaction/shared-files'), shared);

  const tarball = join(folder, `${name}.tar.gz`);
  const options = ['--sort=name', '--owner=0', '--group=0', '--numeric-owner'];
  await promisify(execFile)('tar', ['--create', '--gzip', ...options, '--file', tarball, '--directory', work, name]);
  return tarball;
}
