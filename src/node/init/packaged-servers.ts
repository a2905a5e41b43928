/** The services of docs/server-presets.md. One whose log a client could forge gets a stream only once that is mended. */
import { flagOf, outputOf } from './containers.ts';
import type { Candidates, Log } from './findings.ts';
import { mailLogin, sshLogin, webLogin } from './first-filters.ts';
import { firstFile, journalOf, ownFile } from './logs.ts';
import type { Files, Machine } from './machine.ts';
import type { Service } from './service.ts';

const SYSLOGS = ['/var/log/syslog', '/var/log/messages'];
const MARIADB_CONFIGS = [
  '/etc/my.cnf',
  '/etc/mysql/my.cnf',
  ...['/etc/my.cnf.d', '/etc/mysql/conf.d', '/etc/mysql/mariadb.conf.d'].map((directory) => `${directory}/*.cnf`),
];
const POSTGRESQL_PREFIX = /^%[mt] \[%p\] %[hr] $/;
const POSTGRESQL_NEEDS = "set log_line_prefix to '%m [%p] %h ', so that its log names the client";

const needs = (what: string): string => `${what} (see docs/server-presets.md)`;

// Programs retry a stale password by themselves, as mail programs do.
const logins = (name: string, log: Log | undefined, preset = name): Candidates => [
  { name, log, filters: [mailLogin(preset)] },
];

