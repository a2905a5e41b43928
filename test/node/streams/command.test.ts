import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { limits } from '../../../src/node/limits.ts';
import { readCommand } from '../../../src/node/streams/command.ts';
import { scratchDirectory } from '../../support/scratch.ts';

/** Unlike `vi.waitFor`, it leaves fake timers alone. */
async function until(condition) {
  while (!condition()) await pause(5);
}

test('a command that fails while its stream is held back loses no line', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => vi.useRealTimers());
  const directory = scratchDirectory();
  const lines = [];
  let release = null;
  const room = new Promise((resolve) => (release = resolve));
  // Node lets one more chunk through when a process exits, so there must be several.
  const script =
    'echo 0; until [ -e "$0/go" ]; do sleep 0.02; done; for n in 1 2 3 4; do echo $n; sleep 0.05; done; exit 3';
  const ended = readCommand(['sh', '-c', script, directory], {
    signal: new AbortController().signal,
    write(block) {
      lines.push(...block.toString().trim().split('\n'));
      return room;
    },
  }).catch((error) => error.message);

  await until(() => lines.length > 0);
  writeFileSync(join(directory, 'go'), '');
  // The first timer is set when the command exits.
  await until(() => vi.getTimerCount() > 0);
  vi.advanceTimersByTime(2 * limits.streamGrace);
  release();
  expect([await ended, lines]).toEqual(['sh exited with code 3', ['0', '1', '2', '3', '4']]);
});
