import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { limits } from '../../../src/node/web/limits.ts';
import { readListenAddress } from '../../../src/node/web/listen-address.ts';
import { serveSite } from '../../../src/node/web/server.ts';
import { tunnelCommand } from '../../../src/node/web/tunnel.ts';
import { post, send } from '../../support/web.ts';

async function site(answer = async (body) => body) {
  const echo = vi.fn(answer);
  const assets = new Map(['/', '/page.js'].map((path) => [path, { type: 'text/plain', body: 'the page' }]));
  const served = await serveSite({ host: '127.0.0.1', port: 0 }, { assets, calls: new Map([['/api/echo', echo]]) });
  onTestFinished(() => served.server.close().closeAllConnections());
  const { origin, pathname } = new URL(served.url);
  return { ...served, echo, origin, secret: pathname.slice(1, -1), api: `${served.url}api/echo` };
}

test('nothing is served without the whole secret, and a refusal does not tell it', async () => {
  const { url, origin, secret, echo } = await site();
  expect(await send(url)).toMatchObject({ status: 200, text: 'the page' });
  const other = (await site()).secret;
  const paths = [
    '',
    'page.js',
    'api/echo',
    `?${secret}`,
    `${secret.slice(0, -1)}/`,
    `${secret}a/`,
    `${other}/api/echo`,
  ];
  for (const path of paths) {
    for (const reply of [await send(`${origin}/${path}`), await post(`${origin}/${path}`)]) {
      expect([path, reply.status]).toEqual([path, 403]);
      expect(JSON.stringify(reply)).not.toContain(secret);
    }
  }
  expect(echo).not.toHaveBeenCalled();
});

test('the page sets no cookie, sends no Referer, and allows nothing inline or from elsewhere', async () => {
  const { headers } = await send((await site()).url);
  expect(headers).toMatchObject({ 'referrer-policy': 'no-referrer', 'cache-control': 'no-store' });
  expect(headers['set-cookie']).toBeUndefined();
  expect(headers['content-security-policy']).toMatch(/^default-src 'none';.* frame-ancestors 'none'/);
  expect(headers['content-security-policy']).not.toMatch(/unsafe|\*|data:|http/);
});

test.each(['127.0.0.1:8000', 'localhost:8000', '[::1]:8000', 'localhost'])('a tunnel may end at %s', async (host) => {
  const reply = await post((await site()).api, [1], {
    host,
    origin: `http://${host}`,
    'sec-fetch-site': 'same-origin',
  });
  expect([reply.status, reply.text]).toEqual([200, '{"answer":[1]}']);
});

test.each([
  { host: 'example.org' },
  { host: '127.0.0.1.example.org:80' },
  { host: 'localhost.example.org' },
  { origin: 'http://example.org' },
  { origin: 'null' },
  { origin: 'http://127.0.0.1:1' },
  { 'sec-fetch-site': 'same-site' },
  { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' },
])('a request with %o is refused, though it has the secret', async (headers) => {
  const { api, echo } = await site();
  expect((await post(api, {}, headers)).status).toBe(403);
  expect(echo).not.toHaveBeenCalled();
});

test('a link from another site opens the page, also without its last slash, but a frame does not', async () => {
  const { url, secret } = await site();
  const as = (dest) => ({ headers: { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': dest } });
  expect((await send(url, as('document'))).status).toBe(200);
  expect((await send(url.slice(0, -1), as('document'))).headers.location).toBe(`/${secret}/`);
  expect((await send(url, as('iframe'))).status).toBe(403);
});

test('a call must be a POST of JSON within the limit, to a known path', async () => {
  const { api, url, origin, secret, echo } = await site();
  const replies = [
    await send(api),
    await post(api, {}, { 'content-type': 'text/plain' }),
    await post(api, 'x'.repeat(limits.bodyBytes)),
    await post(api, {}, { 'transfer-encoding': 'chunked' }),
    await post(`${url}api/constructor`),
    await send(origin, { path: `/${secret}/../reaction.js` }),
  ];
  expect(replies.map(({ status }) => status)).toEqual([405, 415, 413, 413, 404, 404]);
  const broken = await send(api, { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{' });
  expect(JSON.parse(broken.text).error).toMatch(/JSON/);
  expect(echo).not.toHaveBeenCalled();
});

test('only so many requests wait for the daemon', async () => {
  let release = () => {};
  const held = new Promise((resolve) => {
    release = resolve;
  });
  const { api, echo } = await site(() => held);
  const waiting = Array.from({ length: limits.waiting }, () => post(api));
  await vi.waitFor(() => expect(echo).toHaveBeenCalledTimes(limits.waiting), 30_000);
  expect((await post(api)).status).toBe(503);
  release(null);
  await Promise.all(waiting);
  expect((await post(api)).status).toBe(200);
});

test('idle connections without the secret cannot keep the administrator out', async () => {
  const { url, address, server } = await site();
  for (let count = 0; count < limits.connections + 10; count++) {
    connect(address).on('error', () => {});
    await once(server, 'connection');
  }
  expect((await send(url)).status).toBe(200);
});

test('a port that is taken is named', async () => {
  const { address } = await site();
  await expect(serveSite(address, {})).rejects.toThrow(`cannot listen on 127.0.0.1:${address.port}`);
});

test('--listen takes loopback alone', () => {
  expect(['127.0.0.1:0', '[::1]:81', 'localhost:82', ':83', '84', '127.0.0.2:85'].map(readListenAddress)).toEqual([
    { host: '127.0.0.1', port: 0 },
    { host: '::1', port: 81 },
    { host: '127.0.0.1', port: 82 },
    { host: '127.0.0.1', port: 83 },
    { host: '127.0.0.1', port: 84 },
    { host: '127.0.0.2', port: 85 },
  ]);
  for (const text of ['0.0.0.0:80', '[::]:80', '203.0.113.5:80', '127.example.org:80'])
    expect(() => readListenAddress(text)).toThrow('is not on loopback');
  for (const text of ['127.0.0.1', '127.0.0.1:65536', '']) expect(() => readListenAddress(text)).toThrow('host:port');
});

test('the tunnel goes the way that the SSH session came', () => {
  const [here, who] = [
    { host: '127.0.0.1', port: 4000 },
    { user: 'alice', hostname: 'web1' },
  ];
  expect(tunnelCommand(here, who)).toBe('ssh -N -L 4000:127.0.0.1:4000 alice@web1');
  expect(tunnelCommand({ host: '::1', port: 4000 }, { ...who, connection: '203.0.113.5 5 198.51.100.1 2222' })).toBe(
    "ssh -N -L '[::1]:4000:[::1]:4000' -p 2222 alice@198.51.100.1",
  );
});
