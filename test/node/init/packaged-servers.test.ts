import { expect, test } from 'vitest';
import { detect } from '../../../src/node/init/detect.ts';
import { fakeMachine, journald, smallest } from './fake-machine.ts';

/** Each stream but sshd's as one line, and then what is not protected. */
function found(paths, containers = []) {
  const machine = fakeMachine([...smallest, '/var/log/syslog', ...paths]);
  const { streams, unlogged, unprotected } = detect(machine, { containers, problems: [] });
  const lines = streams
    .slice(1)
    .map(({ log, filters }) => `${log.container ?? log.paths ?? log.units} ${filters.map(({ preset }) => preset)}`);
  return [...lines, ...unlogged.map((label) => `no log: ${label}`), ...unprotected];
}

const says = (text) => expect.stringContaining(text);
const unit = (name) => [...journald, `/lib/systemd/system/${name}.service`];
const vsftpd = (text) => ['/usr/sbin/vsftpd', ['/etc/vsftpd.conf', text]];
const proftpd = (text) => ['/usr/sbin/proftpd', ...unit('proftpd'), ['/etc/proftpd/proftpd.conf', text]];
const pureFtpd = (...paths) => ['/usr/sbin/pure-ftpd', ['/etc/pure-ftpd/pure-ftpd.conf', 'DontResolve  yes'], ...paths];
const openvpn = (text) => ['/usr/sbin/openvpn', ...unit('openvpn-server@'), ['/etc/openvpn/server/a.conf', text]];
const mariadb = (text) => ['/usr/sbin/mariadbd', ['/etc/mysql/mariadb.conf.d/90-audit.cnf', text]];
const haproxy = (text) => ['/usr/sbin/haproxy', '/var/log/haproxy.log', ['/etc/haproxy/haproxy.cfg', text]];
const postgresql = (prefix) => [
  '/var/log/postgresql/postgresql-15-main.log',
  ['/etc/postgresql/15/main/postgresql.conf', `log_line_prefix = '${prefix}'\t\t# special values:`],
];
const nginx = ['/usr/sbin/nginx', '/var/log/nginx/access.log'];

test.each([
  ['Dropbear', ['/etc/init.d/dropbear'], '/var/log/auth.log dropbear'],
  ['Exim', ['/usr/sbin/exim4', '/var/log/exim4/mainlog'], '/var/log/exim4/mainlog exim'],
  ['vsftpd', vsftpd('xferlog_enable=YES\n#xferlog_std_format=YES'), '/var/log/vsftpd.log vsftpd'],
  ['vsftpd with only a transfer log', vsftpd('xferlog_enable=YES\nxferlog_std_format=YES'), says('dual_log_enable')],
  ['ProFTPD', proftpd('# SystemLog /var/log/a'), 'proftpd.service proftpd'],
  ['ProFTPD with its own file', proftpd('SystemLog /var/log/a'), says('take SystemLog out')],
  ['Pure-FTPd', pureFtpd(), '/var/log/syslog pure-ftpd-no-dns'],
  ['Pure-FTPd as Debian has it', pureFtpd('/etc/pure-ftpd/conf/MinUID'), says('turn on DontResolve')],
  ['Pure-FTPd on Debian', pureFtpd(['/etc/pure-ftpd/conf/DontResolve', 'yes\n']), '/var/log/syslog pure-ftpd-no-dns'],
  ['OpenVPN', openvpn('server 198.18.0.0 255.255.255.0\n;log a.log'), 'openvpn-server@*.service openvpn'],
  ['OpenVPN with its own file', openvpn('mode server\nlog-append /var/log/vpn.log'), '/var/log/vpn.log openvpn'],
  ['an OpenVPN client', openvpn('client\nremote-cert-tls server\n'), says('no server config')],
  ['MariaDB', mariadb('server-audit-logging = ON\nserver_audit_output_type=SYSLOG'), '/var/log/syslog mariadb'],
  ["MariaDB with the plugin's own file", mariadb('server_audit_logging = ON'), says('through syslog')],
  ['PostgreSQL', postgresql('%m [%p] %h '), '/var/log/postgresql/postgresql-15-main.log postgresql'],
  ['PostgreSQL with names in its prefix', postgresql('%m [%p] %h %u@%d '), says('set log_line_prefix')],
  [
    'HAProxy',
    haproxy(' http-request capture str(auth=),concat(,txn.auth) len 16'),
    '/var/log/haproxy.log haproxy-auth',
  ],
  ['HAProxy without the capture', haproxy('option httplog'), says('capture their scheme')],
  ['Squid', ['/usr/sbin/squid', '/var/log/squid/access.log'], '/var/log/squid/access.log squid'],
  ['Roundcube', [...nginx, '/etc/roundcube/config.inc.php'], says('http-probes,roundcube')],
  ['WordPress', [...nginx, '/var/www/html/wp-login.php'], says('http-probes,wordpress')],
])('init tells what it can do for %s', (_, paths, expected) => {
  expect(found(paths)).toEqual([expected]);
});

test("Dropbear's program alone is no server", () => {
  expect(found(['/usr/sbin/dropbear'])).toEqual([]);
});

const PREFIX = ['-c', 'log_line_prefix=%m [%p] %h '];

test.each([
  ['postgres:17', { args: PREFIX }, 'one postgresql'],
  ['postgres:17', {}, says('set log_line_prefix')],
  ['postgres:17', { args: PREFIX, exposed: false }, says('publishes no port')],
  ['tianon/exim4', {}, says('by hand')],
  ['mariadb:11', {}, says('forge lines')],
  ['kylemanna/openvpn', {}, 'one openvpn'],
])('init tells what it can do for a container of %s with %j', (image, more, expected) => {
  const container = { name: 'one', image, args: [], env: [], mounts: [], exposed: true, ...more };
  expect(found([], [container])).toEqual([expected]);
});
