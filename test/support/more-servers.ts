/** Real servers on a `ServerMachine`, each with the settings that docs/server-presets.md asks for. */
import { existsSync } from 'node:fs';
import { needs } from './programs.ts';
import { ACCOUNT } from './server-machine.ts';
import { unpack } from './unpacked-packages.ts';

const { name, password } = ACCOUNT;

const listens = (port) => ['sh', '-c', `ss -Hlntu sport = :${port} | grep -q .`];
const shell = (machine, script) => machine.exec(['sh', '-ec', script]);

function installed(path, from) {
  if (!existsSync(path)) throw new Error(`this test needs ${path}, from the package ${from}`);
  return path;
}

/** FTP servers refuse user id 0. */
async function addAccount(machine) {
  await machine.exec(['useradd', '--home-dir=/', '--shell=/bin/sh', '-lM', name]);
  await machine.exec(['chpasswd', '--crypt-method=SHA256'], { input: `${name}:${password}\n` });
}

/** It takes any text for a HELO name, which gives a client the most room. */
export async function startExim(machine) {
  await unpack(machine, 'exim4-daemon-light');
  await shell(
    machine,
    'id Debian-exim || useradd -lMrU Debian-exim; install -d -o Debian-exim /var/log/exim4 /var/spool/exim4',
  );
  await machine.exec(['mkdir', '-p', '/etc/exim4']);
  await machine.write(
    '/etc/exim4/exim4.conf',
    `primary_hostname = server.example
    keep_environment =
    tls_advertise_hosts =
    helo_accept_junk_hosts = *
    smtp_accept_max = 100
    acl_smtp_rcpt = rcpt
    begin acl
    rcpt:
      accept authenticated = *
      deny message = relay not permitted
    begin authenticators
    plain_server:
      driver = plaintext
      public_name = PLAIN
      server_condition = \${if eq{$auth2 $auth3}{${name} ${password}}}
      server_set_id = $auth2
    `,
  );
  await machine.serve(['/opt/usr/sbin/exim4', '-bdf'], listens(25));
}

/** It logs every command too, which gives a client the most room. */
export async function startVsftpd(machine) {
  await unpack(machine, 'vsftpd');
  await addAccount(machine);
  await shell(machine, 'mkdir -p /run/vsftpd/empty; cp /opt/etc/pam.d/vsftpd /etc/pam.d; cp /opt/etc/ftpusers /etc');
  await shell(machine, '(cat /opt/etc/vsftpd.conf; echo log_ftp_protocol=YES) > /etc/vsftpd.conf');
  await machine.serve(['/opt/usr/sbin/vsftpd', '/etc/vsftpd.conf'], listens(21));
}

export async function startProftpd(machine) {
  await unpack(machine, 'proftpd-core');
  await addAccount(machine);
  await machine.write(
    '/run/proftpd.conf',
    `User nobody\nGroup nogroup\nDefaultServer on\nDefaultAddress 127.0.0.1\nWtmpLog off\nUseReverseDNS off\n`,
  );
  await machine.serve(['/opt/usr/sbin/proftpd', '-c', '/run/proftpd.conf'], listens(21));
}

export async function startPureFtpd(machine) {
  await unpack(machine, 'pure-ftpd');
  await addAccount(machine);
  // With a socket for its input, it would take itself for a child of inetd.
  await machine.serve(['sh', '-c', '/opt/usr/sbin/pure-ftpd -H -E -l unix -f auth < /dev/null'], listens(21));
}

/** One logs through syslog on port 22, and one to standard error on port 2222. */
export async function startDropbears(machine) {
  const dropbear = `${installed('/usr/sbin/dropbear', 'dropbear-bin')} -F -T 3 -r /run/dropbear.key`;
  await addAccount(machine);
  await machine.exec(['dropbearkey', '-t', 'ed25519', '-f', '/run/dropbear.key']);
  await machine.serve(['sh', '-c', dropbear], listens(22));
  await machine.serve(['sh', '-c', `${dropbear} -E -p 2222 2> /var/log/dropbear.log`], listens(2222));
}

