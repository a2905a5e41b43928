import { execFileSync } from 'node:child_process';
import { OLDEST } from '../platform.mjs';

/** Those of glibc and of GCC's runtime, which every server has. */
const LIBRARIES = /^(ld-linux.*|lib(c|m|dl|rt|pthread|gcc_s|stdc\+\+))\.so\.\d$/;

/** What the output of `readelf --dynamic --version-info` asks for that the oldest supported server lacks. */
export function unmetNeeds(report) {
  const libraries = [...report.matchAll(/\(NEEDED\).*\[(.+)\]/g)].map(([, name]) => name);
  const versions = [...report.matchAll(/Name: (\S+)\s+Flags/g)].map(([, name]) => name);
  if (versions.length === 0) throw new Error(`readelf shows no symbol versions:\n${report}`);
  const isTooNew = (name) => {
    const [, family, version] = /^([A-Z]+)_([\d.]+)$/.exec(name) ?? [];
    const oldest = OLDEST.symbols[family];
    return !oldest || version.localeCompare(oldest, 'en', { numeric: true }) > 0;
  };
  return [...libraries.filter((name) => !LIBRARIES.test(name)), ...versions.filter(isTooNew)];
}

/** Throws unless these binaries run on the oldest libraries that the packages promise. */
export function checkRequirements(binaries) {
  for (const binary of binaries) {
    const options = { encoding: 'utf8', maxBuffer: 2 ** 26, env: { ...process.env, LC_ALL: 'C' } };
    const unmet = unmetNeeds(execFileSync('readelf', ['--wide', '--dynamic', '--version-info', binary], options));
    if (unmet.length > 0)
      throw new Error(`${binary} needs ${unmet.join(', ')}, which is more than scripts/package/platform.mjs allows.`);
  }
}
