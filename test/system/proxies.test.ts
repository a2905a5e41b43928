import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { clusterOf, nodeOn } from '../support/hosted-fleet.ts';
import { testNetwork } from '../support/namespaces.ts';
import { needs } from '../support/programs.ts';
import { eventually } from '../support/reaction.ts';
import { scratchDirectory } from '../support/scratch.ts';

const DOCS = readFileSync('docs/proxies.md', 'utf8');
const snippet = (language) => new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'ms').exec(DOCS)[1];
const failingClosed = (text) =>
  text.replace(/^.*# fail open\n/gm, '').replace('# http-request deny', 'http-request deny');

/** Each server runs twice: as the docs have it, and on the next port as they say to fail closed. */
const PORTS = { nginx: 80, caddy: 82, haproxy: 84 };
const WHILE_DOWN = { nginx: 500, caddy: 502, haproxy: 503 };
const APPLICATION = 'server { listen 127.0.0.1:8080; location / { return 200 welcome; } }';

function fileOf(text, name = 'config') {
  const path = `${scratchDirectory()}/${name}`;
  writeFileSync(path, text);
  return path;
}

function run(host, argv, env = {}) {
  const { stderr } = host.spawn(argv, { stdio: ['ignore', 'ignore', 'pipe'], env: { ...process.env, ...env } });
  stderr.on('data', (text) => /emerg|ALERT|^Error/.test(text) && console.error(String(text)));
}

function nginx(host, http, log = 'off') {
  const folder = scratchDirectory();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${folder};`);
  const main = `'$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent "$http_referer" "$http_user_agent" "$http_x_forwarded_for"'`;
  const config = `daemon off; master_process off; pid ${folder}/pid; events {}
    http { ${temporary.join(' ')} log_format main ${main}; access_log ${log}; ${http} }`;
  run(host, ['nginx', '-e', 'stderr', '-c', fileOf(config)]);
}

function startServers(host) {
  const denying = (text) => text.replace('location / {', 'location /private { deny all; }\nlocation / {');
  nginx(host, denying(snippet('nginx')) + APPLICATION);
  nginx(host, failingClosed(snippet('nginx')).replace('listen 80', 'listen 81'));
  const lua = fileOf(snippet('lua'), 'reaction.lua');
  for (const [offset, variant] of [(text) => text, failingClosed].entries()) {
    const caddyfile = variant(snippet('caddyfile')).replace('example.org', `:${PORTS.caddy + offset}`);
    const home = scratchDirectory();
    const env = { HOME: home, XDG_CONFIG_HOME: home, XDG_DATA_HOME: home };
    run(
      host,
      [
        'caddy',
        'run',
        '--config',
        fileOf(caddyfile.replace('{', '{\nadmin off'), 'Caddyfile'),
        '--adapter',
        'caddyfile',
      ],
      env,
    );
    const haproxy = variant(snippet('haproxy')).replace(':80\n', `:${PORTS.haproxy + offset}\n`);
    run(host, ['haproxy', '-db', '-f', fileOf(haproxy.replace('/etc/haproxy/reaction.lua', lua))]);
  }
}

test("behind a second proxy, the docs' configs show the page to the offender alone, on another node", async () => {
  needs('nginx', 'caddy', 'haproxy', 'curl');
  const network = testNetwork();
  const [cdn, probed, site, offender, visitor] = ['cdn', 'probed', 'site', 'offender', 'visitor'].map(network.host);
  const forward = (
    port,
    { ipv4 },
    to = port,
  ) => `server { listen ${port}; large_client_header_buffers 16 16k; location / {
    proxy_pass http://${ipv4}:${to}; proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for; } }`;
  nginx(cdn, [80, 81, 82, 83, 84, 85].map((port) => forward(port, site)).join('\n') + forward(90, probed, 80));
  const log = fileOf('', 'access.log');
  nginx(probed, 'server { listen 80; return 404; }', `${log} main`);
  startServers(site);

  const nodes = [nodeOn(probed, 'probed'), nodeOn(site, 'site')];
  const filters = { probes: { preset: 'http-probes', retry: 3, retryperiod: '10m', ban: '24h' } };
  for (const node of nodes) {
    const streams = { web: { type: 'file', options: { path: node.host === probed ? log : fileOf('') }, filters } };
    const firewall = { type: 'http', options: { listen: '127.0.0.1:9341', header: 'X-Forwarded-For' } };
    node.configure({}, { cluster: clusterOf(node, nodes), proxies: [cdn.ipv4], firewall, streams });
  }
  await Promise.all(nodes.map((node) => node.start()));

  /** The status and the text of each server's answer. */
  async function visit(client, ports, { via = cdn, path = '/', options = [] } = {}) {
    const urls = ports.map((port) => `http://${via.ipv4}:${port}${path}`);
    const curl = ['curl', '--disable', '--silent', '--noproxy', '*', '--write-out', '|%{http_code}|', ...options];
    const { stdout } = await client.run([...curl, ...urls]);
    return [...stdout.matchAll(/(.*?)\|(\d+)\|/gs)].map(([, text, status]) => `${status} ${text}`);
  }
  const [open, closed] = [0, 1].map((offset) => Object.values(PORTS).map((port) => port + offset));
  const all = [...open, ...closed];
  const welcome = all.map(() => '200 welcome');
  const page = all.map(() => expect.stringMatching(`^403 [^]*${offender.ipv4}, are blocked until 20.* UTC`));
  await eventually(async () => expect(await visit(offender, all)).toEqual(welcome));

  const forging = (address) => ['X-Forwarded-For', 'X-Real-IP'].flatMap((name) => ['--header', `${name}: ${address}`]);
  await visit(offender, [90, 90, 90], { path: '/.env', options: forging(visitor.ipv4) });
  await eventually(async () => expect(await visit(offender, all)).toEqual(page));
  for (const via of [cdn, site]) {
    for (const address of [visitor.ipv4, cdn.ipv4, `${visitor.ipv4}, ${cdn.ipv4}`, 'unknown']) {
      expect(await visit(offender, all, { via, path: `/?ip=${visitor.ipv4}`, options: forging(address) })).toEqual(
        page,
      );
    }
    expect(await visit(visitor, all, { via, path: `/?ip=${offender.ipv4}`, options: forging(offender.ipv4) })).toEqual(
      welcome,
    );
  }
  expect(await visit(cdn, all, { via: site })).toEqual(welcome);
  expect(await visit(offender, all, { options: ['--data', 'a=b'] })).toEqual(page);
  expect(await visit(visitor, all, { options: ['--data', 'a=b'] })).toEqual(welcome);
  expect(await visit(visitor, [80], { path: '/private' })).toEqual([expect.stringMatching(/^403 .*403 Forbidden/s)]);

  // A request that the daemon cannot read must not count as the daemon being down.
  const bulky = Array.from({ length: 12 }, (_, index) => ['--header', `X-Bulk-${index}: ${'x'.repeat(7000)}`]).flat();
  for (const options of [bulky, forging('a\x01b')]) {
    const answers = await visit(offender, open, { via: site, options });
    expect(answers.map((answer) => answer.includes('welcome'))).toEqual([false, false, false]);
  }
  expect(await visit(offender, all)).toEqual(page);
  expect(await nodes[1].json('status')).toMatchObject({ healthy: true, warnings: [] });

  await nodes[1].stop('SIGQUIT');
  expect(await visit(offender, open)).toEqual(welcome.slice(3));
  expect((await visit(visitor, closed)).map((answer) => Number.parseInt(answer, 10))).toEqual(
    Object.values(WHILE_DOWN),
  );
  await nodes[1].start();
  await eventually(async () => expect(await visit(offender, all)).toEqual(page));
  expect(await nodes[0].cli('flush', `ip=${offender.ipv4}`)).toMatchObject({ code: 0 });
  await eventually(async () => expect(await visit(offender, all)).toEqual(welcome));
}, 240_000);
