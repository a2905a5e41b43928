import type { BuiltIn, BuiltIns } from '../plugin-api/built-in.ts';
import { kernelFirewall } from './firewall/traits.ts';
import { httpFirewall } from './http/traits.ts';
import { webhookTraits } from './webhook/traits.ts';

/** Every built-in type, and what it can do. The rest of the program goes by these traits, and never by a name. */
export const builtIns: BuiltIns = new Map<string, BuiltIn>([
  ['nftables', { load: () => import('./firewall/nftables.ts'), action: { firewall: kernelFirewall } }],
  ['ipset', { load: () => import('./firewall/ipset.ts'), action: { firewall: kernelFirewall } }],
  ['http', { load: () => import('./http/http.ts'), action: { firewall: httpFirewall }, yields: true }],
  ['webhook', { load: () => import('./webhook/webhook.ts'), action: webhookTraits, yields: true }],
  ['file', { load: () => import('./file/file.ts'), stream: { seeksEnd: true } }],
  ['journald', { load: () => import('./journald/journald.ts'), stream: { seeksEnd: true } }],
  ['docker', { load: () => import('./docker/docker.ts'), stream: { seeksEnd: true }, yields: true }],
  ['virtual', { load: () => import('./virtual/virtual.ts'), action: { writesLine: true }, stream: { internal: true } }],
]);
