import { expect, test, vi } from 'vitest';
import { follow } from '../../../../src/node/builtin/file/follow.ts';
import { COPY_IN_MS, GLANCE_BYTES } from '../../../../src/node/builtin/file/limits.ts';
import { logDirectory } from './logs.ts';
import { PATIENCE, runStream } from './stream-run.ts';

/** A log that gets a harmless line every few milliseconds, until the stream has left one of them unread. */
async function busyLog() {
  const logs = logDirectory();
  logs.append('a.log', 'old');
  const [written, glanced] = [[], []];
  const mayMatch = (lines) => glanced.push(lines.toString()) && lines.includes('fail');
  const timing = { pollInterval: 600_000, monotonic: () => performance.now() + logs.time.skipped };
  const run = runStream((output) => follow([logs.at('a.log')], { ...output, mayMatch }, timing));
  await run.ready();
  logs.time.skipped += COPY_IN_MS;
  const append = (line) => written.push(line) && logs.append('a.log', line);
  await vi.waitFor(() => {
    append(`harmless ${written.length}`);
    expect(glanced).not.toEqual([]);
  }, PATIENCE);
  expect(run.lines.length).toBeLessThan(written.length - 1);
  return { logs, run, written, append };
}

test.each([
  ['one that may match', 'fail'],
  ['more than may wait', 'x'.repeat(GLANCE_BYTES)],
])("a busy log's harmless lines are passed on, once and in order, with %s", async (_, line) => {
  const { run, written, append } = await busyLog();
  append(line);
  await run.reads(...written);
});

test('the lines that waited are passed on when the log calms down', async () => {
  const { run, written } = await busyLog();
  await run.reads(...written);
});

test('a busy log that is truncated and filled past its old size is read from its start', async () => {
  const { logs, run, written } = await busyLog();
  const lines = ['fail', ...written, ...written].map((line) => `new ${line}`);
  logs.write('a.log', lines);
  await vi.waitFor(() => expect(run.lines.filter((line) => line.startsWith('new'))).toEqual(lines), PATIENCE);
});
