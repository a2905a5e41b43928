import { anyUser, client, noUser, quoted, time } from './access-log.ts';
import { caddyRequest } from './caddy-auth.ts';
import * as formats from './formats.ts';
import type { Messages, Preset } from './preset.ts';
import { type Probe, probes } from './probe-paths.ts';

function inCommonFormat({ method, folders, targets, anonymous }: Probe): string {
  const endings = targets.map(({ name, status }) => `${name}${quoted}" ${status} `);
  return `${client}${anonymous ? noUser : anyUser}${time}${method} ${folders}(?:${endings.join('|')})`;
}

// Caddy logs a user's name only after it has checked the password.
function inCaddysFormat({ method, folders, targets, anonymous }: Probe): string {
  const user = anonymous ? '.*"user_id":""' : '';
  const endings = targets.map(({ name, status }) => `${name}${user}.*"status":${status},`);
  return `${caddyRequest}.*"method":"${method}",.*"uri":"${folders}(?:${endings.join('|')})`;
}

/** The start of an entry of Traefik's JSON log. ClientHost may come from a header, and ClientAddr never. */
export const traefikPeer = String.raw`\{"ClientAddr":"\[?<ip>\]?:\d+",`;

// Traefik sorts its keys, so the status comes before the path.
function inTraefiksFormat({ method, folders, targets, anonymous }: Probe): string {
  const user = anonymous ? '.*"ClientUsername":"-",' : '';
  const endings = targets.map(
    ({ name, status }) => `${status},.*"RequestMethod":"${method}","RequestPath":"${folders}${name}`,
  );
  return `${traefikPeer}${user}.*"DownstreamStatus":(?:${endings.join('|')})`;
}

/** These requests, in the access logs of nginx, Apache, Caddy and Traefik. */
export function inAccessLogs(requests: Probe[]): Messages[] {
  return [
    { program: 'nginx|apache2|httpd|traefik', stdoutOnly: true, isRequest: true, regex: requests.map(inCommonFormat) },
    { program: 'caddy', isRequest: true, regex: requests.map(inCaddysFormat) },
    { program: 'traefik', isRequest: true, regex: requests.map(inTraefiksFormat) },
  ];
}

export const httpProbes: Preset = {
  description: 'nginx, Apache, Caddy and Traefik access logs: requests for /.env, /.git/ and the like',
  formats: [formats.caddy, formats.traefik, formats.combined],
  messages: inAccessLogs(probes),
};
