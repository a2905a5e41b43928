// Bundles src/ into dist/. One bundle starts several times faster than the same modules loose, and takes less memory.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { buildPage } from './build-page.mjs';
import { licencesOf } from './licences.mjs';

const root = join(dirname(fileURLToPath(import.meta.url)), '..');
const target = join(root, process.argv[2] ?? 'dist');
// A build that fails half way must not be taken for a finished one.
const draft = join(root, 'build', `draft-${process.pid}`);
const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/**
 * Automerge's loader asks whether its bytes are a `Request` or a `Response`. Merely naming either makes Node load its
 * whole HTTP client, which then stays in memory.
 */
const withoutFetch = {
  name: 'without-fetch',
  setup: ({ onLoad }) =>
    onLoad({ filter: /automerge_wasm\.js$/ }, ({ path }) => ({
      contents: `const Request = undefined, Response = undefined;\n${readFileSync(path, 'utf8')}`,
    })),
};

/**
 * Parsing a file takes five times its size, and glibc does not always give that back. So the cluster's megabyte is cut
 * into chunks, which esbuild does around whatever another entry point imports. These entry points are then dropped.
 */
const cuts = { noise: '@chainsafe/libp2p-noise', gossipsub: '@libp2p/gossipsub', createLibp2p: 'libp2p' };
const withCuts = {
  name: 'cuts',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^cut:/ }, ({ path }) => ({ path: path.slice('cut:'.length), namespace: 'cut' }));
    onLoad({ filter: /^/, namespace: 'cut' }, ({ path }) => ({
      contents: `export { ${path} } from '${cuts[path]}';`,
      resolveDir: root,
    }));
  },
};
const cutEntries = Object.fromEntries(Object.keys(cuts).map((name) => [`cuts/${name}`, `cut:${name}`]));

const { metafile } = await build({
  absWorkingDir: root,
  entryPoints: { reaction: 'src/node/cli/main.ts', api: 'src/api.ts', ...cutEntries },
  outdir: draft,
  chunkNames: 'chunk-[name]-[hash]',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  // V8 keeps the source in memory. Names stay, for readable stack traces.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  legalComments: 'none',
  external: ['re2', 'better-sqlite3', ...Object.keys(manifest.optionalDependencies)],
  // Bundled CommonJS packages call `require`.
  banner: {
    js: "import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);",
  },
  plugins: [withoutFetch, withCuts],
  metafile: true,
  logLevel: 'warning',
});

rmSync(join(draft, 'cuts'), { recursive: true });
const pageInputs = await buildPage(root, join(draft, 'web'));

// The second line is a command to sh and a comment to Node. Only the environment can keep glibc from raising its
// threshold, after which it would hold on to a burst's freed buffers for good. BusyBox's `env` has no -S to set it.
// V8's memory reducer, which only the command line can turn off, would repeat the work of daemon/heap.ts.
const launcher = `#!/bin/sh\n':' //; MALLOC_MMAP_THRESHOLD_=131072 exec node --no-memory-reducer -- "$0" "$@"`;
const program = join(draft, 'reaction.js');
const code = readFileSync(program, 'utf8');
rmSync(program);
writeFileSync(program, `${launcher}\n${code}`, { mode: 0o755 });
writeFileSync(join(draft, 'schema.json'), execFileSync(process.execPath, [program, 'schema']));
writeFileSync(join(draft, 'LICENSES.txt'), licencesOf(root, [...Object.keys(metafile.inputs), ...pageInputs]));
// The plugin interface is types alone, so its source is its own declaration file.
writeFileSync(join(draft, 'api.d.ts'), readFileSync(join(root, 'src/node/plugin-api/api.ts')));

rmSync(target, { recursive: true, force: true });
mkdirSync(dirname(target), { recursive: true });
renameSync(draft, target);
