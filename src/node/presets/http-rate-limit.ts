import * as formats from './formats.ts';
import { inAccessLogs } from './http-probes.ts';
import type { Preset } from './preset.ts';

// Not nginx's "limiting requests" lines: they are in the error log, where a client can forge them.
export const httpRateLimit: Preset = {
  description: 'nginx, Apache, Caddy and Traefik access logs: requests that a rate limit answered with 429',
  formats: [formats.caddy, formats.traefik, formats.combined],
  messages: inAccessLogs([{ method: '[A-Z]+', folders: '/', targets: [{ name: '', status: '429' }] }]),
};
