/** Lines as the applications' sources lay them out. None was captured. */
import { caddy, combined, traefik } from './access-lines.ts';
import { A } from './samples.ts';

export function nextcloud(message, { ip = A, url = '/login', method = 'POST', agent = 'curl', app = 'core' } = {}) {
  return JSON.stringify({
    reqId: 'Zx-3@kQ',
    level: 2,
    time: '2030-01-02T03:04:05+00:00',
    remoteAddr: ip,
    user: '--',
    app,
    method,
    url,
    message,
    userAgent: agent,
    version: '30.0.0.14',
    data: [],
  });
}

export function keycloakEvent({ type = 'LOGIN_ERROR', ip = A, client = 'app', error, user = 'alice' } = {}) {
  const fields = { type, realmId: '8c1b', realmName: 'a', clientId: client, userId: 'null', ipAddress: ip, error };
  const sanitised = (text) => text.replace(/\s/g, ' ').replaceAll('"', '\\"');
  return Object.entries({ ...fields, username: user })
    .flatMap(([key, value]) => (value === undefined ? [] : `${key}="${sanitised(value)}"`))
    .join(', ');
}

export function keycloak(message, loggerName = 'org.keycloak.events') {
  return JSON.stringify({
    timestamp: '2030-01-02T03:04:05.678Z',
    sequence: 8812,
    loggerClassName: 'org.jboss.logging.Logger',
    loggerName,
    level: 'WARN',
    message,
    threadName: 'executor-thread-3',
    mdc: {},
  });
}

export const proxmox = (ip, user = 'root@pam') =>
  `authentication failure; rhost=${ip} user=${user} msg=Authentication failure`;

export const traefikRefusal = (user, { more, ...settings } = {}) =>
  traefik('/', 401, { ...settings, user }).replace(
    '"StartUTC"',
    `${JSON.stringify({ RouterName: 'web@docker', ...more }).slice(1, -1)},$&`,
  );

/** Give the parts escaped. `backend` is empty for a host that passes nothing on. */
export function proxyManager(path, status, { ip = A, method = 'GET', agent = 'curl', backend = `- ${status} ` } = {}) {
  return (
    `[02/Jan/2030:03:04:05 +0000] ${backend}${status} - ${method} https example.com "${path}" [Client ${ip}] ` +
    `[Length 179] [Gzip -] [Sent-to app] "${agent}" "-"`
  );
}

/** One POST, in each of the four formats. */
export const posts = (path, status) => [
  ...[combined, caddy, traefik].map((format) => format(path, status).replace('GET', 'POST')),
  proxyManager(path, status, { method: 'POST' }),
];
