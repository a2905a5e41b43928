import { Pattern } from '../../src/engine/match/pattern.ts';

/** Short ways to write the engine's rules. */

export const [second, minute, hour, day] = [1000, 60_000, 3_600_000, 86_400_000];

export function action(name, more = {}) {
  return { name, after: 0, onexit: false, oneshot: false, scope: more.oneshot ? 'local' : 'all', ...more };
}

export function banFor(after) {
  return [action('ban'), action('unban', { after })];
}

/** By default `ssh.fail`: one match of `fail <ip>` bans for an hour, and is shared. */
export function filterRule({ cluster, ...more } = {}) {
  const name = more.name ?? 'ssh.fail';
  return {
    name,
    match: { type: 'regex', regex: ['fail <ip>'] },
    patterns: ['ip'],
    retry: 1,
    retryperiod: 0,
    duplicate: 'extend',
    actions: banFor(hour),
    cluster: { share: true, accept: [name], quorum: 1, sharedCount: false, ...cluster },
    ...more,
  };
}

/** The patterns `ip` and `user`. */
export function patterns(ip = {}) {
  const none = { ignore: [], ignoreregex: [], ignorecidr: [] };
  const rules = [
    { name: 'ip', type: 'ip', ...none, ...ip },
    { name: 'user', type: 'regex', regex: '.+', ...none },
  ];
  return new Map(rules.map((rule) => [rule.name, new Pattern(rule)]));
}
