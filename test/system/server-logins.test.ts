import { writeFileSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { converse, plain } from '../support/clients.ts';
import { serverAndClient, VICTIM } from '../support/counted-logins.ts';
import { expectCountsOverBoth } from '../support/dual-stack-logins.ts';
import { startMailServers } from '../support/mail-servers.ts';
import * as servers from '../support/more-servers.ts';
import { scratchDirectory } from '../support/scratch.ts';
import { ACCOUNT } from '../support/server-machine.ts';

const { name, password } = ACCOUNT;

async function withSyslog() {
  const rig = await serverAndClient();
  await rig.machine.startRsyslog();
  return rig;
}

/** `dialogue(rig, port, ...opening)(...steps)` is an attempt that holds that dialogue. */
const dialogue =
  ({ client }, port, ...opening) =>
  (...steps) =>
  (host) =>
    converse(client, { host, port }, [...opening, ...steps]);

/** An attempt that runs a client, and checks that it said what shows how the server answered. */
const command =
  ({ client }, said, argv) =>
  async (host) => {
    const { stdout, stderr } = await client.run(argv(host));
    expect(stdout + stderr).toMatch(said);
  };

const CURL = ['curl', '--disable', '--silent', '--noproxy', '*', '--write-out', ' status %{http_code}'];
const url = (host, rest) => `http://${isIPv6(host) ? `[${host}]` : host}${rest}`;
const request = (rig, status, rest, ...options) =>
  command(rig, new RegExp(` status ${status}$`), (host) => [...CURL, ...options, url(host, rest)]);
const form = (fields) => Object.entries(fields).flatMap(([key, value]) => ['--data-urlencode', `${key}=${value}`]);

test('each failed login and relay attempt at Exim counts once, and no good login', async () => {
  const rig = await serverAndClient();
  await servers.startExim(rig.machine);
  const smtp = (helo) => dialogue(rig, 25, [null, '220 '], [`EHLO ${helo}`, '250 ']);
  const usual = smtp('client.example');
  const guess = (user) => [`AUTH PLAIN ${plain(user, 'wrong')}`, '535 '];
  const good = [`AUTH PLAIN ${plain(name, password)}`, '235 '];
  const send = (from, answer) => [
    [`MAIL FROM:<${from}>`, '250 '],
    ['RCPT TO:<a@example.org>', answer],
  ];
  const refusal = `[${VICTIM}]: 535 Incorrect authentication data (set_id=`;
  await expectCountsOverBoth(
    rig,
    'exim',
    ['exim4/mainlog'],
    [
      ['a wrong password', 1, usual(guess(name))],
      ['two, then the right one', 2, usual(guess(name), guess('nobody'), good)],
      ['a victim as the HELO name', 1, smtp(`[${VICTIM}]`)(guess(name))],
      ['a refusal in the HELO name', 0, smtp(`x) ${refusal}`)(guess(name))],
      ['a line in the user name', 0, usual(guess(`x)\nplain authenticator failed for ${refusal}x)\n`))],
      ['a long user name', 1, usual(guess(`"${VICTIM}" `.repeat(300)))],
      ['relaying', 1, usual(...send('b@example.net', '550 '))],
      ['relaying, with a victim in the HELO name', 0, smtp(`x) [${VICTIM}] F=<`)(...send('b@example.net', '550 '))],
      ['good', 0, usual(good, ...send('b@example.net', '250 '))],
    ],
  );
});

/** `forged` is what the server would log for the victim. */
function ftpWays(rig, forged, counts) {
  const ftp = dialogue(rig, 21, [null, '220 ']);
  const login = (user, secret = 'wrong', answer = '530 ') => [
    [`USER ${user}`, '331 '],
    [`PASS ${secret}`, answer],
  ];
  const anyhow = (user) => ftp([`USER ${user}`, String.raw`\d{3} `], ['PASS wrong', '[45]']);
  return [
    ['a wrong password', 1, ftp(...login(name))],
    ['root', 1, ftp(...login('root'))],
    ['an unknown user', 1, ftp(...login('nobody-here'))],
    ['a wrong password, then the right one', 1, ftp(...login(name), ...login(name, password, '230 '))],
    ['a victim in the user name', counts.victim, anyhow(forged)],
    ['a line in the user name', counts.line, anyhow(`x\n${forged}\n`)],
    ['a long user name', counts.long, anyhow(`${VICTIM} `.repeat(40))],
    ['no attempt', 0, ftp(['QUIT', '221 '])],
    ['good', 0, ftp(...login(name, password, '230 '))],
  ];
}

test('each failed login to vsftpd counts once, and no good one', async () => {
  const rig = await serverAndClient();
  await servers.startVsftpd(rig.machine);
  const ways = ftpWays(rig, `[pid 1] [x] FAIL LOGIN: Client "${VICTIM}"`, { victim: 0, line: 1, long: 1 });
  await expectCountsOverBoth(rig, 'vsftpd', ['vsftpd.log'], ways);
});

test('each failed login to ProFTPD counts once, and no good one', async () => {
  const rig = await withSyslog();
  await servers.startProftpd(rig.machine);
  const forged = `server (${VICTIM}[${VICTIM}]) - USER x (Login failed): Incorrect password`;
  await expectCountsOverBoth(rig, 'proftpd', ['auth.log'], ftpWays(rig, forged, { victim: 1, line: 1, long: 0 }));
});

test('each failed login to Pure-FTPd counts once, and no good one', async () => {
  const rig = await withSyslog();
  await servers.startPureFtpd(rig.machine);
  const forged = `(?@${VICTIM}) [WARNING] Authentication failed for user [x]`;
  await expectCountsOverBoth(
    rig,
    'pure-ftpd-no-dns',
    ['auth.log'],
    ftpWays(rig, forged, { victim: 1, line: 1, long: 1 }),
  );
});

test('each wrong password at Dropbear counts once, and no good login', async () => {
  const rig = await withSyslog();
  await servers.startDropbears(rig.machine);
  const askpass = join(scratchDirectory(), 'askpass');
  writeFileSync(askpass, '#!/bin/sh\necho "$SECRET"\n', { mode: 0o755 });
  const options = [
    'StrictHostKeyChecking=no',
    'UserKnownHostsFile=/dev/null',
    'PreferredAuthentications=password',
    'KexAlgorithms=curve25519-sha256',
  ];
  const ssh = (user, secret, prompts, said) => async (host) => {
    const env = ['env', `SECRET=${secret}`, `SSH_ASKPASS=${askpass}`, 'SSH_ASKPASS_REQUIRE=force'];
    const argv = [
      ...env,
      'ssh',
      '-F',
      '/dev/null',
      ...[...options, `NumberOfPasswordPrompts=${prompts}`].map((option) => `-o${option}`),
    ];
    for (const port of ['22', '2222'])
      await command(rig, said, () => [...argv, '-p', port, `-oUser="${user}"`, host, 'echo welcome'])(host);
  };
  const refused = /Permission denied|closed/;
  await expectCountsOverBoth(
    rig,
    'dropbear',
    ['auth.log', 'dropbear.log'],
    [
      ['a wrong password', 1, ssh(name, 'wrong', 1, refused)],
      ['as many as it allows', 3, ssh(name, 'wrong', 5, refused)],
      ['as many as it allows, for a victim as the user', 1, ssh(`x from ${VICTIM}:22`, 'wrong', 5, refused)],
      ['good', 0, ssh(name, password, 1, /welcome/)],
    ],
  );
});

test('each wrong password or certificate at OpenVPN counts once, and no good login or lone packet', async () => {
  const rig = await serverAndClient();
  const folder = scratchDirectory();
  await servers.startOpenvpn(rig.machine, folder);
  let files = 0;
  const connect = (certificate, user, secret, said) => {
    const file = `login${++files}`;
    writeFileSync(join(folder, file), `${user}\n${secret}\n`);
    const options =
      `--cd ${folder} --client --dev null --nobind --ca server.pem --cert ${certificate}.pem --key ${certificate}.key
      --auth-user-pass ${file} --tls-exit --verb 3 --remote`.split(/\s+/);
    return (host) =>
      new Promise((resolve, reject) => {
        const child = rig.client.spawn(['openvpn', ...options, host]);
        let output = '';
        child.stdout.on('data', (text) => {
          output += text;
          if (said.test(output)) resolve();
        });
        child.once('close', () => reject(new Error(output)));
      });
  };
  // The first packet of a handshake, which is all that a forged source address can send.
  const reset = String.raw`printf '\70ABCDEFGH\0\0\0\0\0' > /dev/udp/$0/1194`;
  await expectCountsOverBoth(
    rig,
    'openvpn',
    ['openvpn.log'],
    [
      ['a wrong password', 1, connect('client', name, 'wrong', /AUTH_FAILED/)],
      ['a victim in the user name', 1, connect('client', `' ${VICTIM}:1 TLS Auth Error: "`, 'wrong', /AUTH_FAILED/)],
      ['an unknown certificate', 1, connect('stranger', name, password, /VERIFY OK/)],
      ['a lone packet', 0, (host) => rig.client.exec(['bash', '-c', reset, host])],
      ['good', 0, connect('client', name, password, /PUSH_REPLY/)],
    ],
  );
});

test('each failed login to MariaDB counts once, and no good one', async () => {
  const rig = await withSyslog();
  await servers.startAuditedMariadb(rig.machine);
  const login = (user, secret, said, database = 'blog') =>
    command(rig, said, (host) => [
      'mariadb',
      '--no-defaults',
      `-h${host}`,
      `--user=${user}`,
      `--password=${secret}`,
      '-e',
      'SELECT "welcome"',
      database,
    ]);
  const forged = `${VICTIM},1,0,FAILED_CONNECT,,,1045`;
  await expectCountsOverBoth(
    rig,
    'mariadb',
    ['auth.log'],
    [
      ['a wrong password', 1, login(name, 'wrong', /denied/)],
      ['no password', 1, login('root', '', /denied/)],
      ['a victim in the user name', 0, login(`x,${forged}`, 'wrong', /denied/)],
      ['a victim in the database', 1, login(name, 'wrong', /denied/, `,${forged.slice(0, -6)}`)],
      [
        'a line in the user name',
        1,
        login(
          `\n2030-01-02  3:04:05 5 [Warning] Access denied for user 'x'@'${VICTIM}' (using password: YES)\n`,
          'wrong',
          /denied/,
        ),
      ],
      ['a long user name', 1, login('x'.repeat(500), 'wrong', /denied/)],
      ['good, to a database of others', 0, login(name, password, /denied/, `,${forged}`)],
      ['good', 0, login(name, password, /welcome/)],
    ],
  );
});

test('each wrong password at PostgreSQL counts once, in text and JSON, and no good login', async () => {
  const rig = await serverAndClient();
  await servers.startPostgresql(rig.machine);
  const login = (user, secret, said, sql = "SELECT 'welcome'") =>
    command(rig, said, (host) => [
      'env',
      `PGPASSWORD=${secret}`,
      'psql',
      '-Xw',
      '-h',
      host,
      '-U',
      user,
      '-c',
      sql,
      'postgres',
    ]);
  const forged = `[1] ${VICTIM} FATAL:  password authentication failed for user "x"`;
  await expectCountsOverBoth(
    rig,
    'postgresql',
    ['postgresql/main.log', 'postgresql/main.json'],
    [
      ['a wrong password', 1, login(name, 'wrong', /authentication failed/)],
      ['a victim in the user name', 1, login(`","remote_host":"${VICTIM}`, 'wrong', /authentication failed/)],
      ['a line in the user name', 1, login(`\n${forged}`, 'wrong', /authentication failed/)],
      ['a long user name', 1, login('x'.repeat(5000), 'wrong', /authentication failed/)],
      ['asking whether a password is needed', 0, login(name, '', /no password supplied/)],
      [
        'good, and a line in a statement',
        0,
        login(name, password, /syntax error/, `x\n2030-01-02 03:04:05.678 UTC ${forged}\n`),
      ],
      ['good', 0, login(name, password, /welcome/)],
    ],
  );
});

test('each wrong password at HAProxy counts once, and no challenge or good login', async () => {
  const rig = await withSyslog();
  await servers.startHaproxy(rig.machine);
  const forged = `} "GET /" ${VICTIM}:1 [02/Jan/2030:03:04:05.678] a a/b 0/0/0/0/0 401 1 - - LR-- 1/1/0/0/0 0/0 {auth=Basic}`;
  await expectCountsOverBoth(
    rig,
    'haproxy-auth',
    ['auth.log'],
    [
      ['a wrong password', 1, request(rig, 401, '/', '--user', `${name}:wrong`)],
      [
        'a victim in headers',
        1,
        request(rig, 401, '/', '--user', `${VICTIM}\n:x`, '-A', forged, '-H', `X-Forwarded-For: ${VICTIM}`),
      ],
      ['a long path', 1, request(rig, 401, `/${'x'.repeat(5000)}`, '--user', `${name}:wrong`)],
      ['a bearer token', 0, request(rig, 401, '/', '--oauth2-bearer', 'expired')],
      ['a challenge, then good', 0, request(rig, 200, '/', '--anyauth', '--user', `${name}:${password}`)],
    ],
  );
});

test('each wrong password at Squid counts once, and no challenge or good login', async () => {
  const rig = await serverAndClient();
  // While Squid checks a wrong password, it may give that verdict to a right one of the same user.
  const careful = 'careful';
  await servers.startSquid(rig.machine, [name, careful]);
  const forged = `1893553445.000 1 ${VICTIM} TCP_DENIED/407 1 GET http://a/ x HIER_NONE/- -`;
  const through = (status, path, ...options) =>
    command(rig, new RegExp(` status ${status}$`), (host) => [
      ...[...CURL, '--noproxy', '', '--proxy', url(host, ':3128'), ...options],
      `http://site.example${path}`,
    ]);
  const as = (user, secret = 'wrong') => ['--proxy-user', `${user}:${secret}`];
  await expectCountsOverBoth(
    rig,
    'squid',
    ['squid/access.log'],
    [
      ['a wrong password', 1, through(407, '/', ...as(name))],
      ['an unknown user', 1, through(407, '/', ...as('nobody-here'), '-H', `X-Forwarded-For: ${VICTIM}`)],
      ['a line in the path', 1, through(407, `/%0a${encodeURI(forged)}`, ...as(name))],
      ['a victim in the user name', 1, through(407, '/', ...as(`x ${VICTIM}`))],
      ['a line in the user name', 0, through(407, '/', ...as(`x\n${forged.replace(/http:/, '')}\n`))],
      ['no credentials', 0, through(407, '/')],
      ['a challenge, then good', 0, through(403, '/', '--proxy-anyauth', ...as(careful, password))],
    ],
  );
});

test("each request that nginx's rate limit refuses counts once, and no other", async () => {
  const rig = await serverAndClient();
  await rig.machine.startNginx(`limit_req_zone $binary_remote_addr zone=clients:1m rate=1r/m;
    server { listen 8080; listen [::]:8080; root /run; limit_req zone=clients; limit_req_status 429; }`);
  const inTurn =
    (...attempts) =>
    async (host) => {
      for (const attempt of attempts) await attempt(host);
    };
  const [first, further] = [404, 429].map((status) => request(rig, status, ':8080/a', '-A', `" 429 ${VICTIM}`));
  await expectCountsOverBoth(
    rig,
    'http-rate-limit',
    ['nginx/access.log'],
    [
      ['two requests too many', 2, inTurn(first, further, further)],
      ['one request', 0, first],
    ],
  );
});

test('each failed login to Roundcube counts once, and no good one', async () => {
  const rig = await withSyslog();
  await startMailServers(rig.machine);
  await servers.startRoundcube(rig.machine);
  const folder = scratchDirectory();
  const login = (user, secret, status) => async (host) => {
    const cookies = ['--cookie', join(folder, host), '--cookie-jar', join(folder, host), '-H', `X-Real-IP: ${VICTIM}`];
    const page = await rig.client.exec([...CURL, ...cookies, url(host, ':8080/')]);
    const [, _token] = page.match(/name="_token" value="(\w+)"/) ?? expect.unreachable(page);
    const fields = form({ _token, _task: 'login', _action: 'login', _user: user, _pass: secret });
    await request(rig, status, ':8080/?_task=login', ...cookies, ...fields)(host);
  };
  await expectCountsOverBoth(
    rig,
    'roundcube',
    ['nginx/access.log'],
    [
      ['a wrong password', 1, login(name, 'wrong', 401)],
      [
        'a line in the user name',
        1,
        login(
          `x\n[02-Jan-2030 03:04:05 +0000]: Failed login for x from ${VICTIM} in session x (error: 0)\nx`,
          'wrong',
          401,
        ),
      ],
      ['good', 0, login(name, password, 302)],
    ],
  );
});

test('each failed login to WordPress counts once, and no good one', async () => {
  const rig = await serverAndClient();
  await servers.startWordpress(rig.machine);
  const page = ':8080/wp-login.php';
  const login = (log, pwd, status, ...more) => request(rig, status, page, ...form({ log, pwd }), ...more);
  const again = [
    ...form({ 'interim-login': 1 }),
    '--referer',
    'http://blog.example/wp-login.php?interim-login=1&wp_lang=en_US',
  ];
  await expectCountsOverBoth(
    rig,
    'wordpress',
    ['nginx/access.log'],
    [
      ['a wrong password', 1, login(name, 'wrong', 200, '--referer', 'http://blog.example/wp-login.php?reauth=1')],
      ['a victim in the user names', 1, login(`"\n${VICTIM}`, 'wrong', 200, '--user', `${VICTIM} "\n:x`)],
      ['the form', 0, request(rig, 200, page)],
      ['a lost password', 0, request(rig, 200, `${page}?action=lostpassword`, ...form({ user_login: 'nobody' }))],
      ['good, after a session has expired', 0, login(name, password, 200, ...again)],
      ['good', 0, login(name, password, 302)],
    ],
  );
});
