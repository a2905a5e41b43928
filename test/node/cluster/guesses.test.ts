import { expect, test } from 'vitest';
import { guessAddress, guessName, listenFor } from '../../../src/node/cluster/guesses.ts';

const route = (device) => `Iface\tDestination\n${device}\t00000000\t017100CB\t0003\t0\t0\t0\t00000000\t0\t0\t0\n`;
const machine = (addresses, files = {}) => ({
  interfaces: () => addresses.map((text) => text.split(' ')).map(([name, address]) => ({ name, address })),
  read: (path) => files[path] ?? '',
});
const server = [
  'lo 127.0.0.1',
  'docker0 172.17.0.1',
  'wg0 198.51.100.2',
  'eth0 fe80::1',
  'eth0 2001:db8::2',
  'eth0 203.0.113.2',
];
const routed = machine(server, { '/proc/net/route': route('eth0') });

test.each([
  ['web1.example.org', 'web1'],
  ['203.0.113.2', '203.0.113.2'],
  ['(none)', 'none-'],
  ['', 'node'],
])('the host %j is called %s', (hostname, name) => {
  expect(guessName({ hostname: () => hostname })).toBe(name);
});

test.each([
  ["the default route's", [], routed, '203.0.113.2:7340'],
  ["no container's bridge", [], machine(server), '198.51.100.2:7340'],
  ['the one that it listens on', ['/ip4/127.0.0.1/tcp/1', '/ip4/198.51.100.2/tcp/2'], routed, '198.51.100.2:2'],
  ['loopback, if it listens nowhere else', ['/ip4/127.0.0.1/tcp/1'], routed, '127.0.0.1:1'],
  ['of the family that it listens on', ['/ip6/::/tcp/9'], routed, '[2001:db8::2]:9'],
  ['none, with no network', [], machine(['lo 127.0.0.1', 'lo ::1', 'eth0 169.254.3.4']), undefined],
])('the address is %s', (_, listen, where, address) => {
  expect(guessAddress(listen, where)).toBe(address);
});

test('a node listens on the port of its address, and on loopback alone if that is its address', () => {
  expect(listenFor('web1.example:7340', routed)).toEqual([]);
  expect(listenFor('web1.example:9', routed)).toEqual(['/ip4/0.0.0.0/tcp/9', '/ip6/::/tcp/9']);
  expect(listenFor('web1.example:9', machine(['eth0 203.0.113.2']))).toEqual(['/ip4/0.0.0.0/tcp/9']);
  expect(listenFor('127.0.0.1:7340', routed)).toEqual(['/ip4/127.0.0.1/tcp/7340']);
});
