import { describe, expect, test } from 'vitest';
import { SampledFormatWatch } from '../../../src/node/lines/format-watch.ts';
import { presets } from '../../../src/node/presets/presets.ts';
import { recordingScanner, regexFilter } from '../../engine/match/build.ts';
import { caddy, combined } from '../presets/access-lines.ts';
import { A, presetFilter } from '../presets/samples.ts';
import { forgeableServerLines, postgresql, unreadableServerLines } from '../presets/server-lines.ts';
import { driver, failure, headers, jsonFile, probe } from './framed.ts';

const names = Object.keys(presets);
const filters = new Map(names.map((name) => [name, presetFilter(name)]));

function watching(...watched) {
  const { scanner } = recordingScanner(watched.map((name) => filters.get(name)));
  /** Sends so many of the lines in turn, and gives the presets that have a warning then. */
  const send = (lines, count, { size = 100, source = '' } = {}) => {
    const all = Array.from({ length: count }, (_, index) => `${lines[index % lines.length]}\n`);
    for (let at = 0; at < count; at += size) scanner.scan(Buffer.from(all.slice(at, at + size).join('')), source);
    return scanner.formatWarnings.flatMap((warning) => warning?.preset ?? []);
  };
  return { scanner, send };
}

const nginxJson = JSON.stringify({ remote_addr: A, request: 'GET / HTTP/1.1', status: '200' });
const nginxError = `2026/12/21 10:00:00 [error] 1#1: *1 open() "/x" failed, client: ${A}, request: "GET /x HTTP/1.1"`;
const login = `imap-login: Login: user=<a>, method=PLAIN, rip=${A}, lip=192.0.2.1`;
const cron = `${headers.classic('CRON')}pam_unix(cron:session): session closed for user root`;

const unreadable = [
  ['sshd', `21.12.2026 10:00:00 | sshd | ${failure()}`],
  ['sshd-key-only', JSON.stringify({ program: 'sshd', msg: `Accepted publickey for a from ${A} port 1 ssh2` })],
  ['nginx-auth', nginxJson],

  ['http-probes', jsonFile(nginxJson)],
  [
    'http-probes',
    `${headers.classic('nginx')}[21/Dec/2026:10:00:00 +0000] 200 - GET https example.org "/" [Client ${A}]`,
  ],
  ['http-probes', driver(probe(), 'web')],
  ['caddy-auth', `2026/12/21 10:00:00.000\tINFO\thttp.log.access\thandled request\t{"request": {"method": "GET"}}`],
  [
    'apache-auth',
    `[Mon Dec 21 10:00:00 2026] [error] [pid 1] mod_auth_basic.c(1): [client ${A}:1] AH01618: user a not found`,
  ],
  ['postfix', `time=10:00:00 app=postfix/smtpd msg=connect from unknown[${A}]`],
  ['dovecot', `21.12.2026 10:00 ${login}`],
  ...['authelia', 'gitea', 'grafana', 'jellyfin'].map((preset) => [preset, nginxJson]),
  ['traefik-auth', `${headers.classic('traefik')}${combined('/', 200)} 1 "web@docker" "-" 0ms`],
  ['nginx-proxy-manager', `[21/Dec/2026:10:00:00 +0000] 200 "/" [Client ${A}] [Length 1]`],
  ['nextcloud', `[nextcloud][core][2] {"reqId":"a","remoteAddr":"${A}","app":"core"}`],
  ['keycloak', '2026-12-21 10:00:00,123 WARN  [org.keycloak.events] (executor-thread-1) type="LOGIN_ERROR"'],
  ['proxmox', `21.12.2026 10:00:00 | pvedaemon | authentication failure; rhost=${A} user=a`],
  ...unreadableServerLines,
];

const forgeable = [
  ['nginx-auth', nginxError],
  ['nginx-proxy-manager', nginxError],
  ['http-probes', `${headers.classic('traefik')}${combined('/', 200)} 1 "web@docker" "-" 0ms`],
  ...forgeableServerLines,
];

