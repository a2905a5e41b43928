// Installs and builds whatever is missing or out of date, so that the npm scripts work on a fresh clone.
// Usage: node scripts/setup.mjs [--without-jsonnet]
// It uses nothing but Node itself. Each step checks its result, not a note of its own, so an interrupted run is resumed.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runQuietly, SetupError } from './setup/commands.mjs';
import { compile, download, isPresent, JSONNET, missingTools, RE2, SQLITE, works } from './setup/native-modules.mjs';
import { Progress } from './setup/progress.mjs';

const root = join(dirname(fileURLToPath(import.meta.url)), '..');
const readJson = (path) => JSON.parse(readFileSync(join(root, path), 'utf8'));
const modified = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const progress = new Progress(process.stderr);
const REQUIRED = [SQLITE, RE2];
const GET_TOOLS = 'On Debian or Ubuntu: sudo apt install g++ make python3';

function checkNode() {
  const oldest = readJson('package.json').engines.node.replace('>=', '');
  if (process.versions.node.localeCompare(oldest, 'en', { numeric: true }) < 0)
    throw new SetupError(`This needs Node ${oldest} or later, and is run by Node ${process.versions.node}.`);
}

function isInstalled() {
  // npm writes this file last, so without it the packages may be half unpacked.
  if (!existsSync(join(root, 'node_modules/.package-lock.json'))) return false;
  const { packages } = readJson('package-lock.json');
  return Object.entries(packages).every(([path, { version, optional, devOptional }]) => {
    if (path === '' || optional || devOptional) return true;
    return existsSync(join(root, path, 'package.json')) && readJson(join(path, 'package.json')).version === version;
  });
}

function isBuilt() {
  const sources = ['src', 'scripts'].flatMap((folder) => [
    folder,
    ...readdirSync(join(root, folder), { recursive: true }).map((file) => join(folder, file)),
  ]);
  const built = modified('dist/reaction.js');
  return [...sources, 'package.json', 'package-lock.json'].every((path) => modified(path) < built);
}

async function install() {
  progress.say('Setting up, once. It takes about two minutes if the native modules have to be compiled.');
  const missing = missingTools(REQUIRED);
  if (missing.length > 0)
    progress.say(
      `Not found: ${missing.join(', ')}. So this works only if those modules can be downloaded.\n${GET_TOOLS}`,
    );
  const command = ['npm', 'ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];
  await progress.step('installing the packages', 'Installed the packages', () => runQuietly(command, { cwd: root }));
}

function compileStep(module) {
  return progress.step(`compiling ${module.name}`, `Compiled ${module.name}`, () => compile(root, module, progress));
}

async function provide(module) {
  if (works(root, module)) return;
  if (await progress.during(`downloading ${module.name}`, () => download(root, module)))
    return progress.say(`  Downloaded ${module.name}, ready-made`);
  const missing = missingTools([module]);
  if (missing.length > 0)
    throw new SetupError(
      `${module.name} cannot be downloaded, and compiling it needs ${missing.join(', ')}.\n${GET_TOOLS}`,
    );
  progress.say(`  ${module.name} cannot be downloaded ready-made, so it is compiled`);
  await compileStep(module);
}

/** Jsonnet is optional, as it is for npm, so the setup goes on without it. */
async function provideJsonnet() {
  if (works(root, JSONNET)) return;
  const goOn = (cause) => progress.say(`${cause}\nGoing on without it: Jsonnet configs need the jsonnet command.`);
  const missing = missingTools([JSONNET]);
  if (missing.length > 0) return goOn(`Compiling ${JSONNET.name} needs ${missing.join(', ')}.`);
  if (!isPresent(root, JSONNET)) return goOn(`npm has left ${JSONNET.name} out. "npm ci" installs it.`);
  await compileStep(JSONNET).catch((error) => goOn(error.message));
}

async function build() {
  if (isBuilt()) return;
  await progress.step('building', 'Built dist/', () =>
    runQuietly([process.execPath, 'scripts/build.mjs'], { cwd: root }),
  );
}

function report(error) {
  progress.say(error instanceof SetupError ? error.message : error.stack);
  process.exitCode = 1;
}

try {
  checkNode();
  if (!isInstalled()) await install();
  // Bundling needs nothing compiled. A step that fails says so at once, and what the others finish is kept.
  const steps = [...REQUIRED.map(provide), build()];
  if (!process.argv.includes('--without-jsonnet')) steps.push(provideJsonnet());
  await Promise.all(steps.map((step) => step.catch(report)));
} catch (error) {
  report(error);
}
