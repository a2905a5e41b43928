// Measures the whole daemon beside its peers. docs/benchmarks.md gives each row's method.
import { existsSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { inWorkshop, program } from '../scripts/lib/daemons.mjs';
import { describeMachine } from './lib/machine.mjs';
import { tableOf, writePage } from './lib/report.mjs';
import { notMeasured } from './lib/rows.mjs';
import { descendantsOf } from './lib/usage.mjs';

const groups =
  'week web sshd addresses idle bans churn latency nftables lists check burst cli page fleet simulation'.split(' ');

const usage = `Usage: npm run bench -- [GROUP...] [--quick | --write]
       npm run bench -- --log FILE [--regex REGEX]...

Groups: ${groups.join(' ')} (default: all)
  --quick   a smoke run on small inputs, whose figures are not judged
  --write   puts the rows into docs/benchmarks.md; those of other groups stay
  --log     measures your own log instead, with each --regex (default: three for sshd)
REACTION names the program to measure (default: dist/reaction.js).`;

function refuse(message) {
  console.error(`${message}\n\n${usage}`);
  process.exit(2);
}

function readArguments() {
  const [flag, text] = [{ type: 'boolean', default: false }, { type: 'string' }];
  const options = { quick: flag, write: flag, help: flag, log: text, regex: { ...text, multiple: true } };
  try {
    return parseArgs({ options, allowPositionals: true });
  } catch (error) {
    return refuse(error.message);
  }
}

const { values: options, positionals: named } = readArguments();
if (options.help) {
  console.log(usage);
  process.exit(0);
}
for (const name of named) if (!groups.includes(name)) refuse(`"${name}" is not a group.`);
if (options.write && (options.quick || options.log)) refuse('--write takes only full runs on the standard inputs.');
if (options.log && (named.length > 0 || options.quick)) refuse('--log takes neither groups nor --quick.');
if (options.regex && !options.log) refuse('--regex needs --log.');
if (options.log && !existsSync(options.log)) refuse(`There is no log at ${options.log}.`);
if (!existsSync(program)) refuse(`There is no program at ${program}. Run npm run build first.`);

// The workshops stop their daemons in good order. This ends peers, and whatever started while a workshop closed.
process.on('exit', () => {
  for (const pid of descendantsOf(process.pid)) {
    try {
      process.kill(pid, 'SIGKILL');
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  }
});

const machine = describeMachine();
const results = new Map();
const failed = new Set();
const chosen = options.log ? ['own-log'] : groups.filter((name) => named.length === 0 || named.includes(name));
/** Picks the full size or the quick one. */
const size = (full, quick) => (options.quick ? quick : full);

for (const name of chosen) {
  const [began, rows] = [performance.now(), []];
  results.set(name, rows);
  console.error(`${name}...`);
  try {
    const { default: measure } = await import(`./groups/${name}.mjs`);
    await inWorkshop(async (workshop) => {
      for await (const row of measure({ workshop, size, options })) {
        rows.push(options.quick && row.judged ? { ...row, result: 'not judged' } : row);
        console.error(`  ${row.work}: ${[row.ours, row.ratio, rows.at(-1).result].filter(Boolean).join(', ')}`);
      }
    });
  } catch (error) {
    console.error(error);
    rows.push(notMeasured('The rest of this group', `it failed: ${error.message.split('\n')[0]}`));
    failed.add(name);
    process.exitCode = 1;
  }
  console.error(`  took ${Math.round((performance.now() - began) / 1000)} s`);
}

if (options.quick) console.log('\nA quick run: the sizes are scaled down, so no target is judged.');
console.log(`\n${machine}\n\n${tableOf(results)}`);
if (options.write) {
  writePage(groups, new Map([...results].filter(([name]) => !failed.has(name))), machine);
  if (failed.size > 0) console.error(`\nNot written, because they failed: ${[...failed].join(', ')}`);
}
