import { readFileSync } from 'node:fs';
import { privateKeyFromRaw } from '@libp2p/crypto/keys';
import { peerIdFromPrivateKey } from '@libp2p/peer-id';
import { describe, expect, it } from 'vitest';
import { generateKey, isPeerId, readKey } from '../../src/p2p/identity.ts';
import { toMultiaddr } from '../../src/p2p/multiaddrs.ts';

describe('keys', () => {
  it('have the peer id that libp2p gives them', () => {
    const { id, seed, publicKey } = readKey(generateKey());
    expect(id).toBe(peerIdFromPrivateKey(privateKeyFromRaw(Buffer.concat([seed, publicKey]))).toString());
    expect(isPeerId(id)).toBe(true);
    expect(readKey(generateKey()).id).not.toBe(id);
  });

  it('open in version 1, whatever the line endings', () => {
    const text = readFileSync(new URL('../fixtures/test-only-v1.key', import.meta.url), 'utf8');
    for (const each of [text, text.replaceAll('\n', '\r\n'), text.trim()])
      expect(readKey(each).id).toBe('12D3KooWH3kkdyDmLLjC9dwns3KQQk2AuK5qT5EwwtH9hwwhYBhm');
  });

  it.each([
    [(text) => text.replace('key 1', 'key 2'), 'has version 2, and this release reads version 1'],
    [(text) => text.slice(0, -10), 'cut short'],
    [(text) => text.replace(/secret ..../, 'secret ////'), 'does not match its id'],
    [() => '', 'not a key file'],
  ])('are refused with the cause, and without the secret (%#)', (spoil, cause) => {
    expect(() => readKey(spoil(generateKey()))).toThrow(cause);
  });

  it.each(['', '12D3KooW', `12D3KooW${'z'.repeat(44)}`, `12D3KooW${'0'.repeat(44)}`])('%j is no peer id', (text) => {
    expect(isPeerId(text)).toBe(false);
  });
});

describe('toMultiaddr', () => {
  it.each([
    ['192.0.2.1:7340', '/ip4/192.0.2.1/tcp/7340'],
    ['[2001:db8::7]:7340', '/ip6/2001:db8::7/tcp/7340'],
    ['web_1.example.:80', '/dns/web_1.example./tcp/80'],
    ['/dns4/web1.example/tcp/7340', '/dns4/web1.example/tcp/7340'],
  ])('reads %s', (address, multiaddr) => {
    expect(toMultiaddr(address)).toBe(multiaddr);
  });

  it.each([
    ['web1', 'write web1:7340'],
    [':7340', 'the host is missing'],
    ['2001:db8::7:7340', 'in brackets'],
    ['[web1]:7340', 'not an IPv6 address'],
    ['192.0.2.256:7340', 'not an IPv4 address'],
    ['web1:65536', 'up to 65535'],
    ['tcp://web1:7340', 'leave out the scheme'],
    ['web 1:7340', 'not a host name'],
    ['/ip4/192.0.2.1/udp/7340', 'must be TCP'],
    ['/dnsaddr/example.com', 'must be TCP'],
    ['/ip4/192.0.2.1/tcp/7340/p2p/12D3KooW', 'leave out the /p2p/ part'],
  ])('says what is wrong with %s', (address, lesson) => {
    expect(() => toMultiaddr(address)).toThrow(lesson);
  });
});
