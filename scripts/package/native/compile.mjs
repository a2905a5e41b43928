// Compiles the native modules for the bundled Node, into build/cache. node_modules is only read.
// Usage: node scripts/package/native/compile.mjs
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundledNode } from '../bundled-node.mjs';
import { cached } from '../cache.mjs';
import { NODE_VERSION } from '../platform.mjs';
import { installed, RECIPES } from './recipes.mjs';
import { oldToolchain, TOOLCHAIN } from './toolchain.mjs';

// Node has an Abseil and an SQLite of its own, and hidden symbols cannot be confused with those.
const COMPILE = [
  '-fPIC -pthread -pipe -w -fvisibility=hidden -ffunction-sections -fdata-sections -fstack-protector-strong',
  '-DNDEBUG -DBUILDING_NODE_EXTENSION -D_FILE_OFFSET_BITS=64 -D_LARGEFILE_SOURCE -D_FORTIFY_SOURCE=2',
].flatMap((flags) => flags.split(' '));
// With `-z now`, a missing symbol fails the load, and so the build's check, not a call on a server.
const LINK = ['-shared', '-pthread', '-s', '-Wl,--gc-sections,-Bsymbolic,--as-needed,-z,relro,-z,now', '-ldl'];

/** Returns a function that runs tasks in the order given, at most `size` at once. After a failure no more start. */
function pool(size) {
  const waiting = [];
  let running = 0;
  let failure;
  return async (task) => {
    if (running < size) running++;
    else await new Promise((resolve) => waiting.push(resolve));
    try {
      if (failure) throw failure;
      return await task();
    } catch (error) {
      failure = error;
      throw error;
    } finally {
      if (waiting.length > 0) waiting.shift()();
      else running--;
    }
  };
}

async function compile(module, recipe, folder, { run, headers }) {
  console.error(`Compiling ${module} for Node ${NODE_VERSION}.`);
  const work = join(folder, 'work');
  mkdirSync(work);
  for (const [name, content] of Object.entries(recipe.generated ?? {})) writeFileSync(join(work, name), content);
  const units = recipe.parts.flatMap(({ sources, flags, joined }, index) => {
    if (!joined) return sources.map((source) => ({ source, flags }));
    const source = join(work, `joined-${index}.cc`);
    writeFileSync(source, sources.map((file) => `#include "${file}"\n`).join(''));
    return [{ source, flags: [...flags, '-iquote.'] }];
  });
  const objects = await Promise.all(
    units.map(async ({ source, flags }, index) => {
      const object = join(work, `${index}.o`);
      const args = [...COMPILE, ...flags, `-I${headers}`, `-I${work}`, '-c', source, '-o', object];
      await run(source.endsWith('.c') ? 'gcc' : 'g++', args, installed(module));
      return object;
    }),
  );
  await run('g++', [...objects, ...LINK, '-o', join(folder, recipe.file)], work);
  rmSync(work, { recursive: true });
}

/** Resolves to the path of each module's compiled file, by the module's name. */
export async function compiledModules() {
  const headers = join(await bundledNode(), 'include/node');
  const inTurn = pool(availableParallelism());
  let toolchain;
  const run = async (...args) => {
    toolchain ??= oldToolchain();
    const compiler = await toolchain;
    return inTurn(() => compiler(...args));
  };
  const versionOf = (module) => JSON.parse(readFileSync(installed(module, 'package.json'), 'utf8')).version;
  const modules = Object.entries(RECIPES).map(async ([module, describe]) => {
    if (!existsSync(installed(module)))
      throw new Error(`${module} is not in node_modules. Install cmake, which npm needs to keep it, then run: npm ci`);
    const recipe = describe();
    const versions = [module, ...recipe.headersFrom].map(versionOf);
    const inputs = [NODE_VERSION, process.arch, TOOLCHAIN, COMPILE, LINK, versions, recipe];
    const fill = (folder) => compile(module, recipe, folder, { run, headers });
    return [module, join(await cached(`runtime/${basename(module)}`, inputs, fill), recipe.file)];
  });
  return Object.fromEntries(await Promise.all(modules));
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await compiledModules();
