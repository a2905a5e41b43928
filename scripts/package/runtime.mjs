// Gathers what `reaction` needs at run time, Node included, for the .deb, the tarball and the container image.
// The folder works wherever it is moved, and its command is bin/reaction.
// Usage: node scripts/package/runtime.mjs TARGET
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { licencesOf } from '../licences.mjs';
import { bundledNode } from './bundled-node.mjs';
import { compiledModules } from './native/compile.mjs';
import { installed, JSONNET } from './native/recipes.mjs';
import { checkRequirements } from './native/requirements.mjs';
import { NODE_VERSION } from './platform.mjs';

const root = fileURLToPath(new URL('../..', import.meta.url));

/** Besides its package.json and what is compiled. */
const MODULES = {
  re2: ['re2.js'],
  'better-sqlite3': ['lib'],
  [JSONNET]: ['lib'],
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

/** The build runs this, and so does the tarball's installer, on the server, before it changes anything. */
const SELF_TEST = `// Fails unless the native modules work on this machine.
const assert = require('node:assert');
assert(new (require('re2'))('a+').test('aa'));
new (require('better-sqlite3'))(':memory:').exec('CREATE TABLE t (c)');
new (require('${JSONNET}').Jsonnet)().evaluateSnippet('std.length("ab")').then((json) => assert.equal(json, 2));
`;

/** Resolves once `target` holds the runtime, with the licences of all of it in the file `copyright`. */
export async function stageRuntime(target) {
  const [node, compiled] = [await bundledNode(), await compiledModules()];
  checkRequirements([join(node, 'bin/node'), ...Object.values(compiled)]);
  cpSync(join(node, 'bin/node'), join(target, 'bin/node'));
  addProgram(target);
  for (const [module, paths] of Object.entries(MODULES))
    for (const path of ['package.json', ...paths])
      cpSync(installed(module, path), join(target, 'node_modules', module, path), { recursive: true });
  for (const [module, file] of Object.entries(compiled))
    cpSync(file, join(target, 'node_modules', module, 'build/Release', basename(file)));
  writeFileSync(join(target, 'self-test.cjs'), SELF_TEST);
  writeFileSync(join(target, 'copyright'), licences(target, node));
  rmSync(join(target, 'dist/LICENSES.txt'));
  // Whatever the builder's umask, and the modes in node_modules.
  execFileSync('chmod', ['-R', 'a-x,u=rwX,go=rX', target]);
  for (const program of ['node', 'reaction']) chmodSync(join(target, 'bin', program), 0o755);
  execFileSync(join(target, 'bin/node'), [join(target, 'self-test.cjs')], { stdio: 'pipe' });
}

function addProgram(target) {
  const bundle = `build/runtime-${process.pid}`;
  execFileSync(process.execPath, ['scripts/build.mjs', bundle], { cwd: root, stdio: ['ignore', 2, 2] });
  cpSync(join(root, bundle), join(target, 'dist'), { recursive: true });
  rmSync(join(root, bundle), { recursive: true });
  const { name, version, license, type, exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  writeFileSync(
    join(target, 'package.json'),
    `${JSON.stringify({ name, version, license, type, exports }, null, 2)}\n`,
  );
  writeFileSync(join(target, 'bin/reaction'), launcher(readFileSync(join(target, 'dist/reaction.js'), 'utf8')));
}

/** Starts the bundled Node with the variables and flags that the program's own first lines give to the system's. */
function launcher(program) {
  const [, variables, flags] = /^#!.*\n':' \/\/; (.*)exec node (.*)-- "\$0" "\$@"\n/.exec(program) ?? [];
  if (flags === undefined) throw new Error('The second line of dist/reaction.js does not start node.');
  return `#!/bin/sh
reaction_home=$(command -p readlink -f -- "$0")
reaction_home=\${reaction_home%/bin/*}
${variables}exec "$reaction_home/bin/node" ${flags}-- "$reaction_home/dist/reaction.js" "$@"
`;
}

function licences(target, node) {
  return [
    readFileSync(join(root, 'LICENSE'), 'utf8'),
    readFileSync(join(target, 'dist/LICENSES.txt'), 'utf8'),
    licencesOf(
      root,
      [...Object.keys(MODULES), 'nan', 'node-addon-api'].map((module) => `node_modules/${module}`),
    ),
    ...Object.entries(VENDORED).map(([name, path]) => `${name}\n\n${readFileSync(installed(path), 'utf8')}`),
    'SQLite is in the public domain.',
    `Node.js ${NODE_VERSION}\n\n${readFileSync(join(node, 'LICENSE'), 'utf8')}`,
  ]
    .map((text) => `${text.trim()}\n`)
    .join(`\n${'-'.repeat(80)}\n\n`);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [target] = process.argv.slice(2);
  if (!target) throw new Error('usage: node scripts/package/runtime.mjs TARGET');
  mkdirSync(target, { recursive: true });
  if (readdirSync(target).length > 0) throw new Error(`${target} is not empty.`);
  await stageRuntime(resolve(target));
}
