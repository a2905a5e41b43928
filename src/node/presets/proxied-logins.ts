/**
 * Applications whose own logs let a client name any address. Their failed logins are read from the access log of the
 * web server in front of them, where the path and the status tell them apart.
 */
import * as formats from './formats.ts';
import { inAccessLogs } from './http-probes.ts';
import { inProxyManagersLogs, proxyManagerFormat } from './nginx-proxy-manager.ts';
import type { Preset } from './preset.ts';
import { type Probe, pathEnd } from './probe-paths.ts';

/** A path in any case, and with any character percent-encoded, since a router may take it so and the log keeps it so. */
function anySpelling(path: string): string {
  const spelled = path.replace(/[a-z]/g, (letter) => {
    const code = letter.charCodeAt(0).toString(16);
    const upperCode = (letter.charCodeAt(0) - 0x20).toString(16);
    return `(?:${letter}|%[${code[0]}${upperCode[0]}]${code[1]})`;
  });
  return `(?i:${spelled.replaceAll('/', '(?:/|%2f)+')})`;
}

/** The application may be served under any folder. */
function refusedPosts(description: string, ...targets: Probe['targets']): Preset {
  const request: Probe = {
    method: 'POST',
    folders: '(?:/[^ "?]*)?/',
    targets: targets.map(({ name, status }) => ({ name: `${name}/*${pathEnd}`, status })),
  };
  return {
    description,
    formats: [formats.caddy, formats.traefik, formats.combined, proxyManagerFormat],
    messages: [...inAccessLogs([request]), inProxyManagersLogs([request])],
  };
}

export const authelia = refusedPosts(
  "Authelia, its proxy's access log: wrong passwords and one-time codes",
  { name: `${anySpelling('api/firstfactor')}(?:${anySpelling('/reauthenticate')})?`, status: '401' },
  { name: anySpelling('api/secondfactor/totp'), status: '40[13]' },
);

// A good login is redirected, and a bad one gets the form again.
export const gitea = refusedPosts(
  "Gitea and Forgejo, the proxy's access log of that site: failed logins on the web form",
  {
    name: anySpelling('user/login'),
    status: '200',
  },
);

export const grafana = refusedPosts("Grafana, its proxy's access log: failed logins on the web form", {
  name: anySpelling('login'),
  status: '401',
});

// The second path is the older one, with a user's id.
export const jellyfin = refusedPosts("Jellyfin, its proxy's access log: failed logins", {
  name: `${anySpelling('users/')}(?:${anySpelling('authenticatebyname')}|[^/ "?]+${anySpelling('/authenticate')})`,
  status: '401',
});
