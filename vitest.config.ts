import { defineConfig } from 'vitest/config';

// Timeouts only catch hangs, so they are generous enough for a loaded machine.
const patience = { testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      { test: { name: 'unit', include: ['test/**/*.test.ts'], exclude: ['test/{e2e,system}/**'], ...patience } },
      { test: { name: 'e2e', include: ['test/e2e/**/*.test.ts'], ...patience } },
      { test: { name: 'system', include: ['test/system/**/*.test.ts'], ...patience } },
    ],
  },
});
