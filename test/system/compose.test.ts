import { execFile, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { NODE_VERSION } from '../../scripts/package/platform.mjs';
import { startDocker } from '../../scripts/package/testbed/private-docker.mjs';

// docs/compose.md, step by step, under a Docker engine of its own. The tests build on each other.
// Run it with `npm run test:compose`. Needs root, docker.io, docker-compose, dpkg-dev and mmdebstrap.

vi.setConfig({ testTimeout: 600_000 });
const SLOW = 3_600_000;
const NODES = ['node1', 'node2', 'node3'];
const CLIENT = '203.0.113.66';
const cwd = fileURLToPath(new URL('../..', import.meta.url));
const COMPOSE = spawnSync('docker', ['compose', 'version']).status === 0 ? ['docker', 'compose'] : ['docker-compose'];

let work: string;
let docker: Awaited<ReturnType<typeof startDocker>>;

async function run(program, ...args) {
  const env = {
    ...(docker?.env ?? process.env),
    BASE_IMAGE: 'reaction-base',
    BUILD_IMAGE: 'reaction-base',
    COMPOSE_PROJECT_NAME: 'test',
  };
  return (await promisify(execFile)(program, args, { cwd, env, timeout: SLOW, maxBuffer: 2 ** 26 })).stdout;
}
const compose = (...args) => run(...COMPOSE, ...args);
const on = (node, command) => compose('exec', '-T', node, ...command.split(' '));
const peers = async (node) => JSON.parse(await on(node, 'reaction peers -f json'));
const bans = (node) => on(node, 'nft list set inet reaction bansv4');
const eventually = (assertion) => vi.waitFor(assertion, { timeout: 180_000, interval: 1000 });

beforeAll(async () => {
  work = mkdtempSync(join(tmpdir(), 'reaction-test-'));
  const base = join(work, 'base.tar');
  await run(process.execPath, 'scripts/package/base-image.mjs', base);
  docker = await startDocker(join(work, 'docker'));
  await run('docker', 'import', base, 'reaction-base');
  await compose('up', '--detach');
}, SLOW);

afterAll(async () => {
  try {
    if (docker) await compose('down', '--volumes');
  } finally {
    await docker?.stop();
    rmSync(work, { recursive: true, force: true });
  }
});

test('the nodes join by token, and are healthy and in sync', async () => {
  await eventually(async () => {
    expect((await run('docker', 'ps', '--quiet', '--filter', 'health=healthy')).trim().split('\n')).toHaveLength(3);
    const synced = (await peers('node1')).filter((peer) => !peer.self && peer.in_sync);
    expect(synced.map(({ name, address }) => `${name} ${address}`).sort()).toEqual([
      'node2 203.0.113.12:7340',
      'node3 203.0.113.13:7340',
    ]);
  });
});

test("the daemon runs on the packages' Node, not on the base image's", async () => {
  const programs = await compose('exec', '-T', 'node1', 'sh', '-c', 'readlink /proc/[0-9]*/exe | grep node | sort -u');
  expect(programs).toBe('/usr/lib/reaction/bin/node\n');
  expect(await on('node1', '/usr/lib/reaction/bin/node --version')).toBe(`v${NODE_VERSION}\n`);
});

test('the client offends on one node, and is blocked by all three', async () => {
  await eventually(async () =>
    expect(await compose('logs', 'client')).toContain('node1 blocked, node2 blocked, node3 blocked'),
  );
  for (const node of NODES) expect(await bans(node)).toContain(CLIENT);
});

test('a node that was cut off catches up on a ban and a flush', async () => {
  await compose('stop', 'client');
  await on('node3', 'nft -f /demo/cut-off.nft');
  await on('node1', 'reaction trigger web.login ip=192.0.2.7');
  await on('node1', `reaction flush ip=${CLIENT}`);
  await eventually(async () =>
    expect((await peers('node3')).filter((peer) => !peer.self && peer.connected)).toEqual([]),
  );
  expect(await bans('node2')).toContain('{ 192.0.2.7 }');
  expect(await bans('node3')).toContain(`{ ${CLIENT} }`);

  await on('node3', 'nft delete table inet cut_off');
  await eventually(async () => expect(await bans('node3')).toContain('{ 192.0.2.7 }'));
});

test('keys and bans outlast the containers', async () => {
  const ids = async () => (await peers('node1')).map(({ id }) => id);
  const before = await ids();
  await compose('down');
  await compose('up', '--detach');
  await eventually(async () => expect(await ids()).toEqual(before));
  await eventually(async () => expect(await bans('node2')).toContain('192.0.2.7'));
});

test('--scale adds nodes, which get the standing bans, and scaling in leaves the rest healthy', async () => {
  await compose('up', '--detach', '--scale', 'node=2');
  await eventually(async () => {
    for (const node of NODES) expect((await peers(node)).filter((peer) => peer.in_sync && !peer.self)).toHaveLength(4);
    for (const index of [1, 2]) {
      const set = await compose(
        'exec',
        '-T',
        `--index=${index}`,
        'node',
        ...'nft list set inet reaction bansv4'.split(' '),
      );
      expect(set).toContain('192.0.2.7');
    }
  });
  expect(await compose('logs')).not.toContain((await on('node1', 'cat /token/fleet.token')).trim());

  await compose('up', '--detach', '--scale', 'node=0');
  await eventually(async () => {
    const { healthy, cluster } = JSON.parse(await on('node1', 'reaction status -f json'));
    expect({ healthy, connected: cluster.connected }).toEqual({ healthy: true, connected: 2 });
  });
});
