/** Logins to PHP applications, as the web server's access log shows them. */
import { anyUser, client, time } from './access-log.ts';
import { anyWordBut } from './any-word-but.ts';
import { caddy, combined, traefik } from './formats.ts';
import { inAccessLogs } from './http-probes.ts';
import { inProxyManagersLogs, proxyManagerFormat } from './nginx-proxy-manager.ts';
import type { Format, Preset } from './preset.ts';
import { type Probe, pathEnd } from './probe-paths.ts';

const roundcubeLogin: Probe = {
  method: 'POST',
  folders: '/[^ "?]*',
  targets: [{ name: String.raw`\?(?:[^ "]*&)?_task=login(?:&[^ "]*)?${pathEnd}`, status: '401' }],
};

const roundcubesOwn: Format = {
  readable: combined.readable,
  anyForm: /^\[[^\]]+\]: (?:<\w+> )?(?:IMAP Error: Login failed|Failed login|Successful login) for /,
  advice: 'give it the web server\'s access log: a client can forge lines in "errors.log" and "userlogins.log"',
};

// Not Roundcube's own logs: it copies a user name's line breaks there, so any client can forge a whole line.
export const roundcube: Preset = {
  description: "Roundcube, the web server's access log: failed logins",
  formats: [roundcubesOwn, caddy, traefik, combined, proxyManagerFormat],
  messages: [...inAccessLogs([roundcubeLogin]), inProxyManagersLogs([roundcubeLogin])],
};

/** A query in which no parameter has this name, or is `allowed` if it has. */
function queryWithout(name: string, allowed?: string): string {
  const other = String.raw`${anyWordBut([name], String.raw`=& "\\`)}(?:=[^& "\\]*)?`;
  const parameter = allowed ? `(?:${other}|${name}=${allowed})` : other;
  return String.raw`(?:\?${parameter}(?:&${parameter})*)?`;
}

// A good login is redirected, and a failed one gets the form again. The page's other actions are no logins.
const formAgain = String.raw`${client}${anyUser}${time}POST /(?:[^ "?]*/)?wp-login\.php${queryWithout('action', 'login')} HTTP/[\d.]+" 200 \S+`;

const withReferrer: Format = {
  ...combined,
  readable: new RegExp(String.raw`${combined.readable.source}.*" \d{3} \S+ "`),
};

/** Logs that other presets read, and that would otherwise draw no warning. */
const otherAccessLogs: Format = {
  ...withReferrer,
  anyForm: new RegExp([caddy, traefik, combined, proxyManagerFormat].map(({ readable }) => readable.source).join('|')),
  isCertain: true,
};

export const wordpress: Preset = {
  description: 'WordPress, the access log of nginx or Apache: failed logins at wp-login.php',
  formats: [otherAccessLogs, withReferrer],
  messages: [
    {
      program: 'nginx|apache2|httpd',
      stdoutOnly: true,
      isRequest: true,
      // The dialog that opens when a session has expired answers a good login with 200 too. Only the referrer shows it.
      regex: [`${formAgain} "[^"?]*${queryWithout('interim-login')}"`],
    },
  ],
};
