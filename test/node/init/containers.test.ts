import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { detect } from '../../../src/node/init/detect.ts';
import { findContainers } from '../../../src/node/init/engines.ts';
import { writeFirstConfig } from '../../../src/node/init/init.ts';
import { scratchDirectory } from '../../support/scratch.ts';
import { loadConfig } from '../config/samples.ts';
import { fakeMachine, journald, smallest } from './fake-machine.ts';

/** A container as the Engine API describes it. It publishes a port unless `host` is null. */
function container(name, Image, { args = null, env = null, mounts = {}, host = '0.0.0.0', ...rest } = {}) {
  return {
    name,
    state: rest.state ?? 'running',
    isGone: rest.isGone,
    Args: args,
    Config: { Image, Env: env, Tty: rest.tty ?? false },
    HostConfig: { NetworkMode: rest.network ?? 'bridge', LogConfig: { Type: rest.driver ?? 'json-file' } },
    Mounts: Object.entries(mounts).map(([Destination, Source]) => ({ Type: 'bind', Source, Destination })),
    NetworkSettings: { Ports: { '80/tcp': host && [{ HostIp: host, HostPort: '80' }] } },
  };
}

async function startEngine(containers) {
  const socket = `${scratchDirectory()}/engine.sock`;
  const requests = [];
  const listed = containers.map(({ name, state }, at) => ({ Id: `a${at}`, Names: [`/${name}`], State: state }));
  const server = createServer(({ method, url }, response) => {
    requests.push(`${method} ${url}`);
    const at = /^\/containers\/a(\d+)\/json$/.exec(url)?.[1];
    const answer = at === undefined ? listed : containers[at];
    response.writeHead(answer.isGone ? 404 : 200).end(JSON.stringify(answer));
  }).listen(socket);
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return { socket, requests };
}

/** Each stream but sshd's as one line, and then what is not protected. */
async function found(containers, paths = []) {
  const running = await findContainers([(await startEngine(containers)).socket]);
  const { streams, unlogged, unprotected } = detect(fakeMachine([...smallest, ...paths]), running);
  const lines = streams.slice(1).map(({ name, log, filters }) => {
    const presets = filters.map(({ preset, dryRun }) => (dryRun ? `${preset}?` : preset));
    return `${name} ${log.container ?? log.paths ?? log.units} ${presets}`;
  });
  return [...lines, ...unlogged.map((label) => `no log: ${label}`), ...unprotected];
}

const says = (text) => expect.stringContaining(text);
const JSON_LOG = ['--accessLog.format=json'];

test.each([
  ['nginx:1.27-alpine', 'nginx-auth,http-probes'],
  ['registry.example:5000/library/nginx@sha256:0a', 'nginx-auth,http-probes'],
  ['docker.io/library/httpd', 'apache-auth,http-probes'],
  ['caddy:2', 'caddy-auth,http-probes'],
  ['dovecot/dovecot', 'dovecot'],
  ['boky/postfix:latest', 'postfix'],
])('the image %s gets a stream of its container', async (image, presets) => {
  expect(await found([container('a-1', image)])).toEqual([`a_1 a-1 ${presets}`]);
});

test('other images, and containers that are stopped or gone, are passed over', async () => {
  const images = ['nginx/nginx-prometheus-exporter', 'my-nginx', 'traefik/whoami', 'app:nginx', 'grafana/loki'];
  const absent = [container('b', 'nginx', { state: 'exited' }), container('c', 'nginx', { isGone: true })];
  expect(await found([...images.map((image) => container('a', image)), ...absent])).toEqual([]);
});

test.each([
  [{ host: null }, says('publishes no port')],
  [{ host: '127.0.0.1' }, says('publishes no port')],
  [{ host: null, network: 'host' }, 'a a nginx-auth,http-probes'],
  [{ tty: true }, says('a client can forge lines')],
  [{ driver: 'none' }, 'no log: nginx in the container a'],
  [{ mounts: { '/var/log/nginx': '/srv/logs' } }, 'a /srv/logs/access.log nginx-auth,http-probes'],
  [{ mounts: { '/var/log/nginx': '/srv/a\nb' } }, 'no log: nginx in the container a'],
])('nginx with %j', async (settings, expected) => {
  expect(await found([container('a', 'nginx', settings)])).toEqual([expected]);
});

test('Traefik is read only as JSON, wherever that is set', async () => {
  const one = (settings, paths) => found([container('t', 'traefik:v3', settings)], paths);
  const read = (place) => [`t ${place} traefik-auth,http-probes`];
  const mounts = { '/etc/traefik': '/srv/t', '/var': '/srv/var', '/var/log': '/srv/log' };
  expect(await one({ args: ['--accesslog=true'] })).toEqual([says('set accesslog.format to json')]);
  expect(await one({ args: JSON_LOG })).toEqual(read('t'));
  expect(await one({ args: ['--accesslog.format', 'json'] })).toEqual(read('t'));
  expect(await one({ env: ['TRAEFIK_ACCESSLOG_FORMAT=json'] })).toEqual(read('t'));
  const yaml = ['/srv/t/traefik.yml', 'accessLog:\n  format: json\n  filePath: /var/log/a.log'];
  expect(await one({ mounts }, [yaml])).toEqual(read('/srv/log/a.log'));
  const toml = (section) => [['/srv/t/traefik.toml', `[accessLog]\n${section}\n  format = "json"`]];
  expect(await one({ mounts }, toml(''))).toEqual(read('t'));
  expect(await one({ mounts, args: JSON_LOG }, toml('[log]'))).toEqual([says('set accesslog.format to json')]);
});

