import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { scratchDirectory } from '../support/scratch.ts';

// Real installs, which download from the npm registry and compile the native modules. Needs git, cmake and ccache.

const project = fileURLToPath(new URL('../..', import.meta.url));
const SLOW = 3_600_000;
const MODULES = 're2,better-sqlite3,@hanazuki/node-jsonnet';
const ALLOW = `--allow-scripts=${MODULES}`;

/** With paths relative to node_modules, the same source in another install counts as the same. */
const cachedCompiler = (compiler) => `#!/bin/sh
CCACHE_BASEDIR="\${PWD%/node_modules/*}" exec ccache ${compiler} "$@" -O0 -g0 -w
`;

let compilers: string;

// An install from git compiles twice. So that three compiles take the time of one, they share a ccache, and they do
// not optimise. Flags in CXXFLAGS would not do for that, since cmake puts its own after them.
beforeAll(async () => {
  compilers = mkdtempSync(join(tmpdir(), 'reaction-test-'));
  for (const compiler of ['gcc', 'g++'])
    writeFileSync(join(compilers, compiler), cachedCompiler(compiler), { mode: 0o755 });
  await run(project, 'ccache', '--version').catch(() => expect.fail('this test needs the package ccache'));
});

afterAll(() => rmSync(compilers, { recursive: true, force: true }));

async function run(cwd, program, ...args) {
  const env = {
    JOBS: 'max',
    CMAKE_BUILD_PARALLEL_LEVEL: '2',
    ...process.env,
    CC: join(compilers, 'gcc'),
    CXX: join(compilers, 'g++'),
    CCACHE_DIR: join(compilers, 'cache'),
  };
  return (await promisify(execFile)(program, args, { cwd, env, timeout: SLOW, maxBuffer: 2 ** 26 })).stdout.trim();
}

/** The working tree as a repository of its own, with nothing installed or built. */
async function freshClone() {
  const clone = scratchDirectory();
  const files = (await run(project, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')).split('\0');
  for (const file of files) if (file && existsSync(join(project, file))) cpSync(join(project, file), join(clone, file));
  await run(clone, 'git', 'init');
  await run(clone, 'git', 'add', '.');
  await run(clone, 'git', '-c', 'user.name=Test', '-c', 'user.email=test@example.org', 'commit', '-m', 'Test');
  return clone;
}

async function expectSharedBan(prefix) {
  vi.stubEnv('REACTION', join(prefix, 'bin/reaction'));
  vi.resetModules();
  const { program } = await import('../support/reaction.ts');
  const { allRecord, startFleet } = await import('../support/fleet.ts');
  expect(program).toContain(prefix);
  const nodes = await startFleet(['a', 'b']);
  await nodes[0].feed('fail 203.0.113.5');
  await allRecord(nodes, ['ban 203.0.113.5']);
}

async function expectJsonnet(prefix) {
  writeFileSync(
    join(prefix, 'config.jsonnet'),
    "{ streams: { s: { cmd: ['cat'], filters: { f: { regex: ['n' + 6 * 7], actions: { a: { cmd: ['true'] } } } } } } }",
  );
  // Without the addon, the jsonnet command of this machine would stand in for it.
  const installed = join(prefix, 'lib/node_modules/reaction-p2p');
  await run(installed, process.execPath, '-e', "require('@hanazuki/node-jsonnet')");
  expect(await run(prefix, join(prefix, 'bin/reaction'), 'test-config', '-c', 'config.jsonnet')).toContain('n42');
}

async function expectPluginTypes(prefix) {
  const folder = join(prefix, 'plugin');
  mkdirSync(folder);
  symlinkSync(join(prefix, 'lib/node_modules'), join(folder, 'node_modules'));
  writeFileSync(
    join(folder, 'plugin.mts'),
    `import type { PluginFactory } from 'reaction-p2p';
export const right: PluginFactory = (host) => ({ start: () => host.log.info(host.dataDirectory) });
// @ts-expect-error
export const wrong: PluginFactory = () => 1;`,
  );
  const options = ['--noEmit', '--strict', '--module', 'nodenext', 'plugin.mts'];
  expect(await run(folder, join(project, 'node_modules/.bin/tsc'), ...options)).toBe('');
}

async function expectWorking(prefix) {
  expect(realpathSync(join(prefix, 'bin/reaction'))).toContain(prefix);
  await expectSharedBan(prefix);
  await expectJsonnet(prefix);
  await expectPluginTypes(prefix);
}

test('the tarball of a fresh clone installs, and works', { timeout: SLOW }, async () => {
  const [clone, prefix] = [await freshClone(), scratchDirectory()];
  const tarball = (await run(clone, 'npm', 'pack', '--pack-destination', prefix)).split('\n').at(-1);
  await run(prefix, 'npm', 'install', '--global', '--prefix', prefix, ALLOW, `./${tarball}`);
  rmSync(clone, { recursive: true });
  await expectWorking(prefix);
});

test('a git URL installs, and works once its repository is gone', { timeout: SLOW }, async () => {
  const [clone, prefix] = [await freshClone(), scratchDirectory()];
  const url = `git+file://${clone}`;
  const flags = ['--install-links', `--allow-scripts=${url},${MODULES}`];
  await run(prefix, 'npm', 'install', '--global', '--prefix', prefix, ...flags, url);
  rmSync(clone, { recursive: true });
  await expectWorking(prefix);
});

test('a global install from git says which flag it needs', { timeout: SLOW }, async () => {
  const [clone, prefix] = [await freshClone(), scratchDirectory()];
  const install = run(prefix, 'npm', 'install', '--global', '--prefix', prefix, ALLOW, `git+file://${clone}`);
  await expect(install).rejects.toThrow('needs the flag --install-links');
});
