import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { testNetwork } from '../support/namespaces.ts';
import { eventually, reaction, TestNode } from '../support/reaction.ts';

/** Real servers behind two real proxies, on the loopback device of a namespace. The offender forges what it can. */

const [A, V, OUTER, INNER] = ['203.0.113.5', '192.0.2.9', '198.51.100.1', '198.51.100.2'];
const PORTS = { nginx: 8001, caddy: 8002, apache: 8003 };

const [documentedFormat] = /log_format main .*?;\n/s.exec(readFileSync('docs/presets.md', 'utf8'));

/** Port 91xx is the outer proxy, and port 90xx the inner one, for the server on port 80xx. */
const proxy = (port, to, from) => `server { listen ${port}; access_log off; location / {
  proxy_bind ${from}; proxy_pass http://127.0.0.1:${to}; proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for; } }`;

const configs = (path) => ({
  'nginx.conf': `pid ${path('nginx.pid')}; daemon off; master_process off; events {}
    http {
      ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${path(use)};`).join(' ')}
      ${documentedFormat}
      server { listen ${PORTS.nginx}; access_log ${path('nginx.log')} main; return 404; }
      ${Object.values(PORTS)
        .map((port) => proxy(port + 1100, port + 1000, OUTER) + proxy(port + 1000, port, INNER))
        .join('\n')}
    }`,
  Caddyfile: `{\nadmin off\n}\n:${PORTS.caddy} {\nlog {\noutput file ${path('caddy.log')}\n}\nrespond 404\n}\n`,
  'apache.conf': String.raw`ServerName example.org
    LoadModule mpm_event_module /usr/lib/apache2/modules/mod_mpm_event.so
    LoadModule authz_core_module /usr/lib/apache2/modules/mod_authz_core.so
    User nobody
    Group nogroup
    Listen 127.0.0.1:${PORTS.apache}
    DefaultRuntimeDir ${path('')}
    PidFile ${path('apache.pid')}
    ErrorLog ${path('apache-error.log')}
    DocumentRoot /usr/lib/apache2
    CustomLog ${path('apache.log')} "%h %l %u %t \"%r\" %>s %b \"%{Referer}i\" \"%{User-Agent}i\" \"%{X-Forwarded-For}i\""`,
});

const FORGERIES = [
  [],
  [`X-Forwarded-For: ${V}`],
  [`X-Forwarded-For: ${V}, ${OUTER}`, `x-forwarded-for: ${V}`, `X-Real-IP: ${V}`, `X_Forwarded_For: ${V}`],
  [`X-Forwarded-For: ${V}" "\\`, `User-Agent: x" "${V}`, `Referer: " xff="${V}"\\`],
];

test('behind two proxies, the logs of nginx, Caddy and Apache count the client and nobody whom it names', async () => {
  for (const program of ['/usr/sbin/nginx', '/usr/bin/caddy', '/usr/sbin/apache2']) {
    if (!existsSync(program)) throw new Error(`this test needs the package ${program.split('/').at(-1)}`);
  }
  const host = testNetwork().isolatedHost('server');
  host.ip(...[A, OUTER, INNER].map((address) => `address add ${address}/32 dev lo`));
  const node = new TestNode().configure({ preset: 'http-probes' }, { proxies: [OUTER, INNER] });
  const path = (name) => node.path(name);
  for (const [name, text] of Object.entries(configs(path))) writeFileSync(path(name), text);
  const options = { stdio: 'ignore', env: { PATH: process.env.PATH, HOME: node.directory } };
  host.spawn(['/usr/sbin/nginx', '-c', path('nginx.conf'), '-e', 'stderr'], options);
  host.spawn(['/usr/bin/caddy', 'run', '--config', path('Caddyfile')], options);
  host.spawn(['/usr/sbin/apache2', '-X', '-f', path('apache.conf')], options);
  const get = (port, target, headers = []) =>
    host.exec([
      ...['curl', '--disable', '--silent', '--noproxy', '*', '--interface', A, '-o', '/dev/null', '-w', '%{http_code}'],
      ...headers.flatMap((header) => ['--header', header]),
      `http://127.0.0.1:${port}${target}`,
    ]);

  for (const [server, port] of Object.entries(PORTS)) {
    await eventually(async () => expect(await get(port + 1100, '/'), server).toBe('404'));
    for (const headers of FORGERIES) for (const way of [0, 1000, 1100]) await get(port + way, `/.env?${V}`, headers);
    const probes = () => readFileSync(path(`${server}.log`), 'utf8').match(/^.*\.env.*\n/gm);
    await eventually(() => expect(probes(), server).toHaveLength(3 * FORGERIES.length));
    const { stdout } = await reaction(['test-filter', '-c', node.configFile, 'ssh.fail'], { input: probes().join('') });
    expect(stdout.match(/^[^:]*/gm).filter(Boolean), stdout).toEqual(probes().map(() => `matching ["${A}"]`));
  }
});
