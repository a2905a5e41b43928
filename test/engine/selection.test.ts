import { expect, test } from 'vitest';
import { Selection } from '../../src/engine/selection.ts';

test.each([
  ['192.0.2.4', '192.0.2.4', true],
  ['192.0.2.4', '192.0.2.45', false],
  ['92.0.2.4', '192.0.2.4', false],
  ['192.0.2.4', '192.0.2.0/24', true],
  ['192.0.2.4', '192.0.2.128/25', false],
  ['::ffff:192.0.2.4', '192.0.2.4', true],
  ['2001:DB8:0::1', '2001:db8::/64', true],
  ['2001:db8::1', '2001:DB8::0:1', true],
  ['^192', '192.0.2.4', true],
  ['0\\.2', '192.0.2.4', true],
  ['^0\\.2', '192.0.2.4', false],
])('ip=%s on %s is %s', (wanted, value, selected) => {
  expect(new Selection({ selectors: [['ip', wanted]] }).includes(['ip'], [value])).toBe(selected);
});

test('all selectors must hold, and a filter without the pattern is skipped', () => {
  const selection = new Selection({
    selectors: [
      ['ip', '^192'],
      ['user', 'oo'],
    ],
  });
  expect(selection.includes(['ip', 'user'], ['192.0.2.4', 'root'])).toBe(true);
  expect(selection.includes(['ip', 'user'], ['192.0.2.4', 'admin'])).toBe(false);
  expect(selection.includes(['ip'], ['192.0.2.4'])).toBe(false);
});

test('a limit is an exact stream or filter name', () => {
  const within = (limit) =>
    ['ssh.fail', 'ssh.failed', 'ssh2.fail'].filter((name) =>
      new Selection({ limit, selectors: [] }).includesFilter(name),
    );
  expect([within('ssh'), within('ssh.fail'), within('ss')]).toEqual([['ssh.fail', 'ssh.failed'], ['ssh.fail'], []]);
});

test('a bad regex is named', () => {
  expect(() => new Selection({ selectors: [['ip', '(']] })).toThrow('ip=( is neither an address nor a valid regex');
});
