import fc from 'fast-check';
import { expect, test } from 'vitest';
import { limits } from '../../src/engine/limits.ts';
import { Schedule } from '../../src/engine/schedule.ts';
import { FakeClock } from '../support/fake-clock.ts';

test('wakes each entry at its time, as a plain list would, with one timer', () => {
  const move = fc.record({ entry: fc.nat(15), delay: fc.option(fc.nat(200_000)), pass: fc.nat(30_000) });
  fc.assert(
    fc.property(fc.array(move, { maxLength: 80, size: 'max' }), (moves) => {
      const clock = new FakeClock();
      const schedule = new Schedule(clock, () => clock.now());
      const model = new Map();
      const entries = Array.from({ length: 16 }, (_, index) => ({
        due: 0,
        slot: -1,
        wake(now) {
          expect(now).toBe(model.get(index));
          model.delete(index);
        },
      }));
      for (const { entry, delay, pass } of moves) {
        if (delay === null) {
          schedule.delete(entries[entry]);
          model.delete(entry);
        } else {
          schedule.set(entries[entry], clock.now() + delay);
          model.set(entry, clock.now() + delay);
        }
        clock.advance(pass);
        expect([...model.values()].filter((due) => due <= clock.now())).toEqual([]);
        expect(clock.pendingTimers).toBe(model.size > 0 ? 1 : 0);
      }
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('spreads many entries that are due together over several turns', () => {
  const clock = new FakeClock();
  const schedule = new Schedule(clock, () => clock.now());
  let [woken, wokenBeforeOtherWork] = [0, 0];
  for (let count = 0; count < 3 * limits.scheduleSlice; count++) {
    schedule.set({ due: 0, slot: -1, wake: () => woken++ }, clock.now() + 5);
  }
  clock.after(5, () => {
    wokenBeforeOtherWork = woken;
  });
  clock.advance(5);
  expect([wokenBeforeOtherWork, woken]).toEqual([limits.scheduleSlice, 3 * limits.scheduleSlice]);
});
