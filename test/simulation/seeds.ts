import { inspect } from 'node:util';
import { runCalm } from './calm.ts';
import { runChurn } from './churn.ts';
import { runCommands } from './commands.ts';
import { Dice } from './dice.ts';
import { runStorm } from './storm.ts';
import { runUpkeep } from './upkeep.ts';

const FAMILIES = { calm: runCalm, upkeep: runUpkeep, churn: runChurn, commands: runCommands, storm: runStorm };

/** Of twenty seeds, five are calm, two are upkeep, three churn, three commands, and seven are storms. */
export function familyOf(seed) {
  if (seed % 4 === 0) return 'calm';
  if (seed % 10 === 5) return 'upkeep';
  return { 2: 'commands', 3: 'churn' }[seed % 5] ?? 'storm';
}

/** The seeds that `SIM_SEEDS` and `SIM_FIRST_SEED` choose. `SIM_FAMILY` leaves those of one family among them. */
export function chosenSeeds({ SIM_SEEDS = '200', SIM_FIRST_SEED = '1', SIM_FAMILY }) {
  if (!/^[1-9]\d*$/.test(SIM_SEEDS) || !/^\d+$/.test(SIM_FIRST_SEED)) {
    throw new Error('SIM_SEEDS must be a whole number above 0, and SIM_FIRST_SEED a whole number');
  }
  const seeds = Array.from({ length: Number(SIM_SEEDS) }, (_, index) => Number(SIM_FIRST_SEED) + index);
  const chosen = seeds.filter((seed) => familyOf(seed) === (SIM_FAMILY ?? familyOf(seed)));
  if (chosen.length === 0) throw new Error(`no seed is of that SIM_FAMILY: choose from ${Object.keys(FAMILIES)}`);
  return chosen;
}

/** Adds to `seen` how often each kind of event happened. */
export async function runSeed(seed, seen = {}) {
  const family = familyOf(seed);
  const run = FAMILIES[family];
  const story = [];
  const tally = (event) => {
    seen[`${family}: ${event}`] = (seen[`${family}: ${event}`] ?? 0) + 1;
  };
  try {
    await run({ seed, dice: new Dice(seed), tally, tell: (line) => story.push(line) });
  } catch (error) {
    const sides = error.operator
      ? [`real:  ${inspect(error.actual)}`, `model: ${inspect(error.expected)}`]
      : [error.stack];
    const repeat = `Repeat it with: SIM_FIRST_SEED=${seed} SIM_SEEDS=1 node test/simulation/run.mjs`;
    throw new Error([`Seed ${seed}: ${error.message.split('\n')[0]}`, ...sides, repeat, ...story].join('\n'));
  }
  // Finalizers, and the test runner's own messages, need a real turn of the event loop.
  await new Promise(setImmediate);
}
