import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { program, TestNode } from '../support/reaction.ts';

/** Python is there for node-gyp, and can give a program a terminal. */
function onTerminal(args, env = {}) {
  const script = 'import pty, sys; pty.spawn(sys.argv[1:])';
  const options = { encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'], env: { PATH: process.env.PATH, ...env } };
  return execFileSync('python3', ['-c', script, program, ...args], options);
}

test('a terminal gets colour, unless NO_COLOR is set', () => {
  const args = ['test-filter', '-c', new TestNode().configure().configFile, 'ssh.fail', 'fail 203.0.113.5'];
  expect(onTerminal(args)).toContain('\x1b[32mmatching\x1b[0m');
  expect(onTerminal(args, { NO_COLOR: '1' })).toMatch(/^matching \["203/);
});

test('replay draws a progress bar on a terminal, and clears it', () => {
  const node = new TestNode().configure();
  writeFileSync(node.path('log'), 'nothing to see\n'.repeat(100_000));
  const output = onTerminal(['replay', '-c', node.configFile, 'ssh', node.path('log')]);
  expect(output).toMatch(/\[#+ +\] \d\d%/);
  expect(output).toContain('] 100%\r\x1b[KFILTER');
});
