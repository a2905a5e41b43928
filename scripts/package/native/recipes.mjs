// How each native module is compiled. The modules' own builds would take the machine's compiler and headers, and
// twice the time, for debugging information and for programs that nothing runs.
//
// A recipe has `parts` that are compiled with their `flags`, and `generated` files that those may include. Paths are
// relative to the module's folder. The files of a `joined` part are compiled as one, since most of their time goes to
// the headers that they share.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const JSONNET = '@hanazuki/node-jsonnet';
export const installed = (...path) => join(fileURLToPath(new URL('../../../node_modules', import.meta.url)), ...path);

/** As node-gyp sets them for an addon. */
const V8_ADDON = ['-std=gnu++20', '-fno-rtti', '-fno-exceptions', '-fno-strict-aliasing', '-DUSING_V8_SHARED=1'];
const include = (...folders) => folders.map((folder) => `-I${folder}`);
const matches = (module, file, pattern) =>
  [...readFileSync(installed(module, file), 'utf8').matchAll(pattern)].map(([, match]) => match);

function re2() {
  const unused = /win32|_win\.|absl\/flags\/|prefilter|filtered_re2|pcre/;
  const sources = matches('re2', 'binding.gyp', /"([^"]+\.cc)"/g).filter((file) => !unused.test(file));
  const under = (folder) => sources.filter((file) => file.startsWith(folder));
  const flags = [...V8_ADDON, ...include('../nan', 'vendor/re2', 'vendor/abseil-cpp')];
  return {
    file: 're2.node',
    headersFrom: ['nan'],
    parts: [
      { sources: under('lib/'), flags: [...flags, '-O2', '-DNODE_GYP_MODULE_NAME=re2'], joined: true },
      { sources: under('vendor/re2/'), flags: [...flags, '-O3'] },
      { sources: under('vendor/abseil-cpp/'), flags: [...flags, '-O2'] },
    ],
  };
}

function sqlite() {
  const defines = matches('better-sqlite3', 'deps/defines.gypi', /'([A-Z][^']+)'/g).map((define) => `-D${define}`);
  return {
    file: 'better_sqlite3.node',
    headersFrom: [],
    parts: [
      { sources: ['deps/sqlite3/sqlite3.c'], flags: ['-std=c99', '-O2', ...defines] },
      {
        sources: ['src/better_sqlite3.cpp'],
        flags: [...V8_ADDON, '-O2', '-DNODE_GYP_MODULE_NAME=better_sqlite3', ...include('deps/sqlite3')],
      },
    ],
  };
}

function jsonnet() {
  const library = 'third_party/jsonnet';
  const vendored = `${library}/third_party`;
  const yaml = [`${vendored}/rapidyaml/rapidyaml/src`, `${vendored}/rapidyaml/rapidyaml/ext/c4core/src`];
  const sourcesIn = (folder) =>
    readdirSync(installed(JSONNET, folder))
      .filter((file) => /(?<!_test)\.cpp$/.test(file))
      .sort()
      .map((file) => `${folder}/${file}`);
  // It runs once for each load of a config, so more optimising would only lengthen the build.
  const flags = ['-O1', ...include(`${library}/include`, `${vendored}/md5`, `${vendored}/json`, ...yaml)];
  const standardLibrary = readFileSync(installed(JSONNET, library, 'stdlib/std.jsonnet'));
  return {
    file: 'node-jsonnet.node',
    headersFrom: ['node-addon-api'],
    generated: { 'std.jsonnet.h': [...standardLibrary, 0].join(',') },
    parts: [
      {
        sources: sourcesIn('src'),
        flags: [...flags, '-std=gnu++17', '-DNAPI_VERSION=6', ...include('../../node-addon-api')],
        joined: true,
      },
      {
        sources: [`${library}/core`, `${vendored}/md5`, `${yaml[0]}/c4/yml`, `${yaml[1]}/c4`].flatMap(sourcesIn),
        flags: [...flags, '-std=gnu++11'],
      },
    ],
  };
}

export const RECIPES = { 'better-sqlite3': sqlite, re2, [JSONNET]: jsonnet };
