/** Logs from which no regex can safely ban. docs/presets.md and docs/server-presets.md give the reasons. */
import { type Log, namesOf } from './logs.ts';
import { doubt, type Note } from './notes.ts';
import { isSyslog } from './stock-filters.ts';

interface Forgeable {
  /** It is known by the filter's name, or else by the log's. */
  filter: RegExp;
  log?: RegExp;
  /** Another log is meant by the same names. */
  unless?(log: Log): boolean;
  why: string;
  instead: string;
}

const isAccessLog = (log: Log): boolean =>
  log.type === 'file' && log.options.path.every((path) => /access[^/]*$/.test(path));
const forged = (log: string): string => `A client can forge whole lines in ${log}`;
const fromHeader = (program: string): string => `${program} logs an address from a header that any client can write`;
const onAccessLog = (preset: string): string => `Use \`preset: ${preset}\` on the web server's access log`;

/** An application whose own log is meant unless the jail reads an access log. */
const application = (name: RegExp, why: string, instead: string): Forgeable => ({
  filter: name,
  log: name,
  unless: isAccessLog,
  why,
  instead,
});

const FORGEABLE: Forgeable[] = [
  { filter: /^nginx-http-auth$/, why: forged("nginx's error log"), instead: onAccessLog('nginx-auth') },
  {
    filter: /^nginx-limit-req$/,
    why: forged("nginx's error log"),
    instead: `Set limit_req_status 429. ${onAccessLog('http-rate-limit')}`,
  },
  {
    filter: /^nginx-error/,
    log: /nginx.*error[^/]*$|proxy-host.*error[^/]*$/,
    why: forged("nginx's error log"),
    instead: 'Read the access log, with `preset: http-probes` or a regex for the status',
  },
  {
    filter: /mysql|mariadb/,
    log: /mysql|mariadb/,
    why: forged("MariaDB's error log"),
    instead: 'Use `preset: mariadb`, with the audit plugin logging through syslog',
  },
  {
    filter: /proftpd/,
    log: /proftpd/,
    unless: isSyslog,
    why: forged("ProFTPD's SystemLog"),
    instead: 'Take SystemLog out of proftpd.conf, and use `preset: proftpd` on the journal',
  },
  {
    filter: /postgres|pgsql/,
    log: /postgres|pgsql/,
    why: forged("PostgreSQL's log if log_line_prefix has %u, %d or %a, as Debian's has"),
    instead: "Set it to '%m [%p] %h ', and use `preset: postgresql`",
  },
  {
    filter: /^traefik-auth$/,
    why: forged("Traefik's common log format, where a router has basicAuth"),
    instead: 'Have it log JSON, and use `preset: traefik-auth`',
  },
  {
    filter: /^exim/,
    unless: (log) => !namesOf(log).some((name) => /reject[^/]*$/.test(name)),
    why: "Exim's rejectlog holds headers that clients wrote",
    instead: 'Read mainlog, with `preset: exim`',
  },
  application(/roundcube/, forged("Roundcube's own logs"), onAccessLog('roundcube')),
  application(/gitea|forgejo/, forged('the log of Gitea and Forgejo'), onAccessLog('gitea')),
  application(/jellyfin/, forged("Jellyfin's log"), onAccessLog('jellyfin')),
  application(/grafana/, fromHeader('Grafana'), onAccessLog('grafana')),
  application(/authelia/, fromHeader('Authelia'), onAccessLog('authelia')),
  application(/vaultwarden|bitwarden_rs/, forged("Vaultwarden's log"), 'Use its own rate limit'),
  application(/home-?assistant|^hass$/, forged("Home Assistant's log"), 'Use its own login_attempts_threshold'),
  {
    filter: /^(?:asterisk|freeswitch|named-refused|nsd|counter-strike|scanlogd|portsentry)$|port-?scan/,
    log: /asterisk|\/ufw\.log$/,
    why: 'One packet with a forged source is enough for such a line, so anybody could have any address banned',
    instead: 'Refuse that traffic in the firewall or the server',
  },
];

/** The doubt about banning from this log with a translated filter, if there is one. */
export function doubtAboutLog(filter: string, log: Log): Note | undefined {
  const candidates = FORGEABLE.filter(({ unless }) => !unless?.(log));
  const found =
    candidates.find((each) => each.filter.test(filter)) ??
    candidates.find((each) => namesOf(log).some((name) => each.log?.test(name)));
  return found && doubt('forgeable-log', `${found.why}. ${found.instead}`);
}
