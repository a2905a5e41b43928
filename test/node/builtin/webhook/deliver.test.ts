import { expect, test, vi } from 'vitest';
import { deliver } from '../../../../src/node/builtin/webhook/deliver.ts';
import { limits } from '../../../../src/node/builtin/webhook/limits.ts';
import { FakeClock } from '../../../support/fake-clock.ts';
import { SECRET, webhookService } from '../../../support/webhook-services.ts';
import { batchOf, NOW, notice } from './notices.ts';

const FORMATS = ['json', 'slack', 'discord', 'ntfy'];
const HOSTILE = '@everyone <!channel> <@123> <@&456> `*[x](https://example.org)';

function send({ url }, format, { batch = batchOf(notice()), headers = {}, clock = new FakeClock() } = {}) {
  return deliver(batch, { url, format, headers }, clock, new AbortController().signal);
}

test.each(FORMATS)('%s takes the largest summary whole, and nobody is mentioned', async (format) => {
  const service = await webhookService(format);
  const values = { ip: '203.0.113.5', user: HOSTILE + '&😀'.repeat(60) };
  const batch = batchOf(...Array.from({ length: limits.waiting }, () => notice({ values })));
  expect(await send(service, format, { batch })).toMatchObject({ kind: 'sent', wait: 0 });
  expect(service.messages).toMatchObject([{ text: expect.stringMatching(/^1000 bans .* history\.$/s), mentions: [] }]);
});

test.each([
  ['slack', '<!here> <user>', ['<!here>']],
  ['discord', '<@&7> <user>', ['<@&7>']],
  ['discord', '@here <@8> <user>', ['@here', '<@8>']],
])("on %s, only the administrator's own %s mentions anyone", async (format, text, mentions) => {
  const service = await webhookService(format);
  await send(service, format, { batch: batchOf(notice({ text, values: { user: HOSTILE } })) });
  expect(service.messages).toMatchObject([{ mentions }]);
});

test('json has the values as they are, and the headers', async () => {
  const service = await webhookService('json');
  const batch = batchOf(notice({ values: { user: HOSTILE } }));
  await send(service, 'json', { batch, headers: { authorization: `Bearer ${SECRET}` } });
  const [{ headers, body }] = service.messages;
  expect(headers.authorization).toBe(`Bearer ${SECRET}`);
  const times = { time: '2030-01-01T00:00:00.000Z', until: '2030-01-01T02:00:00.000Z' };
  expect(JSON.parse(body)).toEqual({
    ...{ text: `Banned user ${HOSTILE} for 2h by ssh.login on web1`, node: 'web1', count: 1, dropped: 0 },
    events: [{ ...times, event: 'ban', values: { user: HOSTILE }, filter: 'ssh.login', origin: 'web1' }],
  });
});

test('ntfy gets a title unless a header gives one, and escaped values if a header asks for Markdown', async () => {
  const service = await webhookService('ntfy');
  const batch = batchOf(notice({ text: '<user>', values: { user: '*a*' } }));
  await send(service, 'ntfy', { batch });
  await send(service, 'ntfy', { batch, headers: { 'x-title': 'Bans', markdown: 'yes' } });
  expect(service.messages.map(({ headers, text }) => [headers.title, text])).toEqual([
    ['reaction on web1', '*a*'],
    [undefined, '`＊a＊`'],
  ]);
});

test.each([
  ['slack', { status: 429, headers: { 'retry-after': '30' } }, 'failed', 30_000],
  ['json', { status: 503, headers: { 'retry-after': new Date(NOW + 90_000).toUTCString() } }, 'failed', 90_000],
  ['json', { status: 429, headers: { 'retry-after': '99999999999' } }, 'failed', limits.longestRetryAfter],
  ['discord', { status: 429, body: '{"retry_after":1.5}' }, 'failed', 1500],
  ['discord', { status: 200, headers: { 'x-ratelimit-remaining': 0, 'x-ratelimit-reset-after': 2.5 } }, 'sent', 2500],
  ['discord', { status: 200, headers: { 'x-ratelimit-remaining': 4, 'x-ratelimit-reset-after': 2.5 } }, 'sent', 0],
  ['ntfy', { status: 429, body: '{"code":42908}' }, 'failed', 0],
  ['discord', { status: 404 }, 'gone', 0],
  ['slack', { status: 410, body: SECRET }, 'refused', 0],
  ['slack', { status: 400 }, 'unreadable', 0],
])('the answer of %s, %j, is %s with a wait of %d ms', async (format, answer, kind, wait) => {
  const service = Object.assign(await webhookService(format), { answer });
  expect(await send(service, format)).toEqual({ kind, wait, error: expect.not.stringContaining(SECRET) });
});

test.each([301, 302, 303, 307, 308])('a redirect by %d is not followed', async (status) => {
  const [service, elsewhere] = [await webhookService('json'), await webhookService('json')];
  service.answer = { status, headers: { location: elsewhere.url } };
  expect(await send(service, 'json')).toMatchObject({ kind: 'refused', error: expect.stringContaining('redirects') });
  expect(elsewhere.requests).toEqual([]);
});

test('a server that is silent, plain or down gives an error with no part of the URL', async () => {
  const service = Object.assign(await webhookService('json'), { answer: 'never' });
  const clock = new FakeClock();
  const silent = send(service, 'json', { clock });
  await vi.waitFor(() => expect(service.requests).toHaveLength(1), 30_000);
  clock.advance(limits.requestTime);
  expect((await silent).error).toBe('no whole reply came in 15s');
  vi.stubEnv('no_proxy', '*');
  expect((await send({ url: service.url.replace('http', 'https') }, 'json')).error).toBe(
    'the server does not speak TLS',
  );
  vi.unstubAllEnvs();
  service.close();
  expect((await send(service, 'json')).error).toBe('the connection was refused');
});
