import { expect, test } from 'vitest';
import { Logger } from '../../../src/node/log/logger.ts';
import { Throttle } from '../../../src/node/log/throttle.ts';
import { FakeClock } from '../../support/fake-clock.ts';

function logged(journald, settings, message) {
  const lines = [];
  const log = Object.assign(new Logger((line) => lines.push(line), new FakeClock(), journald), settings);
  log.info('hidden');
  log.warn(message);
  return lines.join('');
}

test('a stranger cannot forge a line or steer the terminal', () => {
  expect(logged(false, { level: 'WARN' }, 'a\nERROR b\x1b[2J\u202e')).toBe('WARN a\\nERROR b\\u001b[2J\\u202e\n');
});

test('journald gets the priority, and JSON keeps the text whole', () => {
  expect(logged(true, { level: 'WARN' }, 'careful')).toBe('<4>WARN careful\n');
  const line = logged(false, { level: 'WARN', format: 'json' }, 'a\n\u009b');
  expect(JSON.parse(line)).toEqual({ time: '2030-01-01T00:00:00.000Z', level: 'WARN', message: 'a\n\u009b' });
});

test('a throttle counts what it leaves out', () => {
  const clock = new FakeClock();
  const throttle = new Throttle(clock, 2, 1000);
  expect([1, 2, 3, 4].map(() => throttle.admit())).toEqual(['', '', undefined, undefined]);
  clock.advance(1000);
  expect([throttle.admit(), throttle.admit()]).toEqual([' (and 2 more that were not logged)', '']);
});
