import { expect, test } from 'vitest';
import { limits } from '../../../src/node/limits.ts';
import { Saver } from '../../../src/node/store/saver.ts';
import { FakeClock } from '../../support/fake-clock.ts';

/** A saver that has just saved, and then heard of this many changes. `saves` has the times of the later saves. */
function after(changes) {
  const [clock, saves] = [new FakeClock(), []];
  const saver = new Saver({
    clock,
    store: { save: () => saves.push(clock.monotonic()) },
    takeRecords: () => [],
    failed() {},
  });
  saver.save();
  saves.length = 0;
  for (let count = 0; count < changes; count++) saver.changed();
  return { clock, saves, saver };
}

test('matches are saved together a little later, and then no timer is left', () => {
  const { clock, saves } = after(10);
  clock.advance(60_000);
  expect([saves, clock.pendingTimers]).toEqual([[limits.saveDelay], 0]);
});

test.each([
  [10, 0],
  [3000, 300],
  [1_000_000, limits.longestRest],
])('after %i changes, a trigger waits %i ms', (changes, wait) => {
  const { clock, saves, saver } = after(changes);
  saver.afterSave(() => saves.push('action'));
  clock.advance(60_000);
  expect(saves).toEqual([wait, 'action']);
});

test('a save that took long is followed by a short rest', () => {
  const [clock, saves] = [new FakeClock(), []];
  const save = () => {
    clock.advance(10);
    saves.push(clock.monotonic());
  };
  const saver = new Saver({ clock, store: { save }, takeRecords: () => [], failed() {} });
  saver.save();
  saver.afterSave(() => {});
  clock.advance(1000);
  expect(saves).toEqual([10, 20 + limits.shortRest]);
});

test('a command does not wait for a flood to rest', async () => {
  const { clock, saves, saver } = after(1_000_000);
  saver.afterSave(() => {});
  clock.advance(5);
  await Promise.all([saver.saved(), clock.pass(60_000)]);
  expect(saves).toEqual([5]);
});
