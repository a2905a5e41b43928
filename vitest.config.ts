import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/**
 * What takes long by nature: many seeds or rounds, fleet after fleet of real daemons, and real timers that must run
 * out. `npm run test:slow` runs these. `npm test` must check the same feature in a quicker way.
 */
export const SLOW = [
  'test/e2e/allow.test.ts',
  'test/e2e/convergence.test.ts',
  'test/e2e/fleet-features.test.ts',
  'test/e2e/joining.test.ts',
  'test/e2e/manual-bans.test.ts',
  'test/e2e/random-kills.test.ts',
  'test/e2e/removal.test.ts',
  'test/e2e/restored-backup.test.ts',
  'test/e2e/token-file.test.ts',
  'test/e2e/undoing-bans.test.ts',
  'test/e2e/wrong-clock.test.ts',
  'test/node/config/any-input.test.ts',
  'test/node/lines/forgery.test.ts',
  'test/p2p/convergence.test.ts',
  'test/p2p/real-cluster.test.ts',
  'test/simulation/simulation.test.ts',
];

/** Replacing a module, or weighing the heap, takes a process that no other file has used or will use. */
const NEEDS_OWN_PROCESS = /\bvi\.(mock|doMock|hoisted|resetModules)\(|\bmemoryUsage\b/;

const tests = new URL('test/', import.meta.url);
const isolated = readdirSync(tests, { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.test.ts') && !/^(e2e|system)\//.test(file))
  .filter((file) => NEEDS_OWN_PROCESS.test(readFileSync(new URL(file, tests), 'utf8')))
  .map((file) => `test/${file}`);

// Timeouts only catch hangs, so they are generous enough for a loaded machine.
const patience = { testTimeout: 120_000, hookTimeout: 120_000 };

// Node reads these certificates at every start, which can double its cost. The tests trust only those that they make.
const onLoopback = { ...patience, env: { NODE_EXTRA_CA_CERTS: '' } };

// Files that share a process load each module once, and find its code already optimised.
const sharing = { ...onLoopback, isolate: false, restoreMocks: true, unstubEnvs: true, unstubGlobals: true };

export default defineConfig({
  test: {
    // Tests of real processes spend much of their time waiting.
    maxWorkers: Math.min(availableParallelism() + 2, 8),
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/{e2e,system}/**', ...isolated, ...SLOW],
          ...sharing,
        },
      },
      { test: { name: 'isolated', include: isolated, exclude: SLOW, ...onLoopback } },
      { test: { name: 'e2e', include: ['test/e2e/**/*.test.ts'], exclude: SLOW, ...sharing } },
      { test: { name: 'slow', include: SLOW, ...onLoopback } },
      {
        test: {
          name: 'system',
          include: ['test/system/**/*.test.ts'],
          // Each of these files runs whole servers. vitest takes another number of workers only in another group.
          maxWorkers: 3,
          sequence: { groupOrder: 1 },
          ...patience,
        },
      },
    ],
  },
});
