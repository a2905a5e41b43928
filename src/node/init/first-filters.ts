import type { FirstFilter } from './findings.ts';

// Browsers and mail programs retry a stale password by themselves, so they get more tries than a person at a prompt.
export const sshLogin = (preset: string): FirstFilter => ({ name: 'login', preset, retry: 5, retryperiod: '1h' });
export const webLogin = (preset: string): FirstFilter => ({ name: 'login', preset, retry: 10, retryperiod: '10m' });
export const mailLogin = (preset: string): FirstFilter => ({ name: 'login', preset, retry: 10, retryperiod: '1h' });
export const probes: FirstFilter = { name: 'probes', preset: 'http-probes', retry: 3, retryperiod: '1h' };

export const CADDY_NOTE = 'Caddy logs requests only for sites that have a `log` directive.';
