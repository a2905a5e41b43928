import { CommanderError } from 'commander';
import { escapeText, messageOf } from '../log/escape.ts';
import { program } from './program.ts';

// `reaction show | head` closes the pipe early, which is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? process.exitCode : 1),
);
// A remark that nobody reads must not cut the work short.
process.stderr.on('error', () => {});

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
