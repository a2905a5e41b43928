import { expect, test } from 'vitest';
import { Supervisor } from '../../../src/node/streams/supervisor.ts';
import { FakeClock } from '../../support/fake-clock.ts';
import { recordingLog } from '../../support/recording-log.ts';

function supervise(eof, run) {
  const [clock, ends, starts] = [new FakeClock(), [], []];
  const counted = (signal) => run(starts.push(clock.monotonic()), signal);
  const supervisor = new Supervisor({
    clock,
    log: recordingLog(),
    eof,
    run: counted,
    ended: (exit) => ends.push(exit),
  });
  supervisor.start();
  return { clock, ends, starts, supervisor };
}

test.each([
  [{ behavior: 'ignore' }, [0], [false]],
  [{ behavior: 'exit' }, [0], [true]],
  [{ behavior: 'restart', after: 5000, retry: 2, finally: 'ignore' }, [0, 5000, 10_000], [false]],
  [{ behavior: 'restart', after: 5000, retry: 1, finally: 'exit' }, [0, 5000], [true]],
  [{ behavior: 'restart', after: 5000, retry: 0, finally: 'exit' }, [0, 5000, 10_000, 15_000, 20_000], []],
])('%j', async (eof, runs, ended) => {
  const { clock, starts, ends } = supervise(eof, async () => {});
  await clock.pass(20_000);
  expect([starts, ends]).toEqual([runs, ended]);
});

test('a restarted stream is a problem until it has stayed up for a moment', async () => {
  const { clock, supervisor } = supervise({ behavior: 'restart', after: 5000, retry: 0 }, async (run, signal) => {
    if (run === 1) throw new Error('no log');
    await new Promise((resolve) => signal.addEventListener('abort', resolve));
  });
  const problems = [];
  for (const wait of [0, 5000, 1000]) problems.push(await clock.pass(wait).then(() => supervisor.problem));
  expect(problems).toEqual(['no log; waiting to restart', 'no log; just restarted', undefined]);
  await supervisor.stop();
  expect([supervisor.restarts, clock.pendingTimers]).toEqual([1, 0]);
});
