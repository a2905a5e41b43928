// Copies what `reaction` needs at run time, and no more, for the .deb and the container image.
// Usage: node scripts/package/runtime.mjs TARGET
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { licencesOf } from '../licences.mjs';

const root = fileURLToPath(new URL('../..', import.meta.url));
const JSONNET = '@hanazuki/node-jsonnet';

/** Besides its package.json. */
const MODULES = {
  re2: ['re2.js', 'build/Release/re2.node'],
  'better-sqlite3': ['lib', 'build/Release/better_sqlite3.node'],
  [JSONNET]: ['lib', 'build/Release/node-jsonnet.node'],
  bindings: ['bindings.js'],
  'file-uri-to-path': ['index.js'],
  '@automerge/automerge': ['dist/automerge.wasm'],
};

/** What is compiled into the native modules, by the place of its licence. */
const VENDORED = {
  RE2: 're2/vendor/re2/LICENSE',
  Abseil: 're2/vendor/abseil-cpp/LICENSE',
  Jsonnet: `${JSONNET}/third_party/jsonnet/LICENSE`,
  'JSON for Modern C++': `${JSONNET}/third_party/jsonnet/third_party/json/LICENSE`,
  MD5: `${JSONNET}/third_party/jsonnet/third_party/md5/LICENSE`,
  'Rapid YAML': `${JSONNET}/third_party/jsonnet/third_party/rapidyaml/rapidyaml/LICENSE.txt`,
  c4core: `${JSONNET}/third_party/jsonnet/third_party/rapidyaml/rapidyaml/ext/c4core/LICENSE.txt`,
  fast_float: `${JSONNET}/third_party/jsonnet/third_party/rapidyaml/rapidyaml/ext/c4core/src/c4/ext/fast_float/LICENSE`,
};

const installed = (...path) => join(root, 'node_modules', ...path);

/** Builds the program into `target`, beside its modules. Returns the paths of the machine code there. */
export function stageRuntime(target) {
  if (!existsSync(installed(JSONNET, MODULES[JSONNET][1])))
    throw new Error(`${JSONNET} is not compiled. Install cmake, then run: npm ci`);

  const bundle = `build/runtime-${process.pid}`;
  execFileSync(process.execPath, ['scripts/build.mjs', bundle], { cwd: root, stdio: 'inherit' });
  cpSync(join(root, bundle), join(target, 'dist'), { recursive: true });
  rmSync(join(root, bundle), { recursive: true });
  const { name, version, license, type, exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  writeFileSync(
    join(target, 'package.json'),
    `${JSON.stringify({ name, version, license, type, exports }, null, 2)}\n`,
  );

  const files = Object.entries(MODULES).flatMap(([module, paths]) =>
    ['package.json', ...paths].map((path) => join(module, path)),
  );
  for (const file of files) cpSync(installed(file), join(target, 'node_modules', file), { recursive: true });
  const addons = files.filter((file) => file.endsWith('.node')).map((file) => join(target, 'node_modules', file));
  const binaries = [...addons, adoptLibjsonnet(join(target, 'node_modules', JSONNET, MODULES[JSONNET][1]))];
  execFileSync('strip', ['--strip-unneeded', '--remove-section=.comment', ...binaries]);
  return binaries;
}

/** The addon finds its library by a path into the build folder, which on a server anyone might own. */
function adoptLibjsonnet(addon) {
  const soname = 'libjsonnet.so.0';
  const library = join(dirname(addon), soname);
  cpSync(realpathSync(installed(JSONNET, 'build/third_party/jsonnet', soname)), library);
  // cmake has compiled the addon, so unlike patchelf it is there.
  const script = `${addon}.cmake`;
  writeFileSync(script, `file(RPATH_SET FILE [[${addon}]] NEW_RPATH [[$ORIGIN]])\n`);
  execFileSync('cmake', ['-P', script]);
  rmSync(script);
  return library;
}

/** The licences of everything in a staged runtime. */
export function runtimeLicences(target) {
  return [
    readFileSync(join(root, 'LICENSE'), 'utf8'),
    readFileSync(join(target, 'dist/LICENSES.txt'), 'utf8'),
    licencesOf(
      root,
      [...Object.keys(MODULES), 'nan', 'node-addon-api'].map((module) => `node_modules/${module}`),
    ),
    ...Object.entries(VENDORED).map(([name, path]) => `${name}\n\n${readFileSync(installed(path), 'utf8')}`),
    'SQLite is in the public domain.',
  ]
    .map((text) => `${text.trim()}\n`)
    .join(`\n${'-'.repeat(80)}\n\n`);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [target] = process.argv.slice(2);
  if (!target) throw new Error('usage: node scripts/package/runtime.mjs TARGET');
  mkdirSync(target, { recursive: true });
  stageRuntime(target);
  writeFileSync(join(target, 'copyright'), runtimeLicences(target));
}
