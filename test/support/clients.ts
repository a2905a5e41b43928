import { isIPv6 } from 'node:net';
import { expect } from 'vitest';
import { ACCOUNT } from './server-machine.ts';

/**
 * Real clients on a test host. The kernel completes a handshake however busy the server is, so a connection that
 * times out was dropped by a firewall, and is reported as `silence`.
 */

const SSH_OPTIONS = [
  'StrictHostKeyChecking=no',
  'UserKnownHostsFile=/dev/null',
  'LogLevel=ERROR',
  'PreferredAuthentications=password',
  'NumberOfPasswordPrompts=1',
  'ConnectTimeout=5',
  // A ban can cut a login that is under way.
  'ServerAliveInterval=5',
].map((option) => `-o${option}`);

export async function ssh(client, address, command, password = ACCOUNT.password) {
  const login = ['ssh', '-F', '/dev/null', ...SSH_OPTIONS, '-l', ACCOUNT.name, address, command];
  const result = await client.run(['sshpass', '-p', password, ...login]);
  if (result.stderr.includes('exec of "sshpass" failed')) throw new Error('this test needs the package sshpass');
  return result;
}

export async function failLogins(client, address, count) {
  const attempts = await Promise.all(Array.from({ length: count }, () => ssh(client, address, 'true', 'wrong')));
  for (const { stderr } of attempts) expect(stderr).toMatch(/Permission denied|port 22 timed out/);
}

/** Resolves to `answer`, `silence`, or what else went wrong. */
export async function logIn(client, address) {
  const { stdout, stderr } = await ssh(client, address, 'echo welcome');
  if (stdout === 'welcome\n') return 'answer';
  return /connect to host .* Connection timed out/.test(stderr) ? 'silence' : stderr;
}

/** Resolves to `answer`, `silence`, or what else went wrong. */
export async function browse(client, address, path = '/') {
  const url = `http://${isIPv6(address) ? `[${address}]` : address}${path}`;
  const curl = ['curl', '--disable', '--silent', '--show-error', '--noproxy', '*', '--connect-timeout', '2', url];
  const { code, stdout, stderr } = await client.run(curl);
  if (stdout === 'welcome') return 'answer';
  return code === 28 ? 'silence' : stderr;
}
