import { describe, expect, test } from 'vitest';
import { Line } from '../../../src/engine/match/line.ts';
import { LineFrameReader } from '../../../src/node/lines/frame-reader.ts';
import { signOf } from '../../../src/node/presets/format-signs.ts';
import { caddy } from './access-lines.ts';
import { A, A6, offences, samples, V } from './samples.ts';
import * as line from './server-lines.ts';

const { TIME } = line;

function sign(preset, text) {
  const bytes = Buffer.from(text);
  const reader = new LineFrameReader();
  reader.start(bytes, '');
  return signOf(preset, reader.read(new Line().moveTo(bytes, 0, bytes.length)));
}

describe('Exim 4.96', () => {
  const refusal = `[${V}]: 535 Incorrect authentication data (set_id=`;
  samples(
    'exim',
    ['exim[1]'],
    [
      ['a wrong password', [A, A6], line.exim(A), line.exim(A6)],
      ['a victim as the HELO name', [A], line.exim(A, 'alice', `[${V}]`)],
      ['a refusal in the HELO name', [], line.exim(A, 'alice', `x) ${refusal}`)],
      ['a refusal in the user name', [], line.exim(A, `x) ${refusal}`)],
      ['relaying', [A6], line.eximRelay(A6)],
      ['relaying, with a victim in the HELO name', [], line.eximRelay(A, 'b@example.net', `x) [${V}] F=<`)],
      ['a lost connection', [], `${TIME} unexpected disconnection while reading SMTP command from (a) [${A}] D=0s`],
      [
        'written: more fields',
        [A],
        `${TIME}.123 +0100 [9] login authenticator failed for a.example (b) [${A}]:4711 I=[198.51.100.1]:587: 535 Incorrect authentication data`,
      ],
      [
        'written: an outage',
        [],
        line.exim(A).replace('535 Incorrect authentication data', '435 Unable to authenticate at present'),
      ],
    ],
  );
});

describe('vsftpd 3.0.3', () => {
  samples(
    'vsftpd',
    ['vsftpd[1]'],
    [
      ['a wrong password', [A, A6], line.vsftpd(`::ffff:${A}`), line.vsftpd(A6)],
      ['a good login', [], line.vsftpd(A, 'alice', 'OK LOGIN')],
      ['a victim in the user name', [], line.vsftpd(A, `x] FAIL LOGIN: Client "${V}"`)],
      ['a victim in a command', [], `${line.vsftpd(A, 'x', 'FTP command')}, "] FAIL LOGIN: Client "${V}"`],
      ['written: through syslog', [A], `[alice] FAIL LOGIN: Client "${A}"`],
    ],
  );
});

describe('Pure-FTPd 1.0.50', () => {
  samples(
    'pure-ftpd-no-dns',
    ['pure-ftpd'],
    [
      ['a wrong password', [A, A6], line.pureFtpd(A), line.pureFtpd(A6)],
      ['a victim in the user name', [A], line.pureFtpd(A, line.pureFtpd(V))],
      ['a good login', [], `(?@${A}) [INFO] alice is now logged in`],
      ['written: a name that starts as an address', [], line.pureFtpd(`${V}.example`)],
    ],
  );
});

describe('Dropbear 2022.83', () => {
  const exit = (ip, why) => `Exit before auth from <${ip}:60720>: ${why}`;
  const unknown = exit(A6, "Max auth tries reached - user 'is invalid'");
  samples(
    'dropbear',
    ['dropbear[1]'],
    [
      ['a wrong password', [A], line.dropbear(A), exit(A, "(user 'alice', 1 fails): Exited normally")],
      ['on standard error', [A6], `[73] Jan 02 03:04:05 ${line.dropbear(A6)}`],
      ['a port that could be a part of the address', [A6], line.dropbear(A6).replace('55222', '22')],
      ['an unknown user', [A6], 'Login attempt for nonexistent user', unknown],
      [
        'written: an unknown user, with the address',
        [A6],
        `Login attempt for nonexistent user from ${A6}:60720`,
        unknown,
      ],
      ['a good login', [], `Password auth succeeded for 'alice' from ${A}:52828`],
    ],
  );
});

