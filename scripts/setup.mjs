// Installs and builds whatever is missing or out of date, so that the npm scripts work on a fresh clone.
// It uses nothing but Node itself.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = join(dirname(fileURLToPath(import.meta.url)), '..');
const readJson = (path) => JSON.parse(readFileSync(join(root, path), 'utf8'));
const modified = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function run(message, program, ...args) {
  console.error(message);
  try {
    execFileSync(program, args, { cwd: root, stdio: ['ignore', 2, 2], env: { JOBS: 'max', ...process.env } });
  } catch {
    console.error(`${program} ${args.join(' ')} failed. Building needs Node 20.19 or later, python3, make and g++.`);
    process.exit(1);
  }
}

function isInstalled() {
  const { packages } = readJson('package-lock.json');
  return Object.entries(packages).every(([path, { version, optional, devOptional }]) => {
    if (path === '' || optional || devOptional) return true;
    return existsSync(join(root, path, 'package.json')) && readJson(join(path, 'package.json')).version === version;
  });
}

/** They do not after a change of Node's major version, or an install that skipped the scripts. */
function nativeModulesLoad() {
  const probe = "require('re2'); new (require('better-sqlite3'))(':memory:')";
  return spawnSync(process.execPath, ['-e', probe], { cwd: root }).status === 0;
}

function isBuilt() {
  const sources = ['src', 'scripts'].flatMap((folder) => [
    folder,
    ...readdirSync(join(root, folder), { recursive: true }).map((file) => join(folder, file)),
  ]);
  const built = modified('dist/reaction.js');
  return [...sources, 'package.json', 'package-lock.json'].every((path) => modified(path) < built);
}

if (!isInstalled())
  run('Installing the dependencies. Compiling them takes a few minutes, once.', 'npm', 'ci', '--include=dev');
if (!nativeModulesLoad()) run('Compiling the native modules for this Node.', 'npm', 'rebuild', 're2', 'better-sqlite3');
if (!isBuilt()) run('Building.', process.execPath, 'scripts/build.mjs');
