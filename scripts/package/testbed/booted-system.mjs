// Boots a root folder with a real systemd, in a container whose network is loopback or a test's own namespace.
// Needs root and Debian's systemd-container.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';
/** SIGRTMIN+4, to systemd. */
const POWER_OFF = 38;

// systemd-nspawn takes the cgroup that it finds itself in, so it is shown a new one as the whole tree.
const ENTER = `
echo $$ > "$0/cgroup.procs"
exec unshare --cgroup --mount --pid --mount-proc --kill-child sh -ec "$@"`;
const BOOT = `
[ -z "$1" ] || exec 3<"/run/netns/$1"
network=\${1:+--network-namespace-path=/proc/self/fd/3}
mount -t tmpfs tmpfs /run
mount -t tmpfs tmpfs /sys/fs/cgroup
mount -t cgroup2 cgroup2 /sys/fs/cgroup
exec systemd-nspawn --directory "$0" --boot "\${network:---private-network}" --register=no --keep-unit --link-journal=no \\
  --capability=CAP_NET_ADMIN --resolv-conf=off --machine="$2" --console=read-only`;

/** `namespace` is a name of `ip netns`. Without one, the system has only loopback. */
export async function bootSystem(root, { namespace = '', hostname = 'server' } = {}) {
  const [tree] = execFileSync('findmnt', ['-nt', 'cgroup2', '-o', 'TARGET'], { encoding: 'utf8' }).split('\n');
  const own = /^0::(.*)$/m.exec(readFileSync('/proc/self/cgroup', 'utf8'))[1];
  const cgroup = join(tree, own, `reaction-test-${randomBytes(4).toString('hex')}`);
  mkdirSync(cgroup);
  writeFileSync(join(root, 'etc/hostname'), `${hostname}\n`);
  const container = spawn('sh', ['-ec', ENTER, cgroup, BOOT, root, namespace, hostname], {
    stdio: ['ignore', 'pipe', 'pipe'],
  });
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

  /** As `run`, but resolves to the output, and rejects on failure with the end of the daemon's log. */
  async function sh(script, input) {
    const { code, output } = await run(script, input);
    if (code === 0) return output;
    const journal = await run('journalctl -n 30 -u reaction');
    throw new Error(`on ${hostname}, ${script} exited with ${code}:\n${output}\n${journal.output}`);
  }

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
    // With --wait, Debian 11's systemctl would need D-Bus.
    if (init && /^(running|degraded)/.test((await run('systemctl is-system-running')).output)) return { run, sh, halt };
  }
  await halt();
  throw new Error(`the container did not boot:\n${log}`);
}
