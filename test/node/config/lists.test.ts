import { expect, test } from 'vitest';
import { errorsOf, load } from './samples.ts';

const withList = (keys, top = 'firewall: nftables\n') => load(`${top}lists:\n  bad:\n    ${keys.join('\n    ')}\n`);

test('a block list needs no stream, and its secrets are not printed', async () => {
  const urls = 'url: [https://example.org/hunter2, "http://me:hunter2@[::1]:8080", https://example.org]';
  const { config, merged } = await withList(['as: block', urls, 'headers: { Key: hunter2 }']);
  expect(config.lists).toMatchObject([{ name: 'bad', every: 43_200_000, headers: { Key: 'hunter2' }, files: [] }]);
  expect(merged.lists.bad).toEqual({
    as: 'block',
    url: ['https://example.org/(redacted)', 'http://[::1]:8080/(redacted)', 'https://example.org/'],
    headers: { Key: '(redacted)' },
  });
});

test.each([
  ['url: http://example.org/hunter2', 'must be HTTPS'],
  ['url: http://127.0.0.1.example.org/hunter2', 'must be HTTPS'],
  ['url: example.org/hunter2', 'is not a URL'],
  ['file: https://example.org/hunter2', 'a URL goes under "url"'],
  ['headers: { Key hunter2: x }', 'no name of a header'],
  ['headers: { Key: "hunter2\\n" }', 'one line of ASCII'],
  ['headers: "Key: hunter2"', 'must be a mapping'],
  ['headers: { Key:hunter2 }', 'must be text'],
  ['select: a[b', 'is not a path of fields'],
  ['every: 1h', 'needs a "url" or a "file"'],
])('%s is refused without its secret', async (key, cause) => {
  const errors = (await errorsOf(withList(['as: block', key]))).join('\n');
  expect(errors).toContain(cause);
  expect(errors).not.toContain('hunter2');
});

test.each([
  [['file: /a'], undefined, 'needs "as"'],
  [['as: block', 'file: /a'], '', 'a block list needs a firewall'],
  [['as: block', 'file: /a'], 'firewall: ipset\nproxies: [cloudflare]\n', 'not an address or a network'],
  [['as: block', 'file: /a'], 'firewall: ipset\nproxies: [0.0.0.0/0]\n', 'too wide'],
])('%j under %j is refused', async (keys, top, cause) => {
  expect(await errorsOf(withList(keys, top))).toEqual([expect.stringContaining(cause)]);
});
