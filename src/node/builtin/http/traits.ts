import type { FirewallTraits } from '../../plugin-api/built-in.ts';

/** What the config needs to know of the http firewall, without loading it. */
export const httpFirewall: FirewallTraits = {
  block: (options) => ({ ...options, action: 'add' }),
  unblock: (options) => ({ ...options, action: 'delete' }),
  shutsOut: ({ action }) => (action ?? 'add') === 'add',
};
