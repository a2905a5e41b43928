import { applications } from './applications.ts';
import { hostPath, ofWebServer, outputOf } from './containers.ts';
import { CADDY_NOTE, mailLogin, probes, sshLogin, webLogin } from './first-filters.ts';
import { filesIn, firstFile, journalOf, lastSetting, ownFile } from './logs.ts';
import { packagedServers } from './packaged-servers.ts';
import type { Service } from './service.ts';
import { takesOnlyKeys } from './sshd-config.ts';

const MAIL_LOGS = ['/var/log/mail.log', '/var/log/maillog'];
const AUTH_LOGS = ['/var/log/auth.log', '/var/log/secure'];

export const services: Service[] = [
  {
    name: 'OpenSSH',
    programs: ['sshd'],
    streams: (machine) => [
      {
        name: 'ssh',
        log: journalOf(machine, ['ssh', 'sshd']) ?? firstFile(machine.files, AUTH_LOGS),
        filters: [sshLogin(takesOnlyKeys(machine.files) ? 'sshd-key-only' : 'sshd')],
      },
    ],
  },
  {
    name: 'nginx',
    programs: ['nginx'],
    images: ['nginx', 'nginx-unprivileged'],
    inContainer: (container) => {
      // A directory that is mounted there hides the image's links to the container's output.
      const isMounted = container.mounts.some(({ destination, isBind }) => isBind && destination === '/var/log/nginx');
      if (container.tty && !isMounted) return 'its terminal mixes in the error log, where a client can forge lines';
      const log = isMounted ? ownFile(hostPath(container, '/var/log/nginx/access.log')) : outputOf(container);
      return ofWebServer(container, { log, filters: [webLogin('nginx-auth'), probes] });
    },
    streams: ({ files }) => [
      {
        name: 'nginx',
        log: filesIn(files, { '/var/log/nginx': '*access.log' }),
        filters: [webLogin('nginx-auth'), probes],
      },
    ],
  },
  {
    name: 'Apache',
    programs: ['apache2', 'httpd'],
    images: ['httpd'],
    inContainer: (container) =>
      ofWebServer(container, { log: outputOf(container), filters: [webLogin('apache-auth'), probes] }),
    streams: ({ files }) => [
      {
        name: 'apache_errors',
        log: filesIn(files, { '/var/log/apache2': '*error.log', '/var/log/httpd': '*error_log' }),
        filters: [webLogin('apache-auth')],
      },
      {
        name: 'apache_access',
        log: filesIn(files, { '/var/log/apache2': '*access.log', '/var/log/httpd': '*access_log' }),
        filters: [probes],
      },
    ],
  },
  {
    name: 'Caddy',
    programs: ['caddy'],
    images: ['caddy', 'caddy-docker-proxy'],
    inContainer: (container) =>
      ofWebServer(container, { log: outputOf(container), filters: [webLogin('caddy-auth'), probes], note: CADDY_NOTE }),
    streams: (machine) => {
      const filters = [webLogin('caddy-auth'), probes];
      const note = CADDY_NOTE;
      const journal = journalOf(machine, ['caddy', 'caddy-api']);
      // The package makes the directory whether or not a site logs to it.
      const used = machine.files.list('/var/log/caddy')?.some((name) => name.endsWith('.log'));
      const log = used ? filesIn(machine.files, { '/var/log/caddy': '*.log' }) : undefined;
      return [
        { name: 'caddy', log: journal, filters, note },
        { name: 'caddy_files', log, filters, note },
      ];
    },
  },
  {
    name: 'Postfix',
    programs: ['postfix'],
    images: ['postfix', 'docker-mailserver'],
    inContainer: (container) => [{ name: container.name, log: outputOf(container), filters: [mailLogin('postfix')] }],
    streams: (machine) => {
      const own = ownFile(lastSetting(machine.files, ['/etc/postfix/main.cf'], 'maillog_file'));
      const log = own ?? journalOf(machine, ['postfix']) ?? firstFile(machine.files, MAIL_LOGS);
      return [{ name: 'postfix', log, filters: [mailLogin('postfix')] }];
    },
  },
  {
    name: 'Dovecot',
    programs: ['dovecot'],
    images: ['dovecot', 'docker-mailserver'],
    inContainer: (container) => [{ name: container.name, log: outputOf(container), filters: [mailLogin('dovecot')] }],
    streams: (machine) => {
      const { files } = machine;
      const parts = (files.list('/etc/dovecot/conf.d') ?? []).filter((name) => name.endsWith('.conf'));
      const configs = ['dovecot.conf', ...parts.map((name) => `conf.d/${name}`), 'local.conf'];
      const paths = configs.map((name) => `/etc/dovecot/${name}`);
      const own = ownFile(lastSetting(files, paths, 'info_log_path') ?? lastSetting(files, paths, 'log_path'));
      const log = own ?? journalOf(machine, ['dovecot']) ?? firstFile(files, MAIL_LOGS);
      return [{ name: 'dovecot', log, filters: [mailLogin('dovecot')] }];
    },
  },
  ...packagedServers,
  ...applications,
];
