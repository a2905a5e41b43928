import { once } from 'node:events';
import { statSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { httpPlugin } from '../../../../src/node/builtin/http/http.ts';
import {
  HEADER_WARNING_MS,
  LISTEN_RETRY_MS,
  MAX_BODY_BYTES,
  MAX_HEADER_BYTES,
  MAX_WAIT_MS,
} from '../../../../src/node/builtin/http/limits.ts';
import { eventually } from '../../../support/reaction.ts';
import { scratchDirectory } from '../../../support/scratch.ts';
import { actionUse } from '../firewall/uses.ts';
import { HOUR, hostedHttp, ranges } from './hosted.ts';

const [A, B, PROXY] = ['203.0.113.5', '203.0.113.6', '198.51.100.7'];

test('the header is read from the right, past the proxies, and nothing else names the client', async () => {
  const { plugin, ban, check, ask } = await hostedHttp();
  plugin.proxies(ranges('198.51.100.0/24'));
  ban(A);
  ban('2001:db8::/64');
  const blocked = [A, `${B}, ${A}`, `x,${A} , ${PROXY}`, `${A}:443`, `::ffff:${A}`, '[2001:db8::9]:80', [B, A, PROXY]];
  const passed = [B, `${A}, ${B}`, `${A}, ${B}, ${PROXY}`, PROXY, '2001:db8:0:1::9'];
  expect(await Promise.all(blocked.map(check))).toEqual(blocked.map(() => 403));
  expect(await Promise.all(passed.map(check))).toEqual(passed.map(() => 204));
  expect(await ask(`/check?ip=${A}`, { headers: { 'x-forwarded-for': B, 'x-real-ip': A } })).toMatchObject({
    status: 204,
  });
  const crowd = Object.fromEntries(Array.from({ length: 3000 }, (_, index) => [`a${index}`, '1']));
  expect(await ask(`/check?ip=${B}`, { headers: { ...crowd, 'x-forwarded-for': A } })).toMatchObject({ status: 403 });
  expect(plugin.warnings()).toEqual([]);
});

test('a check that names no client passes, and status warns for a while', async () => {
  const { plugin, ban, check, ask, clock } = await hostedHttp();
  ban(A);
  expect(await ask('/check')).toMatchObject({ status: 204 });
  expect(plugin.warnings()).toEqual([expect.stringContaining('no header X-Forwarded-For')]);
  expect(await check(`${A}, unknown`)).toBe(204);
  expect(plugin.warnings()).toEqual([expect.stringContaining('ended in no address')]);
  clock.advance(HEADER_WARNING_MS + 1);
  expect(plugin.warnings()).toEqual([]);
});

test('the page gives the latest end, holds no text of the request, and is read again at a reload', async () => {
  const page = join(scratchDirectory(), 'page.html');
  writeFileSync(page, '<p><ip> until <until></p>');
  const { plugin, ban, ask } = await hostedHttp({ options: { page } });
  const pageFor = (header) => ask('/check', { headers: { 'x-forwarded-for': header } });
  ban(A);
  ban('203.0.113.0/29', 2 * HOUR, 'web');
  plugin.blockList('drop', ranges('2001:db8::/32'));
  expect(await pageFor(`<script>, ${A}`)).toMatchObject({
    text: `<p>${A} until 2030-01-01 02:00:00 UTC</p>`,
    headers: { 'cache-control': 'no-store', 'retry-after': '7200' },
  });
  writeFileSync(page, '<ip> bloquée: <until>');
  await plugin.bansRestored();
  expect((await pageFor('2001:DB8::1%eth0')).text).toBe('2001:db8::1 bloquée: further notice');
});

test('what is allowed passes inside a network and a list, unless the filter does not protect', async () => {
  const { plugin, ban, check } = await hostedHttp();
  ban('203.0.113.0/24');
  plugin.blockList('drop', ranges('198.51.100.0/24'));
  plugin.letThrough([ranges(A), ranges(PROXY)]);
  expect(await Promise.all([A, B, PROXY, '198.51.100.8'].map(check))).toEqual([204, 403, 204, 403]);
  ban(A, HOUR, 'harsh');
  expect(await check(A)).toBe(403);
});

test('nothing is answered before the bans are restored, and a reload leaves no gap', async () => {
  const { plugin, ban, unban, check, poll, clock, start } = await hostedHttp({ restored: false });
  const impatient = check(A);
  await eventually(() => expect(clock.pendingTimers).toBe(1));
  clock.advance(MAX_WAIT_MS);
  expect(await impatient).toBe(503);
  const patient = Promise.all([check(A), poll()]);
  await eventually(() => expect(clock.pendingTimers).toBe(2));
  for (const value of [A, B]) ban(value);
  ban(PROXY, HOUR, 'web');
  await plugin.bansRestored();
  expect(await patient).toMatchObject([403, { new: { length: 3 } }]);

  plugin.keepBans({ alone: true });
  await start(['ssh']);
  for (const value of [A, B]) unban(value);
  expect(await Promise.all([A, B, PROXY].map(check))).toEqual([403, 403, 403]);
  ban(A);
  await plugin.bansRestored();
  expect(await Promise.all([A, B, PROXY].map(check))).toEqual([403, 204, 204]);
});

test('all but the check needs the key, which is made for its owner alone', async () => {
  const { ask, key, world } = await hostedHttp();
  expect(statSync(join(world.directory, 'key')).mode & 0o777).toBe(0o600);
  const basic = (text) => ({ authorization: `Basic ${btoa(text)}` });
  for (const headers of [{}, { 'x-api-key': '' }, { 'x-api-key': `${key}0` }, basic(`${key}:`)]) {
    for (const path of ['/bans.txt', '/v1/decisions', '/v1/decisions/stream', `/checks?key=${key}`]) {
      expect(await ask(path, { headers })).toMatchObject({ status: 403, text: '{"message":"access forbidden"}' });
    }
  }
  expect(await ask('/bans.txt', { headers: basic(`anyone:${key}`) })).toMatchObject({ status: 200, text: '' });
  expect(await ask('/v1/usage-metrics', { method: 'POST', body: '{}' })).toMatchObject({ status: 201 });
  expect(await ask('/v1/decisions', { method: 'DELETE' })).toMatchObject({ status: 405 });
});

test('an empty key file and a missing page refuse the start', async () => {
  const file = join(scratchDirectory(), 'empty');
  writeFileSync(file, '\n');
  await expect(hostedHttp({ options: { key_file: file } })).rejects.toThrow('is empty');
  await expect(hostedHttp({ options: { page: `${file}.html` } })).rejects.toThrow('cannot read the page');
});

test('oversized headers and bodies are refused', async () => {
  const { options, check } = await hostedHttp();
  const answerTo = async (header) => {
    const socket = connect(options.listen).on('error', () => {});
    socket.write(`POST /check HTTP/1.1\r\n${header}\r\n\r\n`);
    return String((await once(socket, 'data'))[0]).split(' ')[1];
  };
  expect(await answerTo(`cookie: ${'x'.repeat(MAX_HEADER_BYTES)}`)).toBe('431');
  expect(await answerTo(`content-length: ${MAX_BODY_BYTES + 1}`)).toBe('413');
  expect(await check(A)).toBe(204);
});

test('plain checks and odd requests may follow one another on a connection, and are judged alike', async () => {
  const { options, ban } = await hostedHttp();
  ban(A);
  const request = (client, more = '') => `GET /check HTTP/1.1\r\nx-FORWARDED-for:\t${client} \r\n${more}\r\n`;
  /** Sends each text once so many answers have come, and resolves to all statuses when the server has closed. */
  const statuses = async (...steps) => {
    let received = '';
    const seen = () => (received.match(/(?<=HTTP\/1\.1 )\d+/g) ?? []).join(' ');
    const socket = connect(options.listen).on('data', (bytes) => {
      received += bytes;
    });
    const closed = once(socket, 'close');
    for (const [index, text] of steps.entries()) {
      await eventually(() => expect(seen().length).toBeGreaterThanOrEqual(4 * index - 1));
      socket.write(text);
    }
    await closed;
    return seen();
  };
  const last = request(A, 'Connection: close\r\n');
  const smuggled = request(B);
  expect(await statuses(request(A), request(B), last)).toBe('403 204 403');
  expect(await statuses(request(A).replace('1.1', '1.0'))).toBe('403');
  expect(await statuses(request(B), request(A) + request(B), last)).toBe('204 403 204 403');
  expect(await statuses(request(B) + last.slice(0, 30), last.slice(30))).toBe('204 403');
  expect(await statuses(request(B, `X-Forwarded-For: ${A}\r\n`), last)).toBe('403 403');
  expect(await statuses(request(A, `Content-Length: ${smuggled.length}\r\n`), smuggled + last)).toBe('403 403');
  expect(await statuses(request(B), request(B, 'Cookie: a\nb\r\n'))).toBe('204 400');
});

test('an address that is taken is a problem until it is free', async () => {
  const first = await hostedHttp();
  const second = await hostedHttp({ options: { listen: first.options.listen } });
  expect(second.plugin.problems()).toEqual([expect.stringContaining('EADDRINUSE')]);
  first.plugin.stop();
  second.clock.advance(LISTEN_RETRY_MS);
  await eventually(() => expect(second.plugin.problems()).toEqual([]));
  expect(await second.check(A)).toBe(204);
});

test.each([
  [[{}], 'needs the option listen'],
  [[{ listen: 'nowhere' }], 'neither host:port nor a path'],
  [[{ listen: '127.0.0.1:70000' }], 'neither host:port nor a path'],
  [[{ listen: '[::1]:1', header: 'X-Real-IP:' }], 'not the name of a header'],
  [[{ listen: '/run/a', header: 'A' }, { header: 'B' }], 'has header "B" here but "A" elsewhere'],
])('the options %j are refused', (all, message) => {
  const actions = all.map((options) => actionUse('http', 'ssh', options));
  expect(httpPlugin({}).check({ actions, streams: [] })).toMatchObject([{ message: expect.stringContaining(message) }]);
});
