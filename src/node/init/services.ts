import type { FirstFilter, FoundStream, Log } from './findings.ts';
import { filesIn, firstFile, journalOf, lastSetting, ownFile } from './logs.ts';
import type { Machine } from './machine.ts';
import { takesOnlyKeys } from './sshd-config.ts';

export interface Service {
  name: string;
  /** It is installed if any of these is. */
  programs: string[];
  /** The streams that it may have. Those without a log are left out. */
  streams(machine: Machine): (Omit<FoundStream, 'service' | 'log'> & { log: Log | undefined })[];
}

// Browsers and mail programs retry a stale password by themselves, so they get more tries than a person at a prompt.
const sshLogin = (preset: string): FirstFilter => ({ name: 'login', preset, retry: 5, retryperiod: '1h' });
const webLogin = (preset: string): FirstFilter => ({ name: 'login', preset, retry: 10, retryperiod: '10m' });
const mailLogin = (preset: string): FirstFilter => ({ name: 'login', preset, retry: 10, retryperiod: '1h' });
const probes: FirstFilter = { name: 'probes', preset: 'http-probes', retry: 3, retryperiod: '1h' };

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
    streams: (machine) => {
      const filters = [webLogin('caddy-auth'), probes];
      const note = 'Caddy logs requests only for sites that have a `log` directive.';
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
    streams: (machine) => {
      const own = ownFile(lastSetting(machine.files, ['/etc/postfix/main.cf'], 'maillog_file'));
      const log = own ?? journalOf(machine, ['postfix']) ?? firstFile(machine.files, MAIL_LOGS);
      return [{ name: 'postfix', log, filters: [mailLogin('postfix')] }];
    },
  },
  {
    name: 'Dovecot',
    programs: ['dovecot'],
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
];
