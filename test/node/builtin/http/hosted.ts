import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { parseTarget } from '../../../../src/engine/match/network.ts';
import { httpPlugin } from '../../../../src/node/builtin/http/http.ts';
import { rangesOf } from '../../../../src/node/plugin-api/ranges.ts';
import { FakeClock } from '../../../support/fake-clock.ts';
import { recordingLog } from '../../../support/recording-log.ts';
import { scratchDirectory } from '../../../support/scratch.ts';
import { actionUse } from '../firewall/uses.ts';

export const HOUR = 3_600_000;
export const ranges = (...texts) => rangesOf(texts.flat().map(parseTarget));

/** The plugin on a socket, driven as the daemon does. Pass an earlier one's `world` for a restart. */
export async function hostedHttp({ world, options: more = {}, restored = true } = {}) {
  const { directory = scratchDirectory(), clock = new FakeClock(), ends = new Map() } = world ?? {};
  const options = { listen: join(directory, 'http.sock'), header: 'X-Forwarded-For', ...more };
  const log = recordingLog();
  const plugin = httpPlugin({ dataDirectory: directory, log, options: {} }, clock);
  onTestFinished(() => plugin.stop());
  const pair = (filter, extra = {}) => [
    actionUse('http', filter, { ...options, action: 'add' }, extra),
    actionUse('http', filter, { ...options, action: 'delete' }, { after: HOUR, ...extra }),
  ];
  const filters = { ssh: pair('ssh'), web: pair('web'), harsh: pair('harsh', { unprotected: ['ip'] }) };
  const act = (use, ip) => plugin.actions.http(use, { id: `${use.filter} ${ip}`, values: { ip }, time: clock.now() });
  const start = (names = Object.keys(filters)) =>
    plugin.start({
      actions: names.flatMap((name) => filters[name]),
      streams: [],
      firewalls: [{ type: 'http', options }],
    });
  plugin.keepBans({ alone: true });
  await start();
  plugin.banEnds((use, value) => ends.get(`${use.filter} ${value}`));
  for (const [filter, value] of [...ends.keys()].map((key) => key.split(' '))) act(filters[filter][0], value);
  if (restored) await plugin.bansRestored();
  const key = readFileSync(options.key_file ?? join(directory, 'key'), 'utf8').trim();

  const ask = (path, { headers = { 'x-api-key': key }, method = 'GET', body = undefined } = {}) =>
    new Promise((resolve, reject) => {
      request({ socketPath: options.listen, path, headers, method, agent: false }, async (response) => {
        resolve({ status: response.statusCode, headers: response.headers, text: (await response.toArray()).join('') });
      })
        .on('error', reject)
        .end(body);
    });
  return {
    world: { directory, clock, ends },
    plugin,
    clock,
    options,
    key,
    start,
    ask,
    ban(value, length = HOUR, filter = 'ssh') {
      const extended = ends.has(`${filter} ${value}`);
      ends.set(`${filter} ${value}`, clock.now() + length);
      if (extended) plugin.extended([value]);
      else act(filters[filter][0], value);
    },
    unban(value, filter = 'ssh') {
      ends.delete(`${filter} ${value}`);
      act(filters[filter][1], value);
    },
    check: async (header) => (await ask('/check', { headers: { 'x-forwarded-for': header } })).status,
    decisions: async (query = '') => JSON.parse((await ask(`/v1/decisions?${query}`)).text),
    poll: async (query = '', bouncer = 'one') =>
      JSON.parse(
        (await ask(`/v1/decisions/stream?${query}`, { headers: { 'x-api-key': key, 'user-agent': bouncer } })).text,
      ),
  };
}
