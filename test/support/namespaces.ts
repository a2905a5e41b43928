import { execFile, execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';

const COMMAND_TIMEOUT = 60_000;

/**
 * Hosts on a bridge, each in a network namespace of its own. The bridge has one too, so nothing touches the
 * machine's own network or firewall. Needs root and iproute2.
 *
 * All is removed when the current test ends. In `beforeAll`, pass a function that keeps the clean-up for `afterAll`.
 */
export function testNetwork(onEnd = onTestFinished) {
  const tag = `reaction-${randomBytes(4).toString('hex')}`;
  const hosts = [];
  let links = 0;
  onEnd(async () => {
    const results = await Promise.allSettled(hosts.map((host) => host.remove()));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  });

  /** A host with loopback only. */
  function isolatedHost(name) {
    const host = new Host(`${tag}-${name}`);
    hosts.push(host);
    host.ip('link set lo up');
    // Without this, an IPv6 address is unusable for its first second or two.
    host.sysctl('net.ipv6.conf.default.accept_dad', 0);
    return host;
  }

  /** Joins two hosts by a cable of their own, and returns the name that its device has on both. */
  function link(one, other, device = `link${++links}`, otherDevice = device) {
    one.ip(`link add name ${device} up type veth peer name ${otherDevice} netns ${other.namespace}`);
    other.ip(`link set ${otherDevice} up`);
    return device;
  }

  const bridge = isolatedHost('bridge');
  bridge.ip('link add name br0 up type bridge mcast_snooping 0');

  /** A host on the bridge. The nth has `ipv4` 198.18.0.n/16 and `ipv6` 2001:db8:0:n::1/48, so a /64 to itself. */
  function host(name) {
    const added = isolatedHost(name);
    const n = hosts.filter((other) => other.ipv4).length + 1;
    added.ipv4 = `198.18.${n >> 8}.${n & 255}`;
    added.ipv6 = `2001:db8:0:${n.toString(16)}::1`;
    added.port = `port${n}`;
    link(bridge, added, added.port, 'eth0');
    bridge.ip(`link set ${added.port} master br0`);
    added.ip(`address add ${added.ipv4}/16 dev eth0`, `address add ${added.ipv6}/48 dev eth0 nodad`);
    return added;
  }

  return {
    host,
    isolatedHost,
    link,
    bridge,
    /** Cuts a host off in silence: its own link stays up. */
    unplug: (cut) => bridge.ip(`link set ${cut.port} nomaster`),
    plug: (cut) => bridge.ip(`link set ${cut.port} master br0`),
  };
}

class Host {
  #children = new Set();

  constructor(namespace) {
    execFileSync('ip', ['netns', 'add', namespace]);
    this.namespace = namespace;
    /** Put before an argv to run it on this host. The command keeps the process id. */
    this.prefix = ['ip', 'netns', 'exec', namespace];
  }

  /** Runs `ip` commands, such as `address add 192.0.2.1/24 dev eth0`. */
  ip(...commands) {
    execFileSync('ip', ['-netns', this.namespace, '-batch', '-'], { input: commands.join('\n') });
  }

  /** For `net.*` keys only: the others are not private to a namespace. */
  sysctl(key, value) {
    if (!key.startsWith('net.')) throw new Error(`${key} would change the whole machine`);
    const file = `/proc/sys/${key.replaceAll('.', '/')}`;
    execFileSync('ip', [...this.prefix.slice(1), 'tee', file], { input: `${value}` });
  }

  /** Resolves to `{ code, stdout, stderr }`, whatever the exit code. Takes `input` and the options of `execFile`. */
  run(argv, { input, ...options } = {}) {
    return new Promise((resolve) => {
      const settings = { timeout: COMMAND_TIMEOUT, killSignal: 'SIGKILL', maxBuffer: 2 ** 26, ...options };
      const child = execFile('ip', [...this.prefix.slice(1), ...argv], settings, (error, stdout, stderr) =>
        resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
      );
      this.#track(child);
      // A command may exit without reading its input; its exit code tells the rest.
      child.stdin.on('error', () => {}).end(input);
    });
  }

  /** As `run`, but resolves to the output and rejects on failure. */
  async exec(argv, options) {
    const { code, stdout, stderr } = await this.run(argv, options);
    if (code !== 0) throw new Error(`${argv.join(' ')} failed (${code}): ${stderr}`);
    return stdout;
  }

  /** Starts a process that is killed, with its process group, when the network is removed. */
  spawn(argv, options = {}) {
    const child = spawn('ip', [...this.prefix.slice(1), ...argv], { ...options, detached: true });
    this.#track(child, -child.pid);
    return child;
  }

  async remove() {
    const exits = [...this.#children].map(({ child, target }) => {
      process.kill(target, 'SIGKILL');
      return once(child, 'exit');
    });
    execFileSync('ip', ['netns', 'delete', this.namespace]);
    await Promise.all(exits);
  }

  #track(child, target = child.pid) {
    if (child.pid === undefined) return;
    const running = { child, target };
    this.#children.add(running);
    child.once('exit', () => this.#children.delete(running));
  }
}