describe('OpenVPN 2.6', () => {
  const peer = `${A}:48266`;
  const addresses = [A6, '2001:db8::1:5', '2001:db8::5:1194', '2001:db8:1:2:3:4:5:6'];
  const timedOut = 'TLS Error: TLS handshake failed';
  samples(
    'openvpn',
    ['openvpn[1]', 'ovpn-office[1]'],
    [
      [
        'a wrong password',
        [A],
        line.openvpn(peer),
        line.openvpn(peer, "SENT CONTROL [client]: 'AUTH_FAILED' (status=1)"),
      ],
      ['IPv6, which has no port', addresses, ...addresses.map((address) => line.openvpn(address))],
      [
        'an unknown certificate',
        [A],
        ...[
          'VERIFY ERROR: depth=0, error=self-signed certificate: CN=stranger',
          'OpenSSL: error:0A000086:SSL routines::certificate verify failed:',
          timedOut,
        ].map((what) => line.openvpn(peer, what)),
      ],
      ['what a forged packet can cause', [], line.openvpn(peer, timedOut)],
      ['a good login', [], line.openvpn(peer, "TLS: Username/Password authentication succeeded for username 'alice' ")],
      ['written: a victim as the common name', [], line.openvpn(`${V}/${peer}`)],
    ],
  );
});

describe('PostgreSQL 15', () => {
  samples(
    'postgresql',
    ['postgres[1]'],
    [
      ['a wrong password', [A, A6], line.postgresql(A), line.postgresql(A6)],
      ['in JSON', [A, A6], line.postgresqlJson(A), line.postgresqlJson(A6)],
      [
        'a victim in the user name',
        [A, A],
        line.postgresql(A, line.postgresql(V)),
        line.postgresqlJson(A, `","pid":1,"remote_host":"${V}`),
      ],
      ['the further line of a statement', [], `\t${line.postgresql(V)}`],
      ["a victim as the user, in Debian's prefix", [], line.postgresql(`${V}@shop`)],
      ['written: no entry in pg_hba.conf', [], line.postgresqlJson(A, 'alice', '28000')],
      ['written: with the port', [A], line.postgresql(`${A}(58704)`)],
      ["written: only the first of syslog's parts", [A], `[5-1] ${line.postgresql(A)}`, `[5-2] ${line.postgresql(V)}`],
    ],
  );
});

describe('HAProxy 2.6', () => {
  samples(
    'haproxy-auth',
    ['haproxy[1]'],
    [
      ['a wrong password', [A, A6], line.haproxy(`::ffff:${A}`), line.haproxy(A6, '{curl/7.88.1|auth=Basic} ')],
      ['a challenge, then a good login', [], line.haproxy(A, '{auth=} '), line.haproxy(A, '{auth=Basic} ', 200)],
      ['a bearer token', [], line.haproxy(A, '{auth=Bearer} ')],
      ['without the capture', [], line.haproxy(A, '')],
    ],
  );
});

describe('Roundcube 1.6', () => {
  samples(
    'roundcube',
    ['nginx'],
    [
      ['a wrong password', [A, A6], line.post(A, '/?_task=login', 401), line.post(A6, '/mail/?_task=login', 401)],
      ['a good login', [], line.post(A, '/?_task=login', 302)],
      ['another request', [], line.post(A, '/api?_task=logins', 401)],
    ],
  );
});

describe('WordPress 6.1', () => {
  const page = 'https://example.org/wp-login.php';
  samples(
    'wordpress',
    ['nginx'],
    [
      [
        'a wrong password',
        [A, A6],
        line.post(A, '/wp-login.php', 200),
        line.post(A6, '/blog/wp-login.php', 200, `${page}?reauth=1`),
      ],
      ['with a query', [A], line.post(A, '/wp-login.php?a=b&action=login', 200)],
      ['a good login', [], line.post(A, '/wp-login.php', 302)],
      [
        'a good login after a session has expired',
        [],
        line.post(A, '/wp-login.php', 200, `${page}?interim-login=1&wp_lang=en_US`),
      ],
      ['a lost password', [], line.post(A, '/wp-login.php?action=lostpassword', 200)],
      ['XML-RPC, which answers 200 to everything', [], line.post(A, '/xmlrpc.php', 200)],
    ],
  );
});

