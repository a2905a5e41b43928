/** Lines as Debian 12's servers wrote them, with neutral times and addresses. */
import { A, V } from './samples.ts';

export const TIME = '2030-01-02 03:04:05';

export const exim = (ip, user = 'alice', helo = 'client.example') =>
  `${TIME} plain_server authenticator failed for (${helo}) [${ip}]: 535 Incorrect authentication data (set_id=${user})`;
export const eximRelay = (ip, sender = 'b@example.net', helo = 'client.example') =>
  `${TIME} H=(${helo}) [${ip}] F=<${sender}> rejected RCPT <a@example.org>: relay not permitted`;
export const vsftpd = (ip, user = 'alice', what = 'FAIL LOGIN') =>
  `Wed Jan  2 03:04:05 2030 [pid 56] [${user}] ${what}: Client "${ip}"`;
export const proftpd = (ip, what = 'USER alice (Login failed): Incorrect password') =>
  `localhost (${ip}[${ip}]) - ${what}`;
export const proftpdUnknown = (ip, user) =>
  proftpd(ip, `USER ${user}: no such user found from ${ip} [${ip}] to ::ffff:198.51.100.1:21`);
export const pureFtpd = (host, user = 'alice') => `(?@${host}) [WARNING] Authentication failed for user [${user}]`;
export const dropbear = (ip) => `Bad password attempt for 'alice' from ${ip}:55222`;
export const openvpn = (peer, what = 'TLS Auth Error: Auth Username/Password verification failed for peer') =>
  `${TIME} ${peer} ${what}`;
export const mariadb = (ip, user = 'alice', end = 'FAILED_CONNECT,,,1045') => ` server,${user},${ip},4,0,${end}`;
export const postgresql = (host, user = 'alice') =>
  `${TIME}.023 GMT [79] ${host} FATAL:  password authentication failed for user "${user}"`;
export const postgresqlJson = (ip, user = 'alice', code = '28P01') =>
  JSON.stringify({
    timestamp: `${TIME}.023 GMT`,
    user,
    dbname: 'postgres',
    pid: 79,
    remote_host: ip,
    remote_port: 58704,
    session_id: '6b28d3c4.4f',
    error_severity: 'FATAL',
    state_code: code,
    message: `password authentication failed for user "${user}"`,
  });
export const haproxy = (ip, captures = '{auth=Basic} ', status = 401, path = '/') =>
  `${ip}:39398 [02/Jan/2030:03:04:05.451] web web/<NOSRV> 0/-1/-1/-1/0 ${status} 248 - - LR-- 1/1/0/0/0 0/0 ${captures}"GET ${path} HTTP/1.1"`;
export const squid = (ip, user = 'alice', result = 'TCP_DENIED/407') =>
  `1893553445.123      5 ${ip} ${result} 4012 GET http://site.example/ ${user} HIER_NONE/- text/html`;
export const post = (ip, path, status, referrer = '-') =>
  `${ip} - - [02/Jan/2030:03:04:05 +0000] "POST ${path} HTTP/1.1" ${status} 5485 "${referrer}" "curl/7.88.1"`;

const tagged = (program, message) => `Jan  2 03:04:05 server ${program}: ${message}`;
const denied = `${TIME} 14 [Warning] Access denied for user 'alice'@'${A}' (using password: YES)`;
const pam = (service) => tagged(service, `pam_unix(${service}:auth): authentication failure; rhost=${A}`);

/** Lines of logs in which a client can name any address. */
export const forgeableServerLines = [
  ['proftpd', `${TIME},404 server proftpd[60] localhost (${A}[${A}]): USER alice (Login failed): Incorrect password`],
  ['pure-ftpd-no-dns', tagged('pure-ftpd', '(?@client.example) [INFO] New connection from client.example')],
  ['mariadb', denied],
  ['postgresql', postgresql('alice@shop')],
  ['postgresql', postgresql(`${A} alice@shop`)],
];

/** What each server logs without the setting that its preset needs, or under a prefix that is not known. */
export const unreadableServerLines = [
  [
    'squid',
    tagged('squid[1]', `${A} - alice [02/Jan/2030:03:04:05 +0000] "GET http://a/ HTTP/1.1" 407 1 TCP_DENIED:HIER_NONE`),
  ],
  ['http-rate-limit', JSON.stringify({ remote_addr: A, request: 'GET / HTTP/1.1' })],
  ['exim', `02.01.2030 03:04 | ${exim(A).slice(20)}`],
  ['vsftpd', `Wed Jan  2 03:04:05 2030 1 ${A} 5 /a b _ o r alice ftp 0 * c`],
  ['vsftpd', pam('vsftpd')],

  ['proftpd', pam('proftpd')],
  ['pure-ftpd-no-dns', tagged('pure-ftpd', pureFtpd('client.example'))],
  ['pure-ftpd-no-dns', pam('pure-ftpd')],
  ['dropbear', `02.01.2030 03:04 | ${dropbear(A)}`],
  ['openvpn', `1893553445.000001 20 ${openvpn(`${A}:1194`).slice(20)}`],

  ['mariadb', tagged('mariadbd[7]', denied)],
  ['mariadb', `20300102 03:04:05,${mariadb(A).trim()}`],
  ['mariadb', tagged('mysql-server_auditing', mariadb('client.example'))],

  ['postgresql', `${TIME}.955 UTC [60] LOG:  database system is ready to accept connections`],
  ['haproxy-auth', tagged('haproxy[41]', haproxy(A, '', 200))],
  ['haproxy-auth', tagged('haproxy[41]', haproxy(A, '{example.org} '))],
  ['roundcube', JSON.stringify({ remote_addr: A, request: 'POST /?_task=login HTTP/1.1' })],
  [
    'roundcube',
    `[02-Jan-2030 03:04:05 +0000]: <5pp69h9g> Failed login for alice from ${A} in session 5pp69h9g (error: 0)`,
  ],
  ['wordpress', JSON.stringify({ remote_addr: A, request: 'POST /wp-login.php HTTP/1.1' })],
];

/** The client A's lines, for a text of its own. */
export const serverMessages = [
  ['exim', (text) => exim(A, text)],
  ['exim', (text) => exim(A, text, text)],
  ['exim', (text) => eximRelay(A, text, text)],
  ['vsftpd', (text) => vsftpd(A, text)],
  ['vsftpd', (text) => `${vsftpd(A, 'x', 'FTP command')}, "${text}"`],
  ['proftpd', (text) => proftpdUnknown(A, text)],
  ['pure-ftpd', (text) => pureFtpd(A, text)],
  ['openvpn', (text) => openvpn(`${A}:1194`, `VERIFY ERROR: depth=0, error=self-signed certificate: CN=${text}`)],
  ['mysql-server_auditing', (text) => mariadb(A, text)],
  ['postgres', (text) => postgresql(A, text)],
  ['postgres', (text) => postgresqlJson(A, text)],
  ['haproxy', (text) => haproxy(A, '{auth=Basic} ', 401, text)],
];

export const serverOffences = [
  ['exim', exim(V)],
  ['exim', eximRelay(V)],
  ['vsftpd', vsftpd(V)],
  ['proftpd', proftpd(V)],
  ['pure-ftpd', pureFtpd(V)],
  ['dropbear', dropbear(V)],
  ['openvpn', openvpn(`${V}:1194`)],
  ['mysql-server_auditing', mariadb(V)],
  ['postgres', postgresql(V)],
  ['postgres', postgresqlJson(V)],
  ['haproxy', haproxy(V)],
  ['nginx', post(V, '/?_task=login', 401)],
  ['nginx', post(V, '/wp-login.php', 200)],
];