test('Keycloak is read only as JSON, and bans only while no header names the client', async () => {
  const one = (settings) => found([container('k', 'quay.io/keycloak/keycloak:26', settings)]);
  const env = ['KC_LOG_CONSOLE_OUTPUT=json'];
  expect(await one({})).toEqual([says('set log-console-output to json')]);
  expect(await one({ env })).toEqual(['k k keycloak']);
  expect(await one({ env, args: ['start', '--proxy-headers=xforwarded'] })).toEqual(['k k keycloak?']);
});

const manager = container('npm', 'jc21/nginx-proxy-manager', { mounts: { '/data': '/srv/npm' } });
const managersLog = '/srv/npm/logs/fallback_access.log';

test('Nginx Proxy Manager is a dry run until it is told whose header to believe', async () => {
  const containers = [manager, container('films', 'lscr.io/linuxserver/jellyfin')];
  const custom = ['/srv/npm/nginx/custom/server_proxy.conf', 'set_real_ip_from 127.0.0.1;'];
  const stream = 'npm /srv/npm/logs/proxy-host-*_access.log';
  expect(await found(containers, [managersLog])).toEqual([`${stream} nginx-proxy-manager?,jellyfin?`]);
  expect(await found(containers, [managersLog, custom])).toEqual([`${stream} nginx-proxy-manager,jellyfin`]);
});

test('an application whose own log can be forged is read from access logs, or said to be unprotected', async () => {
  const grafana = container('g', 'grafana/grafana');
  expect(await found([grafana], ['/usr/sbin/nginx', '/var/log/nginx/access.log'])).toEqual([
    'nginx /var/log/nginx/*access.log nginx-auth,http-probes,grafana',
  ]);
  expect(await found([grafana, container('v', 'vaultwarden/server')], ['/usr/bin/forgejo'])).toEqual([
    says('Forgejo is not protected: give the preset gitea'),
    says('Vaultwarden in the container v is not protected'),
    says('Grafana is not protected'),
  ]);
});

test('Nextcloud, Proxmox, Traefik and Keycloak are found on the host', async () => {
  const nextcloud = (more) => ['/var/www/nextcloud/config/config.php', `  'datadirectory' => '/srv/nc',\n${more}`];
  const units = ['pvedaemon', 'traefik', 'keycloak'].map((name) => `/lib/systemd/system/${name}.service`);
  const others = [
    ...[...journald, ...units, '/usr/bin/pvedaemon', '/usr/bin/traefik'],
    ['/etc/traefik/traefik.yaml', 'accessLog: { format: json }'],
    ['/opt/keycloak/conf/keycloak.conf', 'log-console-output=json\n#proxy-headers=xforwarded'],
  ];
  expect(await found([], [nextcloud(''), ...others])).toEqual([
    'traefik traefik.service traefik-auth,http-probes',
    'nextcloud /srv/nc/nextcloud.log nextcloud',
    'keycloak keycloak.service keycloak',
    'proxmox pvedaemon.service proxmox',
  ]);
  expect(await found([], [nextcloud("  'logfile' => '/var/log/nc.log',\n  'trusted_proxies' =>")])).toEqual([
    'nextcloud /var/log/nc.log nextcloud?',
  ]);
});

async function init(sockets, paths) {
  const file = `${scratchDirectory()}/reaction.yml`;
  const { env, files } = fakeMachine([...paths, ...sockets]);
  return { text: await writeFirstConfig(file, env, files, sockets), ...(await loadConfig(file)) };
}

test('the config loads without a warning, holds each container once, and took only GET requests', async () => {
  const { socket, requests } = await startEngine([
    container('ssh', 'traefik', { args: JSON_LOG }),
    container('1.mail', 'ghcr.io/docker-mailserver/docker-mailserver'),
    container('cloud', 'nextcloud:30', { mounts: { '/var/www/html': '/srv/nc' } }),
    container('auth', 'authelia/authelia'),
    manager,
  ]);
  const { text, config, warnings, merged } = await init([socket, socket], [...smallest, managersLog]);
  expect(warnings).toEqual([]);
  const names = ['cloud', 'container_1_mail', 'container_1_mail_2', 'npm', 'ssh', 'ssh_2'];
  expect(config.streams.map(({ name }) => name).sort()).toEqual(names);
  expect(merged.streams.ssh_2).toMatchObject({ type: 'docker', options: { containers: ['ssh'], socket } });
  expect(merged.streams.cloud.filters.login).toMatchObject({ dry_run: true });
  expect(text).toContain('the container ssh (traefik-auth, http-probes, authelia)');
  expect(text).toContain('/srv/nc/data/nextcloud.log (nextcloud as a dry run)');
  expect(requests.filter((request) => !/^GET \/containers\/(?:json\?all=1|a\d\/json)$/.test(request))).toEqual([]);
});

test('an engine that does not answer is named, also when nothing else is found', async () => {
  const socket = `${scratchDirectory()}/stopped.sock`;
  expect((await init([socket], smallest)).text).toContain(`Containers may have been missed at ${socket}`);
  await expect(init([socket], ['/usr/sbin/nft'])).rejects.toThrow(/no config was written.*stopped\.sock/);
});
