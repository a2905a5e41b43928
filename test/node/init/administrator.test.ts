import { expect, test } from 'vitest';
import { findAdministrator } from '../../../src/node/init/administrator.ts';
import { fakeMachine } from './fake-machine.ts';

const parent = (pid, ppid) => [`/proc/${pid}/status`, `Name:\tsh\nPid:\t${pid}\nPPid:\t${ppid}\n`];

test.each([
  [{ SSH_CONNECTION: '203.0.113.5 4022 198.51.100.1 22', SSH_CLIENT: '192.0.2.9 1 22' }, '203.0.113.5'],
  [{ SSH_CLIENT: '2001:DB8:0::5 4022 22' }, '2001:db8::5'],
  [{ SSH_CLIENT: '::ffff:203.0.113.5 4022 22' }, '203.0.113.5'],
  [{ SSH_CLIENT: 'fe80::5%eth0 4022 22' }, 'fe80::5'],
  [{ SSH_CONNECTION: 'UNKNOWN 65535 UNKNOWN 65535', SSH_CLIENT: '203.0.113.5 1 22' }, '203.0.113.5'],
  [{ SSH_CONNECTION: "203.0.113.5'\nstart: [[id]]" }, undefined],
  [{ SSH_CONNECTION: '203.0.113.0/24' }, undefined],
  [{}, undefined],
])('%j gives %s', (env, address) => {
  expect(findAdministrator(fakeMachine([], env))).toBe(address);
});

test('under sudo the nearest ancestor with a connection counts, past one that cannot be read', () => {
  const machine = fakeMachine([
    parent(30, 20),
    parent(20, 10),
    ['/proc/20/environ', 'OLD_SSH_CLIENT=192.0.2.9 1 22\0SSH_CONNECTION=203.0.113.5 4022 198.51.100.1 22\0'],
    ['/proc/10/environ', 'SSH_CLIENT=192.0.2.9 1 22\0'],
  ]);
  expect(findAdministrator(machine)).toBe('203.0.113.5');
});

test('the search ends though reused process ids make a loop', () => {
  expect(findAdministrator(fakeMachine([parent(30, 20), parent(20, 30)]))).toBeUndefined();
});
