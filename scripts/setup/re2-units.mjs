// Most of the time that compiling re2 takes goes into reading the same headers for each of over a hundred sources, and
// into debug information. This joins the sources into a few units, and leaves the optimisation as it is.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** The addon never calls these: command-line flags, the comparison with PCRE, and FilteredRE2. */
const UNUSED = /\/absl\/flags\/|\/(pcre|mimics_pcre|filtered_re2|prefilter|prefilter_tree)\.cc$/;

/** A source goes into the first unit that it matches. */
const UNITS = {
  addon: /^lib\//,
  re2: /^vendor\/re2\//,
  strings: /\/absl\/(strings|numeric|time)\//,
  abseil: /^/,
};

/** Several sources each have a private constant of one of these names, so in a unit each gets a name of its own. */
const PRIVATE_NAMES = ['ExtraDebug', 'kMaxCodePoint', 'kAsciiToInt', 'kDigits'];

/** Each is a macro in one source, and a method in others. */
const PRIVATE_MACROS = ['Mark', 'Simplify', 'ToString'];

function included(source, index) {
  return [
    ...PRIVATE_NAMES.map((name) => `#define ${name} ${name}${index}`),
    `#include "../${source}"`,
    ...[...PRIVATE_NAMES, ...PRIVATE_MACROS].map((name) => `#undef ${name}`),
  ];
}

/** Writes the units into the folder of the re2 package. Returns the file for node-gyp's `-- -I`, relative to it. */
export function writeRe2Units(folder) {
  // The sources after `conditions` are for Windows.
  const [portable] = readFileSync(join(folder, 'binding.gyp'), 'utf8').split('"conditions"');
  const sources = [...portable.matchAll(/"([^"]+\.cc)"/g)].map(([, path]) => path).filter((path) => !UNUSED.test(path));
  const names = Object.keys(UNITS);
  const unitOf = (source) => names.find((name) => UNITS[name].test(source));
  mkdirSync(join(folder, 'units'), { recursive: true });
  for (const name of names) {
    const lines = sources.filter((source) => unitOf(source) === name).flatMap(included);
    writeFileSync(join(folder, 'units', `${name}.cc`), `${lines.join('\n')}\n`);
  }
  const settings = {
    sources: names.map((name) => `${name}.cc`),
    'sources/': [['exclude', '^(lib|vendor)/']],
    'cflags!': ['-g'],
  };
  writeFileSync(join(folder, 'units/units.gypi'), JSON.stringify({ target_defaults: settings }));
  return 'units/units.gypi';
}
