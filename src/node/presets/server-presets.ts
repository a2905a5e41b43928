/** The presets for servers that a distribution packages. */
import { dropbear } from './dropbear.ts';
import { exim } from './exim.ts';
import { proftpd, pureFtpdNoDns, vsftpd } from './ftp-servers.ts';
import { haproxyAuth } from './haproxy-auth.ts';
import { httpRateLimit } from './http-rate-limit.ts';
import { mariadb } from './mariadb.ts';
import { openvpn } from './openvpn.ts';
import { roundcube, wordpress } from './php-logins.ts';
import { postgresql } from './postgresql.ts';
import type { Preset } from './preset.ts';
import { squid } from './squid.ts';

export const serverPresets: Record<string, Preset> = {
  dropbear,
  exim,
  vsftpd,
  proftpd,
  'pure-ftpd-no-dns': pureFtpdNoDns,
  openvpn,
  mariadb,
  postgresql,
  'haproxy-auth': haproxyAuth,
  roundcube,
  wordpress,
  squid,
  'http-rate-limit': httpRateLimit,
};
