import fc from 'fast-check';
import { expect, test } from 'vitest';
import { presets } from '../../../src/node/presets/presets.ts';
import { seeded } from '../../engine/match/arbitraries.ts';
import { recordingScanner } from '../../engine/match/build.ts';
import { caddy, combined } from '../presets/access-lines.ts';
import {
  keycloak,
  keycloakEvent,
  nextcloud,
  posts,
  proxmox,
  proxyManager,
  traefikRefusal,
} from '../presets/app-lines.ts';
import { A, presetFilter, V } from '../presets/samples.ts';
import { serverMessages, serverOffences } from '../presets/server-lines.ts';
import { cri, driver, failure, headers, journalJson, jsonFile, probe, wrappers } from './framed.ts';

// The client A writes what it likes wherever a server logs its text. Whatever the framing, and wherever a runtime cuts
// the line, no preset may blame V.

const hex = (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`;
const asNginx = (text) => text.replace(/["\\]|[^ -~]/g, hex);
const asApache = (text) => text.replace(/["\\]/g, '\\$&').replace(/[^ -~]/g, hex);
const apacheError = (ip, user) =>
  `[Mon Dec 21 10:00:00.778906 2026] [auth_basic:error] [pid 327] [client ${ip}:57834] AH01618: user ${user} not found: /`;
const dovecot = (ip, user, what = 'Disconnected (auth failed, 1 attempts in 2 secs)') =>
  `imap-login: ${what}: user=<${user}>, method=PLAIN, rip=${ip}, lip=198.51.100.1, session=<a4Ke>`;
const sasl = (ip, user) =>
  `warning: unknown[${ip}]: SASL PLAIN authentication failed: (reason unavailable), sasl_username=${user}`;
const caddyRefusal = (ip, text) =>
  caddy('/.env', 401, { peer: { remote_ip: ip }, headers: { Authorization: [], Referer: [text] } });

/** Each program's lines, for a client's text. Those that do not escape it get it with its quotes and colour codes. */
const messages = [
  ['sshd', (text) => failure(A, `invalid user ${text}`)],
  ['sshd', (text) => `Invalid user ${text} from ${A} port 1`],
  ['sshd', (text) => `Bad protocol version identification '${text}' from ${A} port 1`],
  ['sshd', (text) => `Received disconnect from ${A} port 1:11: ${text} [preauth]`],
  ['nginx', (text) => combined('/', 401, { user: asNginx(text) })],
  ['nginx', (text) => combined('/.env', 404, { agent: asNginx(text) })],
  ['nginx', (text) => combined(`/${asNginx(text)}`, 400)],
  // The Host header has no spaces, but it comes first.
  ['nginx', (text) => `${asNginx(text.split(' ')[0]) || 'x'} ${combined('/', 401, { user: asNginx(text) })}`],
  ['httpd', (text) => combined('/', 401, { user: asApache(text), referrer: asApache(text) })],
  ['httpd', (text) => apacheError(A, asApache(text))],
  ['caddy', (text) => caddyRefusal(A, text)],
  ['dovecot', (text) => dovecot(A, text)],
  ['dovecot', (text) => `Dec 21 10:00:00 ${dovecot(A, text, 'Info: Login')}`],
  ['dovecot', (text) => `2026-12-21 10:00:00 auth: Info: passwd(${text},${A}): unknown user`],
  ['postfix/smtpd', (text) => sasl(A, text)],
  ['postfix/smtpd', (text) => `warning: non-SMTP command from unknown[${A}]: ${text}`],
  ['traefik', (text) => traefikRefusal(text, { host: text })],
  ['nginx', (text) => proxyManager(`/.env?${asNginx(text)}`, 404, { agent: asNginx(text) })],
  ['nginx', (text) => posts(`/login?${asNginx(text)}`, 401)[0]],
  ['Nextcloud', (text) => nextcloud(`Login failed: ${text} (Remote IP: ${A})`, { url: text, agent: text })],
  ['keycloak', (text) => keycloak(keycloakEvent({ error: 'user_not_found', user: text }))],
  ['keycloak', (text) => keycloak(keycloakEvent({ error: 'client_not_found', client: text }))],
  ['pvedaemon', (text) => proxmox(A, text)],
  ...serverMessages,
  ['app', (text) => `GET ${text}`],
];

const offences = [
  ['sshd', failure(V)],
  ['nginx', probe(V)],
  ['nginx', combined('/', 401, { ip: V, user: 'a' })],
  ['httpd', apacheError(V, 'a')],
  ['caddy', caddyRefusal(V, 'a')],
  ['dovecot', dovecot(V, 'a')],
  ['postfix/smtpd', sasl(V, 'a')],
  ['traefik', traefikRefusal('a', { peer: `${V}:1` })],
  ['nginx', proxyManager('/.env', 404, { ip: V })],
  ['nginx', posts('/login', 401)[0].replace(A, V)],
  ['Nextcloud', nextcloud('Login failed: a', { ip: V })],
  ['keycloak', keycloak(keycloakEvent({ error: 'user_not_found', ip: V }))],
  ['pvedaemon', proxmox(V)],
  ...serverOffences,
];

/** Their messages count only under their tag. */
const TAGGED = ['pvedaemon', 'proftpd', 'mysql-server_auditing'];

const one = (values) => fc.constantFrom(...values);
const header = fc.oneof(
  fc.constant(() => ''),
  one(Object.values(headers)),
  fc.constant((name) => `${name}: `),
);
const wrapper = fc.oneof(
  fc.constant((line) => line),
  one(Object.values(wrappers)),
  one(Object.values(wrappers)),
);

/** A line that would blame V if it stood alone. */
const forgery = fc
  .tuple(one(offences), header, wrapper, fc.boolean())
  .map(([[name, message], head, wrap, folds]) =>
    wrap(head(name) + (folds ? `message repeated 2 times: [ ${message}]` : message)),
  );

const glue = one([
  '',
  ' ',
  '| ',
  ': ',
  '] ',
  '\r',
  '\x1b[0m',
  '\x1b[',
  '#033[m',
  '\\n","stream":"stdout"}',
  '"}',
  '\\',
  '- - ',
  '>, ',
  '\ufeff',
]);

/** The forgery may lack its first words, so that the server's own could stand in for them. */
const clientText = fc
  .tuple(glue, forgery, fc.oneof(fc.constant(0), fc.nat(4)), glue)
  .map(([before, line, skipped, after]) => ({ before, forged: line.split(' ').slice(skipped).join(' '), after }));

const matchers = Object.keys(presets).map((name) => presetFilter(name));

/** Whom the presets blame for some lines, which come in blocks of the given size. `matchLine` must agree. */
function blamed({ scanner, events }, lines, size) {
  events.length = 0;
  for (let at = 0; at < lines.length; at += size)
    scanner.scan(Buffer.from(`${lines.slice(at, at + size).join('\n')}\n`));
  const found = lines.flatMap((line) => matchers.flatMap((matcher) => matcher.matchLine(line).match ?? []));
  expect(events.map(({ match }) => match)).toEqual(found);
  return found.map(({ values }) => values[0]);
}

test('every forgery would count if it were a line', () => {
  const scanning = recordingScanner(matchers);
  const plain = fc
    .tuple(one(offences), header, wrapper)
    .filter(([[name], head]) => head(name) !== '' || !TAGGED.includes(name))
    .map(([[name, message], head, wrap]) => wrap(head(name) + message));
  fc.assert(
    fc.property(plain, (line) => void expect(blamed(scanning, [line], 1)).toContain(V)),
    seeded(600),
  );
});

test("a client's text never poses as a framing", () => {
  const scanning = recordingScanner(matchers);
  let counted = 0;
  const property = fc.property(
    one(messages),
    clientText,
    header,
    wrapper,
    ([name, message], { before, forged, after }, head, wrap) => {
      // Nothing can speak for a program that no preset knows, when it logs without a tag.
      fc.pre(name !== 'app' || head(name) !== '');
      const found = blamed(scanning, [wrap(head(name) + message(before + forged + after))], 1);
      expect(found).not.toContain(V);
      counted += found.length;
    },
  );
  fc.assert(property, seeded(4000));
  expect(counted).toBeGreaterThan(2000);
});

test.each(['User', 'Invalid user'])('no framing takes sshd\'s "%s" for its own first words', (start) => {
  const scanning = recordingScanner(matchers);
  const message = `Protocol major versions differ for ${V}: `;
  const framed = [
    ...Object.values(headers).map((head) => head('sshd') + message),
    ...Object.values(wrappers).map((wrap) => wrap(message)),
  ];
  const tails = framed.flatMap((line) => [1, 2, 3, 4].map((words) => line.split(/ +/).slice(words).join(' ')));
  const forged = [...tails, `nginx: ${probe(V)}`];
  const lines = Object.values(wrappers).flatMap((wrap) =>
    forged.flatMap((text) => [`${start} ${text}`, wrap(`${start} ${text}`)]),
  );
  expect(blamed(scanning, lines, 100)).toEqual([]);
});

const inRecords = (wrap) => (parts, stray) =>
  parts.flatMap((part, index) => [
    wrap(part, { partial: index < parts.length - 1 }),
    ...(stray ? [wrap('notice', { stream: 'stderr' })] : []),
  ]);

const ERROR_LINE = '2026/12/21 10:00:00 [error] 1#1: *1 open() "/x" failed';
const inMessages = (write) => (parts, stray) =>
  parts.flatMap((part, index) => [write(part), ...(stray && index < parts.length - 1 ? [write(ERROR_LINE)] : [])]);

const cutters = [
  ...[jsonFile, cri, journalJson].map(inRecords),
  inMessages(driver),
  // Through rsyslog, through BusyBox, and through journald's syslog socket, which trims.
  inMessages((part) => driver(part.slice(0, 8057))),
  inMessages((part) => headers.BusyBox('29fca5c2ded2') + part.slice(0, 984)),
  inMessages((part) => driver(part.trim())),
];

test('neither the head nor the tail of a line that was cut poses as a line', () => {
  const scanning = recordingScanner(matchers);
  let counted = 0;
  const cases = [one(messages), clientText, one(cutters), one([1, 2]), fc.boolean(), fc.boolean(), one([1, 2, 9])];
  const property = fc.property(...cases, ([name, message], { forged }, cutter, cuts, endsHead, stray, size) => {
    fc.pre(name !== 'app');
    // The padding puts the cut just before the forgery, or just after it.
    const mark = message(`x x${forged}~~`).indexOf(endsHead ? '~~' : 'x x') + (endsHead ? 0 : 3);
    const line = message(`x ${'x'.repeat(cuts * 16_384 - mark + 1)}${forged}${endsHead ? '~~' : ''}`);
    const bytes = Buffer.from(line);
    const parts = Array.from({ length: Math.ceil(bytes.length / 16_384) }, (_, at) =>
      bytes.toString('utf8', at * 16_384, (at + 1) * 16_384),
    );
    const found = blamed(scanning, cutter(parts, stray), size);
    expect(found).not.toContain(V);
    counted += found.length;
  });
  fc.assert(property, seeded(350));
  expect(counted).toBeGreaterThan(70);
});
