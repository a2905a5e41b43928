import { test } from 'vitest';
import { chosenSeeds, runSeed } from './seeds.ts';

// Twenty seeds hold every family. simulation.test.ts, among the slow tests, runs many more.
test.each(chosenSeeds({ SIM_SEEDS: '20' }))('a simulated fleet does what the naive model does, with seed %i', (seed) =>
  runSeed(seed),
);
