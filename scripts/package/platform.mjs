// What the packages carry, and what they ask of a server.

/** The Node in the packages and the image. A new version needs the integrities that `npm view NAME@VERSION` shows. */
export const NODE_VERSION = '24.23.0';

const PLATFORMS = {
  x64: {
    debian: 'amd64',
    machine: 'x86_64',
    nodeIntegrity: 'sha512-BNunewhA+DHFQc/rmP+ZPwut5kK7Pqq+z7j/TOA9jaWQSC6IKsI0UTlHQ7IQd6pPPaV0yM7GktjlU+SQ2R3dLg==',
  },
  arm64: {
    debian: 'arm64',
    machine: 'aarch64',
    nodeIntegrity: 'sha512-euCt+PpVaiZapyRTTZ7ehk/ZXW87OXFwa+Of9vUYGZd2gln5Pk2mm71ZSAi3kSEvXcHS2LA7GlwVhe4Z8k4VPA==',
  },
};

/** The packages are built for the architecture of the machine that builds them. */
export function platform() {
  if (process.platform !== 'linux' || !PLATFORMS[process.arch])
    throw new Error(`Packages are built on Linux on x64 or arm64, and this is ${process.platform} on ${process.arch}.`);
  return { node: `node-linux-${process.arch}`, ...PLATFORMS[process.arch] };
}

/**
 * The oldest libraries that run the packages. The build fails if a binary asks for a newer symbol version, and the
 * .deb's dependencies and the installer's check come from here. `gcc` is the release whose libstdc++ has those symbols.
 */
export const OLDEST = { symbols: { GLIBC: '2.29', GLIBCXX: '3.4.26', CXXABI: '1.3.11', GCC: '4.5.0' }, gcc: '9' };
