import { describe, expect, test } from 'vitest';
import { caddy, combined, traefik } from './access-lines.ts';
import { A, A6, offences, samples, V } from './samples.ts';

const probes = [
  ['/.env', 404],
  ['/.env', 200],
  ['//.env.production?x', 301],
  ['/%2eenv', 404],
  ['/.git/config', 403],
  ['/.aws/credentials', 404],
  ['/api/v1/.env', 404],
  ['/blog/wp-login.php', 404],
  ['/vendor/phpunit/phpunit/src/Util/PHP/eval-stdin.php', 404],
  ['/cgi-bin/.%2e/.%2e/etc/passwd', 400],
  ['/index.php?page=../../etc/passwd', 404],
];

const visits = [
  ['/', 200],
  ['/favicon.ico', 404],
  ['/.well-known/acme-challenge/x', 404],
  ['/.gitignore', 404],
  ['/.environment', 404],
  ['/project.git/info/refs', 404],
  ['/project/src/main/.env', 200],
  ['/search?q=/.env', 404],
  ['/wp-login.php', 200],
  ['/xmlrpc.php', 403],
];

describe.each([
  ['the combined format', ['nginx', 'apache2[1]', 'httpd[1]'], combined],
  ["Caddy's format", ['caddy[1]'], caddy],
  ["Traefik's format", ['traefik[1]'], traefik],
])('paths written in %s', (_, programs, line) => {
  samples('http-probes', programs, [
    ...probes.map(([path, status]) => [`${path} with ${status} counts`, [A], line(path, status)]),
    ...visits.map(([path, status]) => [`${path} with ${status} does not`, [], line(path, status)]),
  ]);
});

describe('captured from nginx 1.22.1 and Apache 2.4.72', () => {
  samples(
    'http-probes',
    ['nginx'],
    [
      ['vhost_combined', [A], `example.com:83 ${combined('/.env', 404)}`],
      ['a user name does not hide a probe', [A], combined('/.git/config', 404, { user: String.raw`a b [c] \x22d` })],
      [
        'a probe in the user name',
        [],
        combined('/private/', 401, { user: String.raw`x\n${V} - - [a] \"GET /.env HTTP/1.1\" 404 1` }),
        combined('/private/', 401, { user: String.raw`x\x0A${V} - - [a] \x22GET /.env HTTP/1.1\x22 404 1` }),
      ],
    ],
  );
});

describe('written in the same formats', () => {
  const forged = combined('/.env', 404, { ip: V });
  const escaped = forged.replaceAll('"', String.raw`\"`);
  samples(
    'http-probes',
    ['apache2[1]'],
    [
      ['over IPv6', [A6], combined('/.env', 404, { ip: A6 })],
      ['an empty user name', [A], combined('/.env', 404, { user: '""' })],
      ['a quote in the URL', [A], combined(String.raw`/a/.env?\"\\`, 404)],
      ['a probe in the referrer and user agent', [], combined('/', 404, { referrer: escaped, agent: escaped })],
      ['a host name', [], combined('/.env', 404, { ip: `${V}.dyn.example.net` })],
    ],
  );
  samples(
    'http-probes',
    ['caddy[1]'],
    [['a probe in a header', [], caddy('/', 404, { headers: { Referer: [forged, '","uri":"/.env'] } })]],
  );
});

describe('written from the sources of Traefik', () => {
  const common = (client, path) => `${combined(path, 404, { ip: client })} 7 "web@file" "-" 0ms`;
  samples(
    'http-probes',
    ['traefik[1]'],
    [
      ['over IPv6', [A6], traefik('/.env', 404, { peer: `[${A6}]:4022` })],
      ['ClientHost may come from a header', [A], traefik('/.env', 404, { host: V })],
      ["a share's own file", [], traefik('/.env', 200, { user: 'alice' })],
      ['a probe in a header', [], traefik('/', 404, { host: traefik('/.env', 404, { peer: `${V}:1` }) })],
      ['the common format', [A], common(A, '/.env')],
    ],
  );

  test('a line of the common format that starts with a forged header does not count', () => {
    expect(offences('http-probes', [common(`${combined('/.env', 404, { ip: V })}, ${A}`, '/')])).toEqual([]);
  });
});
