import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { browse } from '../support/clients.ts';
import { testNetwork } from '../support/namespaces.ts';
import { containerEngine, IMAGE } from '../support/private-engine.ts';
import { eventually, TestNode } from '../support/reaction.ts';
import { scratchDirectory } from '../support/scratch.ts';

// The docker stream on real engines, each in namespaces of its own. Needs root, docker.io, podman, nginx and nftables.

/** A server with an engine and a daemon, which bans scanners and records each `/count/NAME` that is requested. */
async function containerHost(kind) {
  const folder = scratchDirectory();
  const network = testNetwork();
  const server = network.host('server');
  const engine = await containerEngine(kind, server, folder);
  const node = new TestNode();
  node.prefix = server.prefix;
  const filters = {
    probes: { preset: 'http-probes', retry: 3, retryperiod: '1h', ban: '24h' },
    count: {
      regex: ['^\\S+ - - \\[[^\\]]+\\] "GET /count/<name>(?:\\?x+)? HTTP/1.1" 404 .*"$'],
      duplicate: 'rerun',
      actions: { note: node.record('<name>', { oneshot: true }) },
    },
  };
  const config = {
    state_directory: node.path('state'),
    runtime_directory: node.path('run'),
    firewall: 'nftables',
    patterns: { name: { regex: '[a-z0-9-]+' } },
    streams: { web: { type: 'docker', options: { containers: ['web'], socket: engine.socket }, filters } },
  };
  writeFileSync(node.configFile, JSON.stringify(config));

  const visitor = network.host('visitor');
  const visit = (...paths) =>
    visitor.exec([
      'curl',
      '--disable',
      '-sS',
      '--noproxy',
      '*',
      ...paths.map((path) => `http://${server.ipv4}${path}`),
    ]);
  const answers = () => eventually(async () => expect(await visit('/')).toBe('welcome'));
  const counted = [];
  return {
    network,
    server,
    engine,
    node,
    answers,
    visit,
    async runNginx(...options) {
      await engine.cli('run', '--detach', '--name=web', '--publish=80:80', ...options, IMAGE, '/usr/sbin/nginx');
      await answers();
    },
    /** The engine cuts the lines of names that end in `long`. */
    async count(...names) {
      await visit(...names.map((name) => `/count/${name}${name.endsWith('long') ? `?${'x'.repeat(40_000)}` : ''}`));
      counted.push(...names);
    },
    eachCountedOnce: () => eventually(() => expect(node.recorded().toSorted()).toEqual(counted.toSorted())),
    reports: (expected) => eventually(async () => expect(await node.json('status')).toMatchObject(expected)),
  };
}

const some = (pattern) => expect.arrayContaining([expect.stringMatching(pattern)]);

test.for(['docker', 'podman'])(
  'under %s, a scanner is blocked at a published port, and each line counts once through all restarts',
  { timeout: 300_000 },
  async (kind) => {
    const { network, server, engine, node, answers, visit, runNginx, count, eachCountedOnce, reports } =
      await containerHost(kind);
    const scanner = network.host('scanner');
    const scan = async (client) => {
      for (const path of ['/.env', '/.git/config', '/.aws/credentials']) await browse(client, server.ipv4, path);
    };
    const isBlocked = (client) => eventually(async () => expect(await browse(client, server.ipv4)).toBe('silence'));

    await runNginx();
    await visit('/count/before-the-stream');
    // Podman's times are whole seconds.
    const logged = Date.now();
    await eventually(() => expect(Date.now()).toBeGreaterThan(logged + 1000));
    await node.start();
    await count('live', 'live', 'live-long');
    expect(await browse(scanner, server.ipv4)).toBe('answer');
    await scan(scanner);
    await isBlocked(scanner);
    await answers();
    await eachCountedOnce();
    await reports({ healthy: true, warnings: [] });

    // It is made anew while the daemon is down, now with a terminal, and is scanned before the daemon is back.
    await node.stop();
    await engine.cli('rm', '--force', 'web');
    await runNginx('--tty');
    await count('anew', 'anew', 'anew-long');
    const second = network.host('second');
    await scan(second);
    await node.start();
    await isBlocked(second);
    await count('terminal', 'terminal-long');
    await eachCountedOnce();
    await reports({ healthy: true, warnings: some(/lines may have been lost: container web was removed/) });

    await node.stop();
    await count('before-restart');
    await engine.cli('restart', 'web');
    await answers();
    await count('after-restart');
    await node.start();
    await eachCountedOnce();

    await engine.stop();
    await reports({ healthy: false, problems: some(/cannot reach the container engine/) });
    await engine.start();
    await engine.cli('start', 'web');
    await answers();
    await count('after-engine-restart');
    await eachCountedOnce();
    await reports({ healthy: true });

    await engine.cli('rm', '--force', 'web');
    await reports({ healthy: false, problems: some(/no container is named "web"/) });
    await runNginx('--log-driver=none');
    await reports({ healthy: false, problems: some(/container web has the log driver "none"/) });
    await engine.cli('rm', '--force', 'web');

    // Docker's local driver frames a cut line in its own way, and these lines fill more than one of its files. The file
    // is rotated while the daemon is down: a line that is cut across a rotation can be lost while Docker 20.10 follows it.
    await runNginx(...(kind === 'docker' ? ['--log-driver=local', '--log-opt=max-size=100k'] : []));
    await count('first-long', 'second-long', 'short');
    await eachCountedOnce();
    await node.stop('SIGKILL');
    await count('third-long', 'fourth-long', 'after-crash');
    await node.start();
    await count('last');
    await eachCountedOnce();
    await reports({ healthy: true, warnings: [] });
    expect(await browse(scanner, server.ipv4)).toBe('silence');

    await engine.cli('rm', '--force', 'web');
    await runNginx('--log-opt=max-size=1m');
    await reports({ healthy: true, warnings: some(/container web has one log file/) });
  },
);
