/** The presets that are loaded only for a config that names one of them. */
import { keycloak } from './keycloak.ts';
import { nextcloud } from './nextcloud.ts';
import { nginxProxyManager } from './nginx-proxy-manager.ts';
import type { Preset } from './preset.ts';
import { authelia, gitea, grafana, jellyfin } from './proxied-logins.ts';
import { proxmox } from './proxmox.ts';
import { serverPresets } from './server-presets.ts';
import { traefikAuth } from './traefik-auth.ts';

export const morePresets: Record<string, Preset> = {
  'traefik-auth': traefikAuth,
  'nginx-proxy-manager': nginxProxyManager,
  nextcloud,
  keycloak,
  proxmox,
  authelia,
  gitea,
  grafana,
  jellyfin,
  ...serverPresets,
};
