// Debian 11's compiler and libraries, unpacked into a folder. What it links runs on any glibc as new as that one,
// whatever the machine that builds has. It needs neither root nor a chroot.
import { execFile, execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readlinkSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { promisify } from 'node:util';
import { cached } from '../cache.mjs';
import { aptOf } from '../debian-release.mjs';
import { platform } from '../platform.mjs';

export const TOOLCHAIN = { release: 'bullseye', gcc: 10 };

function packagesFor(triplet) {
  const { gcc } = TOOLCHAIN;
  return [
    `cpp-${gcc} gcc-${gcc} g++-${gcc} binutils binutils-${triplet.replace('_', '-')}`,
    // The programs above load these.
    'libbinutils libctf0 libctf-nobfd0 libgmp10 libisl23 libmpc3 libmpfr6 libzstd1',
    // The modules are compiled and linked against these.
    `libc6 libc6-dev linux-libc-dev libgcc-s1 libgcc-${gcc}-dev libstdc++6 libstdc++-${gcc}-dev`,
  ].flatMap((names) => names.split(' '));
}

function unpack(folder, packages) {
  console.error(`Fetching the compiler of Debian ${TOOLCHAIN.release}.`);
  const downloads = join(folder, 'downloads');
  mkdirSync(downloads);
  aptOf(TOOLCHAIN.release, join(downloads, 'apt'))(['download', ...packages], downloads);
  for (const deb of readdirSync(downloads).filter((file) => file.endsWith('.deb')))
    execFileSync('dpkg-deb', ['--extract', join(downloads, deb), folder]);
  rmSync(downloads, { recursive: true });
  // An absolute link would lead the linker to this machine's newer library.
  const links = execFileSync('find', [folder, '-lname', '/*'], { encoding: 'utf8' }).split('\n').filter(Boolean);
  for (const link of links) {
    const target = relative(dirname(link), join(folder, readlinkSync(link)));
    rmSync(link);
    symlinkSync(target, link);
  }
}

/** Resolves to `run(driver, args, cwd)`, where the driver is 'gcc' or 'g++'. */
export async function oldToolchain() {
  const triplet = `${platform().machine}-linux-gnu`;
  const packages = packagesFor(triplet);
  const root = await cached('toolchain', [TOOLCHAIN, packages], (folder) => unpack(folder, packages));
  // The old glibc is in lib/, not usr/lib/, so the compiler itself runs on this machine's.
  const env = { PATH: join(root, 'usr/bin'), LD_LIBRARY_PATH: join(root, 'usr/lib', triplet) };
  return (driver, args, cwd) =>
    promisify(execFile)(`${driver}-${TOOLCHAIN.gcc}`, [`--sysroot=${root}`, ...args], { cwd, env });
}
