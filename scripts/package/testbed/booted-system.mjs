// Boots a root folder with a real systemd, in a container that has loopback as its only network.
// Needs root and Debian's systemd-container.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin';
/** SIGRTMIN+4, to systemd. */
const POWER_OFF = 38;

// systemd-nspawn takes the cgroup that it finds itself in, so it is shown a new one as the whole tree.
const ENTER = `
echo $$ > "$0/cgroup.procs"
exec unshare --cgroup --mount --pid --mount-proc --kill-child sh -ec "$1" "$2"`;
const BOOT = `
mount -t tmpfs tmpfs /run
mount -t tmpfs tmpfs /sys/fs/cgroup
mount -t cgroup2 cgroup2 /sys/fs/cgroup
exec systemd-nspawn --directory "$0" --boot --private-network --register=no --keep-unit --link-journal=no \\
  --resolv-conf=off --machine=server --console=read-only`;

export async function bootSystem(root) {
  const [tree] = execFileSync('findmnt', ['-nt', 'cgroup2', '-o', 'TARGET'], { encoding: 'utf8' }).split('\n');
  const own = /^0::(.*)$/m.exec(readFileSync('/proc/self/cgroup', 'utf8'))[1];
  const cgroup = join(tree, own, `reaction-test-${randomBytes(4).toString('hex')}`);
  mkdirSync(cgroup);
  const container = spawn('sh', ['-ec', ENTER, cgroup, BOOT, root], { stdio: ['ignore', 'pipe', 'pipe'] });
  const exited = once(container, 'exit');
  let log = '';
  for (const output of [container.stdout, container.stderr]) {
    output.on('data', (text) => {
      log += text;
    });
  }
  let init;

  /** Runs a script inside. Resolves to `{ code, output }`, whatever the exit code. */
  const run = (script, input = '') =>
    new Promise((resolve) => {
      const args = ['--target', init, '--all', 'sh', '-ec', `exec 2>&1; ${script}`];
      const child = execFile('nsenter', args, { env: { PATH }, timeout: 200_000 }, (_, stdout, stderr) =>
        resolve({ code: child.exitCode, output: stdout + stderr }),
      );
      child.stdin.on('error', () => {}).end(input);
    });

  async function halt() {
    if (init && container.exitCode === null) process.kill(Number(init), POWER_OFF);
    const force = setTimeout(() => container.kill('SIGKILL'), 60_000);
    await exited;
    clearTimeout(force);
    execFileSync('find', [cgroup, '-depth', '-type', 'd', '-delete']);
  }

  for (let tries = 0; tries < 600 && container.exitCode === null; tries++) {
    await sleep(200);
    try {
      init = readFileSync(join(cgroup, 'payload/init.scope/cgroup.procs'), 'utf8').split('\n')[0];
    } catch {
      continue;
    }
    if (init && /^(running|degraded)/.test((await run('systemctl is-system-running --wait')).output))
      return { run, halt };
  }
  await halt();
  throw new Error(`the container did not boot:\n${log}`);
}