/** Leaves the certificates `server` and `client`, which it trusts, and `stranger` in `folder`. */
export async function startOpenvpn(machine, folder) {
  needs('openvpn', 'openssl');
  await shell(
    machine,
    `cd ${folder}
    for name in server client stranger; do
      openssl req -x509 -newkey ed25519 -nodes -subj /CN=$name -keyout $name.key -out $name.pem
    done
    printf '#!/bin/sh\\ntest "$password" = ${password}\\n' > check; chmod +x check`,
  );
  const options = `--cd ${folder} --mode server --tls-server --dev tun --proto udp6 --multihome --dh none --verb 3
    --ca client.pem --cert server.pem --key server.key --duplicate-cn --script-security 3
    --auth-user-pass-verify ./check via-env --log /var/log/openvpn.log`;
  await shell(machine, 'mkdir /dev/net; mknod /dev/net/tun c 10 200');
  await machine.serve(['openvpn', ...options.split(/\s+/)], listens(1194));
}

/** Its account may log in from anywhere, and owns the database `blog`. */
async function startMariadb(machine, settings = []) {
  const mariadbd = installed('/usr/sbin/mariadbd', 'mariadb-server-core');
  const common = ['--no-defaults', '--user=root', '--datadir=/var/lib/mysql', '--innodb-log-file-size=4M'];
  await shell(machine, 'mkdir /run/mysqld');
  await machine.exec(['mariadb-install-db', ...common, '--skip-test-db', '--skip-name-resolve', '--force']);
  await machine.write(
    '/run/init.sql',
    `CREATE DATABASE blog;\nGRANT ALL ON blog.* TO ${name} IDENTIFIED BY '${password}';\n`,
  );
  const options = ['--init-file=/run/init.sql', '--skip-name-resolve', '--log-error=/var/log/mariadb.err'];
  await machine.serve([mariadbd, ...common, ...options, ...settings], listens(3306));
}

export async function startAuditedMariadb(machine) {
  await unpack(machine, 'mariadb-server');
  const audit = ['logging=ON', 'events=CONNECT', 'output-type=syslog', 'syslog-facility=LOG_AUTH'];
  const plugin = ['--plugin-dir=/opt/usr/lib/mysql/plugin', '--plugin-load-add=server_audit'];
  await startMariadb(machine, [...plugin, ...audit.map((setting) => `--server-audit-${setting}`)]);
}

export async function startPostgresql(machine) {
  installed('/usr/lib/postgresql', 'postgresql');
  const asPostgres = (command) => `cd /; exec setpriv --reuid=postgres --regid=postgres --clear-groups ${command}`;
  const bin = '$(ls -d /usr/lib/postgresql/*/bin | tail -n 1)';
  await shell(
    machine,
    `install -d -o postgres /var/lib/data /var/log/postgresql /run/postgresql; mkdir /dev/shm; chmod 777 /dev/shm`,
  );
  await machine.write('/run/password', password);
  await shell(
    machine,
    asPostgres(`${bin}/initdb --no-sync --no-locale -U ${name} --pwfile=/run/password /var/lib/data`),
  );
  await machine.write('/var/lib/data/pg_hba.conf', 'host all all all scram-sha-256\n');
  await machine.write(
    '/var/lib/data/postgresql.conf',
    `listen_addresses = '*'
    log_line_prefix = '%m [%p] %h '
    logging_collector = on
    log_destination = 'stderr,jsonlog'
    log_directory = '/var/log/postgresql'
    log_filename = 'main.log'
    `,
  );
  const ready = ['sh', '-c', 'grep -q "ready to accept" /var/log/postgresql/main.log'];
  await machine.serve(['sh', '-c', asPostgres(`${bin}/postgres -D /var/lib/data`)], ready);
}

export async function startHaproxy(machine) {
  needs('haproxy');
  await machine.write(
    '/run/haproxy.cfg',
    `global
      log /dev/log auth
      maxconn 100
    userlist users
      user ${name} insecure-password ${password}
    frontend web
      mode http
      log global
      option httplog
      timeout client 1m
      bind :::80 v4v6
      http-request capture req.fhdr(user-agent) len 200
      http-request set-var(txn.auth) http_auth_type
      http-request capture str(auth=),concat(,txn.auth) len 16
      http-request auth unless { http_auth(users) }
      http-request return status 200
    \n`,
  );
  await machine.serve(['haproxy', '-db', '-f', '/run/haproxy.cfg'], listens(80));
}

