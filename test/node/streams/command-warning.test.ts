import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readCommand } from '../../../src/node/streams/command.ts';
import { CommandWarning } from '../../../src/node/streams/command-warning.ts';
import { scratchDirectory } from '../../support/scratch.ts';
import { runStream } from '../builtin/file/stream-run.ts';

test('tail -F on a missing file gets a warning until the file appears', async () => {
  const path = join(scratchDirectory(), 'a.log');
  const run = runStream((output) => readCommand(['env', 'LC_ALL=C', 'tail', '-F', path], output));
  await run.warns('cannot open');
  writeFileSync(path, 'line\n');
  await run.warns(/^$/);
});

test('a message that comes in pieces counts', () => {
  const warnings = [];
  const watch = new CommandWarning(['tail', '-F', 'a'], (message) => warnings.push(message));
  for (const piece of ['tail: ', "cannot open 'a'", '\ntail: ', "'a' has appeared", '\n'])
    watch.stderr(Buffer.from(piece));
  expect(warnings).toEqual([expect.stringContaining("cannot open 'a'"), undefined]);
});

test.each([
  ['tail -fn0 a', true],
  ['/usr/bin/tail --follow a', true],
  ['tail -n0 -F a', false],
  ['tail -f --follow=name a', false],
  ['journalctl -f', false],
])('whether %s misses a rotation: %s', (command, misses) => {
  const warnings = [];
  new CommandWarning(command.split(' '), (message) => warnings.push(message));
  expect(warnings).toEqual(misses ? [expect.stringContaining('use tail -F')] : []);
});
