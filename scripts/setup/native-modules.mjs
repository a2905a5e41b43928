// Gets the machine code of the native modules: ready-made where their authors publish it, and otherwise by a compile
// that does less work than their own install scripts, at the same optimisation.
import { spawnSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { isOnPath, runQuietly, SetupError } from './commands.mjs';
import { writeRe2Units } from './re2-units.mjs';

const cores = availableParallelism();
const firstWord = (command) => command?.trim().split(/\s+/)[0];
const COMPILERS = [firstWord(process.env.CC) || 'cc', firstWord(process.env.CXX) || 'g++', 'make'];
const GYP_TOOLS = [...COMPILERS, process.env.npm_config_python || process.env.PYTHON || 'python3'];

/** Full-text and spatial search are a quarter of SQLite, and the state file uses neither. */
const WITHOUT_SEARCH = ['FTS3', 'FTS4', 'FTS5', 'RTREE', 'GEOPOLY'].map((name) => `-USQLITE_ENABLE_${name}`).join(' ');

/**
 * `probe` is a script that fails unless the module works. `download` and `compile` are shell commands for the module's
 * folder. Warnings are turned off, so that the end of a failed compile's output is its cause.
 */
export const SQLITE = {
  name: 'better-sqlite3',
  probe: "new (require('better-sqlite3'))(':memory:').exec('CREATE TABLE t (c)')",
  tools: GYP_TOOLS,
  download: 'prebuild-install',
  compile: () => `CFLAGS="$CFLAGS ${WITHOUT_SEARCH}" CXXFLAGS="$CXXFLAGS -w" node-gyp rebuild --release`,
  // SQLite is one source, so it takes the longest however many cores there are.
  first: true,
};

export const RE2 = {
  name: 're2',
  probe: "process.exitCode = new (require('re2'))('a+').test('aa') ? 0 : 1",
  tools: GYP_TOOLS,
  // When it cannot download, it has the program in `npm_execpath` compile, and `true` does nothing.
  download:
    'npm_execpath=true install-from-cache --artifact build/Release/re2.node --host-var RE2_DOWNLOAD_MIRROR ' +
    '--skip-path-var RE2_DOWNLOAD_SKIP_PATH --skip-ver-var RE2_DOWNLOAD_SKIP_VER',
  compile: (folder) => `CXXFLAGS="$CXXFLAGS -w" node-gyp rebuild -j ${cores} -- -I ${writeRe2Units(folder)}`,
};

export const JSONNET = {
  name: '@hanazuki/node-jsonnet',
  probe: "new (require('@hanazuki/node-jsonnet').Jsonnet)().evaluateSnippet('1')",
  tools: [...COMPILERS, 'cmake'],
  // With three sources to a unit, libjsonnet.cpp comes first in its own. Only then do its functions get C names.
  compile: () =>
    `cmake-js rebuild --parallel ${cores} --CDCMAKE_UNITY_BUILD=ON --CDCMAKE_UNITY_BUILD_BATCH_SIZE=3 ` +
    '"--CDCMAKE_CXX_FLAGS_RELEASE=-O3 -DNDEBUG -g0 -w"',
};

export function isPresent(root, { name }) {
  return existsSync(join(root, 'node_modules', name, 'package.json'));
}

/** It does not after a change of Node's major version, an install that skipped the scripts, or an interrupted compile. */
export function works(root, { probe }) {
  // Otherwise a missing function would show only when it is first called.
  const env = { ...process.env, LD_BIND_NOW: '1' };
  return spawnSync(process.execPath, ['-e', probe], { cwd: root, env }).status === 0;
}

export function missingTools(modules) {
  return [...new Set(modules.flatMap(({ tools }) => tools))].filter((tool) => !isOnPath(tool));
}

/** `npm explore` gives the command what an install script gets: npm's settings, such as a proxy, and the tools on PATH. */
function inModule(root, { name, first }, command) {
  return runQuietly(['npm', 'explore', '--loglevel=error', name, '--', command], { cwd: root, yielding: !first });
}

/** Whether a ready-made binary could be downloaded, and works here. */
export async function download(root, module) {
  if (!module.download) return false;
  return inModule(root, module, module.download).then(
    () => works(root, module),
    () => false,
  );
}

/** The module's own install script is the fallback, for a compiler that does not take the shorter way. */
export async function compile(root, module, progress) {
  const folder = join(root, 'node_modules', module.name);
  try {
    await inModule(root, module, module.compile(folder));
    if (works(root, module)) return;
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
  }
  progress.say(`  The quick compile of ${module.name} failed. Trying its own, which takes longer.`);
  // cmake would keep the settings that have just failed.
  rmSync(join(folder, 'build'), { recursive: true, force: true });
  const rebuild = ['npm', 'rebuild', '--loglevel=error', '--ignore-scripts=false', module.name];
  await runQuietly(rebuild, { cwd: root, env: { JOBS: 'max', CXXFLAGS: `${process.env.CXXFLAGS ?? ''} -w` } });
  await runQuietly([process.execPath, '-e', module.probe], { cwd: root });
}