/** It asks for a password, which all `users` share, and answers a good one with 403, so that it contacts no other server. */
export async function startSquid(machine, users) {
  await unpack(machine, 'squid', 'squid-common', 'squid-langpack');
  await shell(machine, 'install -d -o nobody /var/log/squid; install -d -m 1777 /dev/shm');
  const hash = (await machine.exec(['openssl', 'passwd', '-apr1', password])).trim();
  await machine.write('/run/users', users.map((user) => `${user}:${hash}\n`).join(''));
  await machine.write(
    '/run/squid.conf',
    `http_port 3128
    visible_hostname server.example
    cache_effective_user nobody
    pid_filename none
    pinger_enable off
    dns_nameservers 127.0.0.1
    mime_table /opt/usr/share/squid/mime.conf
    icon_directory /opt/usr/share/squid/icons
    error_directory /opt/usr/share/squid-langpack/en
    unlinkd_program /opt/usr/lib/squid/unlinkd
    logfile_daemon /opt/usr/lib/squid/log_file_daemon
    auth_param basic program /opt/usr/lib/squid/basic_ncsa_auth /run/users
    acl users proxy_auth REQUIRED
    http_access deny !users
    http_access deny all
    \n`,
  );
  await machine.serve(['/opt/usr/sbin/squid', '-N', '-f', '/run/squid.conf'], listens(3128));
}

/** Serves a PHP application on port 8080, through nginx, whose access log is /var/log/nginx/access.log. */
async function servePhp(machine, folder) {
  await machine.serve(['php', '-S', '127.0.0.1:9000', '-t', folder], listens(9000));
  await machine.startNginx(
    'server { listen 8080; listen [::]:8080; location / { proxy_pass http://127.0.0.1:9000; } }',
  );
}

/** Debian's applications name their files by absolute paths. */
async function unpackPhp(machine, ...packages) {
  installed('/usr/bin/php', 'php-cli');
  await unpack(machine, ...packages);
  await shell(
    machine,
    'mount -t overlay -o lowerdir=/opt/usr/share:/usr/share overlay /usr/share; cp -a /opt/var/lib/. /var/lib',
  );
}

/** Start the mail servers first. */
export async function startRoundcube(machine) {
  await unpackPhp(machine, 'roundcube-core');
  await shell(machine, 'cp -a /opt/etc/roundcube /etc; mkdir /var/log/roundcube');
  await machine.write(
    '/etc/roundcube/config.inc.php',
    `<?php $config = ['db_dsnw' => 'sqlite:////run/roundcube.db', 'imap_host' => '127.0.0.1', 'log_logins' => true];`,
  );
  await servePhp(machine, '/var/lib/roundcube/public_html');
}

export async function startWordpress(machine) {
  await unpackPhp(machine, 'wordpress');
  await startMariadb(machine);
  await machine.exec(['mkdir', '-p', '/etc/wordpress']);
  const settings = { DB_NAME: 'blog', DB_USER: name, DB_PASSWORD: password, DB_HOST: '127.0.0.1' };
  const flags = 'define("WP_HTTP_BLOCK_EXTERNAL", true); define("DISABLE_WP_CRON", true);';
  const defines = Object.entries(settings).map(([key, value]) => `define('${key}', '${value}');`);
  await machine.write('/etc/wordpress/config-default.php', `<?php ${defines.join(' ')} ${flags}`);
  const install = `define('WP_INSTALLING', true);
    $_SERVER['HTTP_HOST'] = '127.0.0.1';
    function wp_new_blog_notification() {}
    require '/usr/share/wordpress/wp-load.php';
    require ABSPATH . 'wp-admin/includes/upgrade.php';
    wp_install('Blog', '${name}', 'keeper@example.org', false, '', '${password}');`;
  await machine.exec(['php', '-r', install]);
  await servePhp(machine, '/usr/share/wordpress');
}
