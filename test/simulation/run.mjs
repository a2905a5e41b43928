// Runs the simulation as one bundle, which is faster than under the test runner, and carries on after a failure:
//   SIM_SEEDS=10000 node test/simulation/run.mjs
import { importTypeScript } from '../../scripts/import-typescript.mjs';

const { chosenSeeds, runSeed } = await importTypeScript(new URL('seeds.ts', import.meta.url));
const seeds = chosenSeeds(process.env);
const seen = {};
const failed = [];
for (const [index, seed] of seeds.entries()) {
  await runSeed(seed, seen).catch(({ message }) => {
    // The first failure is told with its whole story.
    console.error(failed.push(seed) === 1 ? message : message.split('\n')[0]);
  });
  if ((index + 1) % 100 === 0) console.log(`${index + 1} seeds run, ${failed.length} failed`);
}
for (const event of Object.keys(seen).sort()) console.log(`${String(seen[event]).padStart(9)}  ${event}`);
const { user, system } = process.cpuUsage();
const cost = `${Math.round(process.uptime())} s, ${Math.round((user + system) / 1e6)} s of CPU`;
console.log(`Seeds ${seeds[0]} to ${seeds.at(-1)}: ${failed.length} failed (${cost})`);
process.exitCode = failed.length > 0 ? 1 : 0;
