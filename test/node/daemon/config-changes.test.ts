import { expect, test } from 'vitest';
import { filtersToHandOver, reloadable } from '../../../src/node/daemon/config-changes.ts';
import { action } from '../../support/rules.ts';

const command = (name, cmd, more) => ({ ...action(name, more), run: { kind: 'cmd', cmd, env: {} } });
const plugin = (set) => ({ ...action('ban'), run: { kind: 'plugin', type: 'nftables', options: { set } } });
const [ban, unban, mail] = [
  command('ban', ['add']),
  command('unban', ['del'], { after: 5 }),
  command('mail', ['mail'], { oneshot: true }),
];
const configOf = (actions) => ({ streams: [{ filters: [{ name: 'ssh.fail', actions }] }] });

test.each([
  ['another delay', [ban, unban], [ban, { ...unban, after: 9 }], false],
  ['another mail, or none', [ban, unban, mail], [ban, unban], false],
  ['a new action', [ban, unban], [ban, unban, command('log', ['logger'])], false],
  ['another unban', [ban, unban], [ban, command('unban', ['remove'], { after: 5 })], true],
  ['a renamed ban, which would run twice', [ban, unban], [{ ...ban, name: 'block' }, unban], true],
  ['another set', [plugin('a'), unban], [plugin('b'), unban], true],
])('%s', (_, before, after, handedOver) => {
  expect(filtersToHandOver(configOf(before), configOf(after)).has('ssh.fail')).toBe(handedOver);
});

test("a cluster's peers reload, while its name and its very presence wait for a restart", () => {
  const sharing = (share) => [{ filters: [{ name: 'ssh.fail', cluster: { share } }] }];
  const running = { cluster: { name: 'a', listen: [], peers: [] }, streams: sharing(true) };
  const next = { cluster: { name: 'b', listen: [], peers: ['new'] } };
  expect(reloadable(running, next)).toMatchObject({
    config: { cluster: { name: 'a', peers: ['new'] } },
    needsRestart: ['cluster.name'],
  });
  expect(reloadable(running, { streams: sharing(false) })).toMatchObject({
    config: running,
    needsRestart: ['cluster'],
  });
});
