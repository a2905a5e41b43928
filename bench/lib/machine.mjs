// The hardware, and the tools that are installed on it.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { availableParallelism, cpus, release, totalmem } from 'node:os';
import { join } from 'node:path';
import { program } from '../../scripts/lib/daemons.mjs';

const folders = [...process.env.PATH.split(':'), '/usr/sbin', '/sbin', '/usr/libexec/sshguard'];

/** The path of a tool, or undefined. */
export function findTool(name) {
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

function versionOf(path, flag) {
  if (!path) return 'absent';
  const { stdout, stderr } = spawnSync(path, [flag], { encoding: 'utf8' });
  return /\d+(\.\d+)+/.exec(`${stdout}${stderr}`)?.[0] ?? 'of unknown version';
}

export function describeMachine() {
  const versions = [
    `Linux ${/^[\d.]+/.exec(release())}`,
    `Node ${versionOf(findTool('node'), '--version')}`,
    `reaction ${versionOf(program, '--version')}`,
    `ripgrep ${versionOf(findTool('rg'), '--version')}`,
    `fail2ban ${versionOf(findTool('fail2ban-regex'), '-V')}`,
    `sshguard ${versionOf(findTool('sshguard'), '-v')}`,
    `nftables ${versionOf(findTool('nft'), '--version')}`,
  ];
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  return `${availableParallelism()} cores of ${cpus()[0].model.trim()}, ${memory}; ${versions.join(', ')}.`;
}
