import { anyUser, client, noUser, quoted, time } from './access-log.ts';
import { caddyRequest } from './caddy-auth.ts';
import type { Preset } from './preset.ts';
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

// Traefik sorts its keys, so the status comes before the path. ClientHost may come from a header, and ClientAddr never.
function inTraefiksFormat({ method, folders, targets, anonymous }: Probe): string {
  const peer = String.raw`\{"ClientAddr":"\[?<ip>\]?:\d+",`;
  const user = anonymous ? '.*"ClientUsername":"-",' : '';
  const endings = targets.map(
    ({ name, status }) => `${status},.*"RequestMethod":"${method}","RequestPath":"${folders}${name}`,
  );
  return `${peer}${user}.*"DownstreamStatus":(?:${endings.join('|')})`;
}

export const httpProbes: Preset = {
  description: 'nginx, Apache, Caddy and Traefik access logs: requests for /.env, /.git/ and the like',
  messages: [
    { program: 'nginx|apache2|httpd|traefik', stdoutOnly: true, isRequest: true, regex: probes.map(inCommonFormat) },
    { program: 'caddy', isRequest: true, regex: probes.map(inCaddysFormat) },
    { program: 'traefik', isRequest: true, regex: probes.map(inTraefiksFormat) },
  ],
};
