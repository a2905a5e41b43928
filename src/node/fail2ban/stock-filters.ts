/** Which of fail2ban's own filters our presets stand in for. Only their names are known here. */
import { type Log, namesOf } from './logs.ts';

export interface StandIn {
  preset: string;
  /** The modes that count the same kind of failure as the preset. Others are translated. */
  modes: string[];
  /** The modes that count that and more. */
  widerModes?: string[];
  /** What the preset counts, where that may surprise. */
  counts?: string;
  /** The names of its systemd service, on all distributions. */
  units?: string[];
  /** Whether the preset is for that log. Any, if unset. */
  reads?(log: Log): boolean;
}

const lacks = (name: RegExp) => (log: Log) => !namesOf(log).some((each) => name.test(each));

/** The journal, or a file that syslog writes. */
export const isSyslog = (log: Log): boolean =>
  log.type !== 'file' ||
  log.options.path.every((path) => /\/(?:syslog|messages|secure|(?:auth|daemon)\.log)$/.test(path));

export const STAND_INS: Record<string, StandIn> = {
  sshd: { preset: 'sshd', modes: ['normal'], widerModes: ['ddos', 'extra', 'aggressive'], units: ['ssh', 'sshd'] },
  dropbear: { preset: 'dropbear', modes: ['normal'] },
  'apache-auth': { preset: 'apache-auth', modes: ['normal'], widerModes: ['aggressive'], reads: lacks(/access[^/]*$/) },
  postfix: {
    preset: 'postfix',
    modes: ['normal', 'more', 'auth'],
    widerModes: ['extra', 'aggressive'],
    units: ['postfix'],
    counts: 'failed logins and attempts to relay, whatever the mode, but not other refused mail',
  },
  dovecot: { preset: 'dovecot', modes: ['normal'], widerModes: ['aggressive'] },
  exim: { preset: 'exim', modes: ['normal'], widerModes: ['aggressive'], reads: lacks(/reject[^/]*$/) },
  vsftpd: { preset: 'vsftpd', modes: ['normal'] },
  proftpd: { preset: 'proftpd', modes: ['normal'], reads: isSyslog },
  'pure-ftpd': { preset: 'pure-ftpd-no-dns', modes: ['normal'] },
};

/** Presets that do a like job in another way, by the name of a filter. The filter is translated, and the preset named. */
const LIKE_PRESETS: [filter: RegExp, preset: string][] = [
  [/botsearch|noscript|probes/, 'http-probes'],
  [/squid/, 'squid'],
  [/haproxy/, 'haproxy-auth'],
  [/wordpress|wp-login/, 'wordpress'],
  [/nextcloud/, 'nextcloud'],
  [/proxmox/, 'proxmox'],
  [/keycloak/, 'keycloak'],
  [/openvpn/, 'openvpn'],
  [/caddy/, 'caddy-auth'],
];

export const likePreset = (filter: string): string | undefined =>
  Object.hasOwn(STAND_INS, filter) ? STAND_INS[filter]?.preset : LIKE_PRESETS.find(([name]) => name.test(filter))?.[1];
