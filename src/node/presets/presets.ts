import { apacheAuth } from './apache-auth.ts';
import { caddyAuth } from './caddy-auth.ts';
import { dovecot } from './dovecot.ts';
import { httpProbes } from './http-probes.ts';
import { nginxAuth } from './nginx-auth.ts';
import { postfix } from './postfix.ts';
import type { Preset } from './preset.ts';
import { sshd, sshdKeyOnly } from './sshd.ts';

/** The shipped filters, by the name that a filter's `preset` key gives. */
export const presets: Record<string, Preset> = {
  sshd,
  'sshd-key-only': sshdKeyOnly,
  'nginx-auth': nginxAuth,
  'apache-auth': apacheAuth,
  'caddy-auth': caddyAuth,
  'http-probes': httpProbes,
  postfix,
  dovecot,
};
