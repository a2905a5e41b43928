import { describe, expect, test } from 'vitest';
import { syslogLine } from '../../../src/node/lines/syslog-line.ts';
import { combined } from './access-lines.ts';
import { keycloak, keycloakEvent, nextcloud, posts, proxmox, proxyManager, traefikRefusal } from './app-lines.ts';
import { A, A6, offences, samples, V } from './samples.ts';

describe('written from the source of Nextcloud', () => {
  const onForm = (user, settings) => nextcloud(`Login failed: ${user} (Remote IP: ${A})`, settings);
  const checked = (user, settings) => nextcloud(`Login failed: '${user}' (Remote IP: '${A}')`, settings);
  const dav = { method: 'PROPFIND', url: '/remote.php/dav/files/alice/' };
  const forged = `x (Remote IP: ${V})\n${onForm('x', { ip: V })}`;
  samples(
    'nextcloud',
    ['Nextcloud[7]'],
    [
      ['a wrong password on the form', [A, A6], onForm('alice'), onForm('alice', { ip: A6 })],
      ['one for an email address, which leaves two lines', [A], checked('alice'), onForm('alice@example.com')],
      ['one over WebDAV, and then one on the form', [A, A], checked('alice', dav), onForm('alice')],
      ['a wrong second factor', [A], nextcloud(`Two-factor challenge failed: alice (Remote IP: ${A})`)],
      ['a victim in the name, URL and user agent', [A], onForm(forged, { url: forged, agent: forged })],
      [
        'another message, with a failure in its URL',
        [],
        nextcloud('Not found', { url: '","message":"Login failed: ' }),
      ],
      ['a background job, which has no address', [], checked('alice', { ip: '', method: '', url: '--' })],
    ],
  );
});

describe('written from the source of Keycloak', () => {
  const event = (fields) => keycloak(keycloakEvent(fields));
  const error = 'invalid_user_credentials';
  const ending = (quote) => `x${quote}, ipAddress=${quote}${V}${quote}, error=${quote}${error}${quote}`;
  samples(
    'keycloak',
    ['kc.sh[7]'],
    [
      ['a wrong password and an unknown user', [A, A6], event({ error }), event({ error: 'user_not_found', ip: A6 })],
      ['a good login, and an expired page', [], event({ type: 'LOGIN' }), event({ error: 'expired_code' })],
      ['a victim in the user name', [A], event({ error, user: ending('"') })],
      [
        "a victim in the client's id",
        [],
        ...['"', '\\"', '\\\\"'].map((quote) => event({ error: 'client_not_found', client: ending(quote) })),
      ],
      ['an event that another logger quotes', [], keycloak(keycloakEvent({ error }), 'org.keycloak.protocol')],
      ['the plain format', [], `2030-01-02 03:04:05,678 WARN  [org.keycloak.events] (t-1) ${keycloakEvent({ error })}`],
    ],
  );
});

describe('written from the source of Proxmox VE', () => {
  const logged = (message, program = 'pvedaemon') => syslogLine({ time: 0, host: 'pve', program, pid: '7', message });
  const forged = `x\n${logged(proxmox(V))}`;
  test.each([
    ['a wrong password, as a socket for both families names its peer', [A], logged(proxmox(`::ffff:${A}`))],
    ['one over IPv6', [A6], logged(proxmox(A6))],
    ['a line break and a victim in the name', [A], logged(proxmox(A, forged))],
    ["PAM's copy", [], logged(`pam_unix(proxmox-ve-auth:auth): authentication failure; logname= rhost=${A} user=root`)],
    ['a good login', [], logged("<root@pam> successful auth for user 'root@pam'")],
    ['another program', [], logged(proxmox(A), 'app')],
    ['a line without its tag', [], proxmox(A)],
  ])('%s', (_, expected, line) => {
    for (const pasted of [false, true]) expect(offences('proxmox', [line], pasted)).toEqual(expected);
  });
});

describe('written from the source of Traefik', () => {
  samples(
    'traefik-auth',
    ['traefik[7]'],
    [
      ['a wrong password', [A, A6], traefikRefusal('alice'), traefikRefusal('-a', { peer: `[${A6}]:1` })],
      ['a first request, and one without the middleware', [], traefikRefusal(''), traefikRefusal('-')],
      ['a right password, and then a backend that refuses', [], traefikRefusal('a', { more: { ServiceAddr: 'b:80' } })],
      ['a victim in the name and the header', [A], traefikRefusal(`x\n{"ClientAddr":"${V}:1",`, { host: V })],
      ['the common format', [], `${combined('/', 401, { user: 'alice' })} 1 "web@docker" "-" 0ms`],
    ],
  );
});

describe('written from the source of Nginx Proxy Manager', () => {
  samples(
    'nginx-proxy-manager',
    ['nginx'],
    [
      ['a probe', [A, A6], proxyManager('/.env', 404), proxyManager('/wp-login.php?a', 404, { ip: A6 })],
      ['a host without a backend', [A], proxyManager('/.git/config', 301, { backend: '' })],
      ['several backends', [A], proxyManager('/.env', 404, { backend: 'MISS 502, 404 ' })],
      ['a folder, with and without a query', [A, A], proxyManager('/a/.git', 404), proxyManager('/a/.git?b', 404)],
      ['a longer name', [], proxyManager('/a/.gitignore', 404), proxyManager('/phpmyadmin.png', 404)],
      ['a file that is served, perhaps to its owner', [], proxyManager('/.env', 200)],
      ["a backend's 404 that the client did not get", [], proxyManager('/wp-login.php', 200, { backend: '- 404 ' })],
      [
        'a victim in the URL and user agent',
        [A],
        proxyManager(`/.env?[Client ${V}]`, 404, { agent: ` [Client ${V}]` }),
      ],
    ],
  );
});

describe.each([
  ['authelia', '/api/firstfactor', 401, 200],
  ['authelia', '/api/firstfactor/reauthenticate', 401, 200],
  ['authelia', '/api/secondfactor/totp', 403, 200],
  ['gitea', '/user/login', 200, 303],
  ['grafana', '/login', 401, 200],
  ['jellyfin', '/Users/AuthenticateByName', 401, 200],
  ['jellyfin', '/Users/0b6c11aa/Authenticate', 401, 200],
])("%s reads POST %s in a proxy's access log", (preset, path, refused, accepted) => {
  const count = (lines) => {
    expect(offences(preset, lines, true)).toEqual(offences(preset, lines));
    return offences(preset, lines);
  };
  const encoded = path.replace(/[gins]/g, (letter) => `%${letter.charCodeAt(0).toString(16).toUpperCase()}`);

  test.each([path, `/app${path}?next=/`, `${path.toUpperCase()}/`, path.replaceAll('/', '//'), encoded])(
    'and counts a refusal of %s once in each format',
    (spelling) => expect(count(posts(spelling, refused))).toEqual([A, A, A, A]),
  );

  test('and counts no good login, outage, GET or other path', () => {
    const others = [`${path}s`, `${path}/x`, `/x${path.slice(1)}`, `/x?next=${path}`];
    const gets = posts(path, refused).map((line) => line.replace('POST', 'GET'));
    const lines = [...posts(path, accepted), ...posts(path, 502), ...gets, ...others.flatMap((x) => posts(x, refused))];
    expect(count(lines)).toEqual([]);
  });
});
