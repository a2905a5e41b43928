/** The services whose logs can be trusted only under some setting, or not at all. docs/presets.md gives the reasons. */
import { type Container, flagOf, hostPath, ofWebServer, outputOf, variableOf } from './containers.ts';
import type { Candidates, FirstFilter, Log } from './findings.ts';
import { probes, sshLogin, webLogin } from './first-filters.ts';
import { filesIn, firstFile, journalOf, lastSetting, ownFile } from './logs.ts';
import type { Service } from './service.ts';
import { accessLogIn, accessLogOnHost } from './traefik-config.ts';

const NEXTCLOUD_CONFIGS = [
  '/var/www/nextcloud/config/config.php',
  '/var/www/html/nextcloud/config/config.php',
  '/etc/webapps/nextcloud/config/config.php',
  '/var/snap/nextcloud/current/nextcloud/config/config.php',
];
const KEYCLOAK_CONFIG = '/opt/keycloak/conf/keycloak.conf';

const TRAEFIK_FILTERS = [webLogin('traefik-auth'), probes];
const TRAEFIK_NEEDS = 'set accesslog.format to json, since a client can forge lines in the common format';
const KEYCLOAK_NEEDS = 'set log-console-output to json, since a client can forge lines in the plain format';

/** A stream of one filter, which bans nobody while a header that a client may have written could name the address. */
function cautious(name: string, log: Log | undefined, filter: FirstFilter, isDoubtful: boolean): Candidates {
  const note =
    `${filter.preset} is a dry run, since a header may name the client: ` +
    'check what docs/presets.md says of it, then remove `dry_run`.';
  return [{ name, log, filters: [{ ...filter, dryRun: isDoubtful }], ...(isDoubtful && { note }) }];
}

const keycloakSetting = (container: Container, name: string): string | undefined =>
  flagOf(container, name) ?? variableOf(container, `KC_${name.toUpperCase().replaceAll('-', '_')}`);

const proxied = (name: string, programs: string[], images: string[]): Service => ({
  name,
  programs,
  images,
  proxiedPreset: name.toLowerCase(),
  streams: () => [],
});

const refused = (name: string, programs: string[], images: string[], reason: string): Service => ({
  name,
  programs,
  images,
  streams: () => reason,
});

const FORGEABLE = 'a client can make its log blame any address';
const GITEA_NEEDS = "give the preset gitea a proxy's access log that holds this site alone";

export const applications: Service[] = [
  {
    name: 'Traefik',
    programs: ['traefik'],
    images: ['traefik'],
    streams: (machine) => {
      const { format, filePath } = accessLogOnHost(machine.files);
      const log = filePath ? ownFile(filePath) : journalOf(machine, ['traefik']);
      return format === 'json' ? [{ name: 'traefik', log, filters: TRAEFIK_FILTERS }] : TRAEFIK_NEEDS;
    },
    inContainer: (container, { files }) => {
      const { format, filePath } = accessLogIn(container, files);
      const log = filePath ? ownFile(hostPath(container, filePath)) : outputOf(container);
      return format === 'json' ? ofWebServer(container, { log, filters: TRAEFIK_FILTERS }) : TRAEFIK_NEEDS;
    },
  },
  {
    name: 'Nginx Proxy Manager',
    programs: [],
    images: ['jc21/nginx-proxy-manager'],
    streams: () => [],
    inContainer: (container, { files }) => {
      const [logs, custom] = ['logs', 'nginx/custom/server_proxy.conf'].map((path) =>
        hostPath(container, `/data/${path}`),
      );
      const log = logs && ownFile(logs) ? filesIn(files, { [logs]: 'proxy-host-*_access.log' }) : undefined;
      const namesProxies = /^\s*set_real_ip_from\s/m.test((custom && files.read(custom)) ?? '');
      return cautious(container.name, log, { ...probes, preset: 'nginx-proxy-manager' }, !namesProxies);
    },
  },
  {
    name: 'Nextcloud',
    programs: [],
    paths: NEXTCLOUD_CONFIGS,
    images: ['nextcloud', 'aio-nextcloud'],
    streams: ({ files }) => {
      const config = NEXTCLOUD_CONFIGS.map((path) => files.read(path)).find(Boolean) ?? '';
      const setting = (key: string) => config.match(new RegExp(String.raw`^\s*'${key}'\s*=>\s*'([^']*)'`, 'm'))?.[1];
      const directory = setting('datadirectory');
      const path = setting('logfile') || (directory && `${directory}/nextcloud.log`);
      const log = (setting('log_type') ?? 'file') === 'file' ? ownFile(path) : undefined;
      return cautious('nextcloud', log, webLogin('nextcloud'), config.includes('trusted_proxies'));
    },
    inContainer: (container, { files }) => {
      const directories = [variableOf(container, 'NEXTCLOUD_DATA_DIR') ?? [], '/var/www/html/data', '/data'].flat();
      const paths = directories.flatMap((directory) => hostPath(container, `${directory}/nextcloud.log`) ?? []);
      // Nextcloud makes the file with its first entry.
      const log = ownFile(paths.find((path) => files.exists(path)) ?? paths[0]);
      return cautious(container.name, log, webLogin('nextcloud'), true);
    },
  },
  {
    name: 'Keycloak',
    programs: [],
    paths: [KEYCLOAK_CONFIG],
    images: ['keycloak'],
    streams: (machine) => {
      const setting = (key: string) => lastSetting(machine.files, [KEYCLOAK_CONFIG], key);
      if (setting('log-console-output') !== 'json') return KEYCLOAK_NEEDS;
      const hasProxy = setting('proxy(?:-headers)?') !== undefined;
      return cautious('keycloak', journalOf(machine, ['keycloak']), webLogin('keycloak'), hasProxy);
    },
    inContainer: (container) => {
      if (keycloakSetting(container, 'log-console-output') !== 'json') return KEYCLOAK_NEEDS;
      const hasProxy = !container.exposed || ['proxy', 'proxy-headers'].some((key) => keycloakSetting(container, key));
      return cautious(container.name, outputOf(container), webLogin('keycloak'), hasProxy);
    },
  },
  {
    name: 'Proxmox VE',
    programs: ['pvedaemon'],
    streams: (machine) => [
      {
        name: 'proxmox',
        log: journalOf(machine, ['pvedaemon']) ?? firstFile(machine.files, ['/var/log/syslog']),
        filters: [sshLogin('proxmox')],
      },
    ],
  },
  proxied('Authelia', ['authelia'], ['authelia']),
  proxied('Grafana', ['grafana', 'grafana-server'], ['grafana', 'grafana-oss', 'grafana-enterprise']),
  proxied('Jellyfin', ['jellyfin'], ['jellyfin']),
  refused('Gitea', ['gitea'], ['gitea'], GITEA_NEEDS),
  refused('Forgejo', ['forgejo'], ['forgejo'], GITEA_NEEDS),
  refused('Vaultwarden', ['vaultwarden'], ['vaultwarden/server'], FORGEABLE),
  refused('Home Assistant', ['hass'], ['home-assistant', 'homeassistant'], FORGEABLE),
  refused('Asterisk', ['asterisk'], ['asterisk'], FORGEABLE),
];