/** These files' lines, without those that are comments. A path may end in `/*.suffix`. */
function configText(files: Files, paths: string[]): string {
  const expanded = paths.flatMap((path) => {
    const [directory = '', suffix] = path.split('/*');
    if (suffix === undefined) return path;
    return (files.list(directory) ?? []).filter((name) => name.endsWith(suffix)).map((name) => `${directory}/${name}`);
  });
  const text = expanded.map((path) => files.read(path) ?? '').join('\n');
  return text.replace(/^[ \t]*[#;].*/gm, '');
}

/** The last value of `key value` or `key = value`, without its quotes. */
function settingIn(text: string, key: string): string | undefined {
  const setting = new RegExp(String.raw`^[ \t]*${key}[ \t=]+(?:'([^'\n]*)'|"([^"\n]*)"|([^\s#]+))`, 'gim');
  return [...text.matchAll(setting)]
    .at(-1)
    ?.slice(1)
    .find((value) => value !== undefined);
}

const isOn = (value: string | undefined): boolean => /^(?:yes|on|true|1)$/i.test(value ?? '');

const throughSyslog = (machine: Machine, units: string[], paths = SYSLOGS): Log | undefined =>
  journalOf(machine, units) ?? firstFile(machine.files, paths);

function vsftpd(machine: Machine): Candidates {
  const text = configText(machine.files, ['/etc/vsftpd.conf', '/etc/vsftpd/vsftpd.conf']);
  const has = (key: string) => isOn(settingIn(text, key));
  if (!has('dual_log_enable') && (!has('xferlog_enable') || has('xferlog_std_format'))) {
    return needs('set dual_log_enable=YES, so that it logs logins');
  }
  const file = ownFile(settingIn(text, 'vsftpd_log_file') ?? '/var/log/vsftpd.log');
  return logins('vsftpd', has('syslog_enable') ? throughSyslog(machine, ['vsftpd']) : file);
}

function proftpd(machine: Machine): Candidates {
  const text = configText(machine.files, ['/etc/proftpd.conf', '/etc/proftpd/*.conf', '/etc/proftpd/conf.d/*.conf']);
  if (settingIn(text, 'SystemLog'))
    return needs('take SystemLog out of its config, since a client can forge lines there');
  return logins('proftpd', throughSyslog(machine, ['proftpd'], ['/var/log/auth.log', '/var/log/secure']));
}

export function pureFtpdLogsAddresses(files: Files): boolean {
  // Debian has a file for each setting, and does not read the other config.
  const setting = files.exists('/etc/pure-ftpd/conf')
    ? configText(files, ['/etc/pure-ftpd/conf/DontResolve']).trim()
    : settingIn(configText(files, ['/etc/pure-ftpd/pure-ftpd.conf']), 'DontResolve');
  return isOn(setting);
}

function pureFtpd(machine: Machine): Candidates {
  if (!pureFtpdLogsAddresses(machine.files))
    return needs('turn on DontResolve, since a client can name any address in its reverse DNS');
  return logins('pure_ftpd', throughSyslog(machine, ['pure-ftpd']), 'pure-ftpd-no-dns');
}

function openvpn(machine: Machine): Candidates {
  const { files } = machine;
  const servers = ['/etc/openvpn', '/etc/openvpn/server']
    .flatMap((directory) => (files.list(directory) ?? []).map((name) => `${directory}/${name}`))
    .flatMap((path) => (path.endsWith('.conf') ? configText(files, [path]) : []))
    .filter((text) => /^[ \t]*(?:server(?:-bridge|-ipv6)?|mode[ \t]+server)\s/m.test(text));
  if (servers.length === 0) return 'it has no server config in /etc/openvpn';
  const paths = new Set(servers.map((text) => settingIn(text, 'log(?:-append)?')));
  return [...paths].map((path) => ({
    name: 'openvpn',
    log: path ? ownFile(path) : throughSyslog(machine, ['openvpn', 'openvpn-server']),
    filters: [mailLogin('openvpn')],
  }));
}

function mariadb(machine: Machine): Candidates {
  const text = configText(machine.files, MARIADB_CONFIGS);
  const audit = (key: string) => settingIn(text, `server_audit_${key}`.replaceAll('_', '[_-]'));
  return isOn(audit('logging')) && audit('output_type')?.toLowerCase() === 'syslog'
    ? logins('mariadb', throughSyslog(machine, ['mariadb']))
    : needs('have its audit plugin log through syslog, since a client can forge lines in the error log');
}

/** Debian's clusters, each of which has its own config and log. */
function postgresql({ files }: Machine): Candidates {
  const below = (directory: string) => files.list(`/etc/postgresql/${directory}`.replace(/\/$/, '')) ?? [];
  const clusters = below('').flatMap((version) => below(version).map((name) => [version, name]));
  const hasPrefix = (cluster: string[]) => {
    const directory = `/etc/postgresql/${cluster.join('/')}`;
    const altered = `/var/lib/postgresql/${cluster.join('/')}/postgresql.auto.conf`;
    const text = configText(files, [`${directory}/postgresql.conf`, `${directory}/conf.d/*.conf`, altered]);
    return POSTGRESQL_PREFIX.test(settingIn(text, 'log_line_prefix') ?? '');
  };
  if (!clusters.every(hasPrefix)) return needs(POSTGRESQL_NEEDS);
  return clusters.map((cluster) => ({
    name: 'postgresql',
    log: firstFile(files, [`/var/log/postgresql/postgresql-${cluster.join('-')}.log`]),
    filters: [mailLogin('postgresql')],
  }));
}

function haproxy(machine: Machine): Candidates {
  if (!configText(machine.files, ['/etc/haproxy/*.cfg', '/etc/haproxy/conf.d/*.cfg']).includes('str(auth=)')) {
    return needs('if it asks for passwords, have it capture their scheme');
  }
  const log = firstFile(machine.files, ['/var/log/haproxy.log']) ?? journalOf(machine, ['haproxy']);
  return [{ name: 'haproxy', log, filters: [webLogin('haproxy-auth')] }];
}

const behindWebServer = (name: string, paths: string[], images: string[]): Service => ({
  name,
  programs: [],
  paths,
  images,
  proxiedPreset: name.toLowerCase(),
  streams: () => [],
});

export const packagedServers: Service[] = [
  {
    name: 'Dropbear',
    // The program alone is often there only to unlock a disk at boot.
    programs: [],
    paths: ['/etc/init.d/dropbear', '/usr/lib/systemd/system/dropbear.service'],
    streams: (machine) => {
      const log = throughSyslog(machine, ['dropbear'], ['/var/log/auth.log', '/var/log/secure', '/var/log/messages']);
      return [{ name: 'dropbear', log, filters: [sshLogin('dropbear')] }];
    },
  },
  {
    name: 'Exim',
    programs: ['exim4', 'exim'],
    images: ['exim', 'exim4', 'exim-relay'],
    streams: ({ files }) =>
      logins(
        'exim',
        firstFile(
          files,
          ['exim4/mainlog', 'exim/main.log', 'exim/mainlog', 'exim_mainlog'].map((path) => `/var/log/${path}`),
        ),
      ),
    // Images often print the output of `exim -v`, which is no main log.
    inContainer: () => needs('add its main log by hand'),
  },
  { name: 'vsftpd', programs: ['vsftpd'], streams: vsftpd },
  { name: 'ProFTPD', programs: ['proftpd'], streams: proftpd },
  { name: 'Pure-FTPd', programs: ['pure-ftpd'], streams: pureFtpd },
  {
    name: 'OpenVPN',
    programs: ['openvpn'],
    images: ['kylemanna/openvpn'],
    streams: openvpn,
    inContainer: (container) => logins(container.name, outputOf(container), 'openvpn'),
  },
  {
    name: 'MariaDB',
    programs: ['mariadbd'],
    images: ['mariadb'],
    streams: mariadb,
    inContainer: () => 'a client can forge lines in its output',
  },
  {
    name: 'PostgreSQL',
    programs: [],
    paths: ['/etc/postgresql', '/var/lib/pgsql'],
    images: ['postgres', 'postgis'],
    streams: (machine) =>
      machine.files.exists('/etc/postgresql') ? postgresql(machine) : needs('add its log by hand'),
    inContainer: (container) => {
      const option = container.args.findLast((arg) => arg.startsWith('log_line_prefix='));
      const prefix = option?.slice('log_line_prefix='.length) ?? flagOf(container, 'log_line_prefix') ?? '';
      if (!container.exposed) return 'it publishes no port to the outside, so its clients are your own containers';
      if (!POSTGRESQL_PREFIX.test(prefix)) return needs(POSTGRESQL_NEEDS);
      return logins(container.name, outputOf(container), 'postgresql');
    },
  },
  {
    name: 'HAProxy',
    programs: ['haproxy'],
    images: ['haproxy'],
    streams: haproxy,
    inContainer: () => needs('if it asks for passwords, have it capture their scheme, and add its log by hand'),
  },
  {
    name: 'Squid',
    programs: ['squid'],
    streams: ({ files }) => logins('squid', firstFile(files, ['/var/log/squid/access.log'])),
  },
  behindWebServer('Roundcube', ['/etc/roundcube', '/etc/roundcubemail'], ['roundcubemail']),
  behindWebServer(
    'WordPress',
    ['/etc/wordpress', ...['html', 'wordpress', 'html/wordpress'].map((folder) => `/var/www/${folder}/wp-login.php`)],
    ['wordpress'],
  ),
];