describe('a log in which a client can name any address', () => {
  test.each(forgeable)('draws a warning from %s at once, with the line: %s', (preset, line) => {
    const { scanner, send } = watching(preset);
    send([line], 1);
    expect(scanner.formatWarnings).toEqual([
      { preset, sample: line, advice: expect.stringMatching(/"/), forgeable: true },
    ]);
  });

  test('keeps its warning after lines that count, since those may be forged', () => {
    const { send } = watching('postgresql');
    send([postgresql('alice@shop')], 1);
    expect(send([postgresql(A)], 2000)).toEqual(['postgresql']);
  });

  test('is noticed by its first line, beside a busy log that is in order', () => {
    const { send } = watching('http-probes');
    expect(send([combined('/', 200)], 2000, { source: 'access.log' })).toEqual([]);
    expect(send([nginxError], 1, { source: 'error.log' })).toEqual(['http-probes']);
  });
});

describe('a log in a format that its preset cannot read', () => {
  test('is tested here for every preset', () => {
    expect(new Set(unreadable.map(([preset]) => preset))).toEqual(new Set(names));
  });

  test.each(unreadable)('draws a warning from %s, with the line: %s', (preset, line) => {
    const { scanner, send } = watching(preset);
    expect(send([line], 4, { size: 1 })).toEqual([]);
    expect(send([line], 1)).toEqual([preset]);
    expect(scanner.formatWarnings).toEqual([{ preset, sample: line, advice: expect.stringMatching(/"/) }]);
  });

  test("is noticed within 1,000 lines among other programs' lines", () => {
    expect(watching('sshd').send([...Array(99).fill(cron), unreadable[0][1]], 1000)).toEqual(['sshd']);
  });

  test.each([1, 100, 5000])(
    'is noticed within 1,000 lines of a change, and so is the cure, in blocks of %i',
    (size) => {
      const { send } = watching('http-probes');
      expect(send([combined('/', 200)], 5000, { size })).toEqual([]);
      expect(send([nginxJson], 1000, { size })).toEqual(['http-probes']);
      expect(send([combined('/', 200)], 1000, { size })).toEqual([]);
    },
  );

  test('is noticed in a container that has taken the place of a readable one', () => {
    const { send } = watching('http-probes');
    send([combined('/', 200)], 10, { source: 'old' });
    expect(send([nginxJson], 1000, { source: 'new' })).toEqual(['http-probes']);
  });

  test('is cleared at once by a match', () => {
    const { send } = watching('http-probes');
    expect([send([nginxJson], 10), send([probe()], 1)]).toEqual([['http-probes'], []]);
  });

  test("concerns no filter of the user's own regexes", () => {
    const { scanner } = recordingScanner([regexFilter('from <ip>'), filters.get('nginx-auth')]);
    scanner.scan(Buffer.from(`${nginxJson}\n`.repeat(10)));
    expect(scanner.formatWarnings.map(Boolean)).toEqual([false, true]);
  });
});

describe('no preset warns', () => {
  const bait = [
    ...[...unreadable, ...forgeable].map(([, line]) => line),
    `10:00:00 sshd[1]: ${failure()}`,
    'AH01618: ',
  ];
  const escaped = (text) => text.replace(/["\\\t]/g, '\\x22');
  test.each([
    ['an empty log', ['']],
    ["other programs' lines", [cron, 'Starting up', '{"level":"info","msg":"ready"}']],
    ['good requests', [combined('/', 200), jsonFile(combined('/', 200)), caddy('/', 200)]],
    [
      'good logins',
      [`${headers.BusyBox('sshd')}Accepted publickey for a from ${A} port 1 ssh2`, `Dec 21 10:00:00 ${login}`],
    ],
    [
      "nginx's error log through syslog, beside its access log",
      [nginxError, nginxError, combined('/x', 404)].map((line) => headers.classic('nginx') + line),
    ],
    ["a container's standard error", [jsonFile(nginxError, { stream: 'stderr' })]],
    [
      'bait in a request',
      bait.map((text) => combined(`/${escaped(text)}`, 400, { user: escaped(text), agent: escaped(text) })),
    ],
    ["bait in Caddy's logs", bait.map((text) => caddy(text, 502).replace('log.access', 'log.error'))],
    [
      'bait sent to sshd',
      bait.flatMap((text) =>
        ['', headers.classic('sshd')].map((header) => `${header}Bad protocol version identification '${text}'`),
      ),
    ],
    ['bait that another program logs', bait.map((text) => `${headers.classic('app')}user ${text}`)],
  ])('of %s', (_, lines) => {
    for (const size of [1, 100]) expect(watching(...names).send(lines, 1200, { size })).toEqual([]);
  });

  test("of another container's requests, beside a log that is readable", () => {
    const { send } = watching('http-probes');
    send(['Listening'], 1, { source: 'app' });
    send([combined('/', 200)], 1, { source: 'web' });
    expect(send(['10:00:00 GET /x 200'], 5000, { source: 'app' })).toEqual([]);
  });
});

test.each([
  ['readable', 'readable'],
  ['unreadable', { preset: 'p', advice: '' }],
  ['of another program', undefined],
])('few lines are examined in a long log that is %s', (_, sign) => {
  let examined = 0;
  const watch = new SampledFormatWatch(() => (examined++ >= 0 ? sign : undefined));
  const block = Buffer.from(`${combined('/', 200)}\n`.repeat(1000));
  for (let count = 0; count < 500; count++) watch.look(block, '');
  expect(examined).toBeGreaterThan(1000);
  expect(examined).toBeLessThan(500_000 / 100);
});
