import { CommanderError } from 'commander';
import { escapeText, messageOf } from '../log/escape.ts';
import { program } from './program.ts';

// `reaction show | head` closes the pipe early, which is no failure.
for (const output of ['stdout', 'stderr'] as const) {
  process[output].on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));
}

try {
  await program().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    for (const line of messageOf(error).split('\n')) process.stderr.write(`ERROR ${escapeText(line)}\n`);
    process.exitCode = 1;
  }
}

// A plugin, or something that an action left in the background, may hold a handle open for ever.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
