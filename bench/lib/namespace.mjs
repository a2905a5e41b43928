// A network namespace of the benchmark's own, so that the machine's firewall is never touched.
import { spawn, spawnSync } from 'node:child_process';
import { readlinkSync } from 'node:fs';
import { findTool } from './machine.mjs';

/** Why nftables cannot be measured here, or undefined. */
export function whyNoNamespace() {
  if (process.getuid() !== 0) return 'it needs root, for a network namespace';
  const missing = ['nft', 'ip', 'unshare', 'nsenter'].find((tool) => !findTool(tool));
  if (missing) return `${missing} is not installed`;
  const { status, stderr } = spawnSync(findTool('unshare'), ['-n', 'true'], { encoding: 'utf8' });
  return status === 0 ? undefined : stderr.trim();
}

/** A command runs inside with `prefix` before it. Loopback is its only device. */
export async function openNamespace() {
  const script = '"$0" link set lo up && echo && exec cat';
  const holder = spawn(findTool('unshare'), ['-n', 'sh', '-c', script, findTool('ip')]);
  await new Promise((resolve, reject) => {
    holder.stdout.once('data', resolve);
    holder.on('error', reject).on('exit', () => reject(new Error('could not make a network namespace')));
  });
  const path = `/proc/${holder.pid}/ns/net`;
  const close = () => holder.kill();
  if (readlinkSync(path) === readlinkSync('/proc/self/ns/net')) {
    close();
    throw new Error('unshare made no new network namespace');
  }
  return { prefix: [findTool('nsenter'), `--net=${path}`], close };
}
