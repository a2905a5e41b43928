import { expect, test } from 'vitest';
import { onNextBeat } from '../../src/node/clock.ts';
import { FakeClock } from '../support/fake-clock.ts';

test('all who wait for one beat share a timer, which goes with the last of them', () => {
  const [clock, heard] = [new FakeClock(), []];
  clock.advance(4500 - (clock.monotonic() % 4500) + 4100);
  const wait = (period, name) => onNextBeat(clock, period, () => heard.push(name));
  const cancels = [wait(500, 'look'), wait(4500, 'poll'), wait(4500, 'cancelled')];
  cancels[2]();
  expect(clock.pendingTimers).toBe(1);
  clock.advance(399);
  expect(heard).toEqual([]);
  clock.advance(1);
  expect(heard).toEqual(['look', 'poll']);
  const last = wait(500, 'never');
  for (const cancel of cancels) cancel();
  expect(clock.pendingTimers).toBe(1);
  last();
  expect(clock.pendingTimers).toBe(0);
});