describe.each([
  [
    'proftpd',
    'proftpd[60]',
    [
      ['a wrong password', [A, A6], line.proftpd(A), line.proftpd(A6)],
      ['a victim in the user name', [A], line.proftpdUnknown(A, line.proftpd(V))],
      [
        'a name that is too long to be tried',
        [],
        line.proftpd(A, `USER ${'x'.repeat(400)} (Login failed): maximum USER length exceeded`),
      ],
      ['a good login', [], line.proftpd(A, 'USER alice: Login successful.')],
    ],
  ],
  [
    'mariadb',
    'mysql-server_auditing',
    [
      ['a wrong password', [A6], line.mariadb(A6), line.mariadb(A6, 'alice', 'DISCONNECT,,,0')],
      ['an account without passwords', [A], line.mariadb(A, 'root', 'FAILED_CONNECT,,,1698')],
      ['a victim in the user name', [], line.mariadb(A, `x,${V},1,0,FAILED_CONNECT,,,1045`)],
      ['the right password, for a database of others', [], line.mariadb(A, 'alice', 'FAILED_CONNECT,,,1044')],
      ['a good login', [], line.mariadb(A, 'alice', 'CONNECT,blog,,0')],
    ],
  ],
])('%s counts only through syslog', (preset, tag, cases) => {
  test.for(cases)('%s', ([, expected, ...messages]) => {
    const under = (prefix) => messages.map((message) => prefix + message);
    for (const pasted of [false, true]) {
      expect(offences(preset, under(`Jan  2 03:04:05 server ${tag}: `), pasted)).toEqual(expected);
      expect(offences(preset, [...messages, ...under('Jan  2 03:04:05 server mariadbd[7]: ')], pasted)).toEqual([]);
    }
  });
});

test.each([
  ['exim', `${TIME} Start queue run: pid=7`],
  ['vsftpd', line.vsftpd(A, 'alice', 'OK LOGIN')],
  ['proftpd', `proftpd[1]: ${line.proftpd(A, 'USER alice: Login successful.')}`],
  ['pure-ftpd-no-dns', `pure-ftpd: (?@${A6}) [INFO] New connection from ${A6}`],
  ['dropbear', `[73] Jan 02 03:04:05 Child connection from ${A}:43164`],
  ['openvpn', line.openvpn(A6, 'VERIFY OK: depth=0, CN=client')],
  ['openvpn', line.openvpn(`Alice Smith/${A}:1194`, 'peer info: IV_VER=2.6.14')],
  ['mariadb', `mysql-server_auditing: ${line.mariadb('localhost', 'alice', 'CONNECT,blog,,0')}`],
  ['postgresql', `${TIME}.955 GMT [60]  LOG:  database system is ready to accept connections`],
  ['haproxy-auth', `haproxy[1]: ${line.haproxy(A, '{auth=} ', 200)}`],
])('an everyday line shows that %s can read the log', (preset, text) => {
  expect(sign(preset, text)).toBe('readable');
});

test("wordpress warns of access logs that other presets read: Caddy's, and one without referrers", () => {
  for (const text of [caddy('/', 200), line.post(A, '/', 200).replace(/ "-".*/, '')]) {
    expect(sign('wordpress', text)).toEqual({ preset: 'wordpress', advice: expect.stringContaining('combined') });
  }
});

describe('Squid 5.7', () => {
  samples(
    'squid',
    ['squid[1]'],
    [
      ['a wrong password', [A, A6], line.squid(A), line.squid(A6)],
      ['a name that starts with a dash, or holds a victim', [A, A], line.squid(A, '-x'), line.squid(A, `x ${V}`)],
      ['no credentials', [], line.squid(A, '-')],
      [
        'a forbidden site, and a good request',
        [],
        line.squid(A, 'alice', 'TCP_DENIED/403'),
        line.squid(A, 'alice', 'TCP_MISS/200'),
      ],
      ["another proxy's refusal", [], line.squid(A, 'alice', 'TCP_MISS/407')],
    ],
  );
});

test('a request counts for the rate limit by its status alone', () => {
  const refused = [line.post(A, '/login', 429), caddy('/a?b', 429)];
  const others = [line.post(A, String.raw`/\" 429 `, 200), line.post(A, '/', 503), caddy('/"status":429,', 200)];
  expect([offences('http-rate-limit', refused), offences('http-rate-limit', others)]).toEqual([[A, A], []]);
});
