import { join } from 'node:path';
import { expect, test } from 'vitest';
import { browse, failLogins, logIn } from '../support/clients.ts';
import { inSync } from '../support/fleet.ts';
import { clusterOf, nodeOn } from '../support/hosted-fleet.ts';
import { testNetwork } from '../support/namespaces.ts';
import { eventually } from '../support/reaction.ts';
import { ServerMachine } from '../support/server-machine.ts';

/** Waits until a node's actions have ended, and have run this often. */
function hasRun(node, bans, unbans) {
  return eventually(async () => {
    const { actions, queued_actions, healthy } = await node.json('status');
    expect([actions.map(({ runs }) => runs), queued_actions, healthy]).toEqual([[bans, unbans], 0, true]);
  });
}

test.each([
  ['nftables', 'ipv4'],
  ['nftables', 'ipv6'],
  ['ipset', 'ipv4'],
  ['ipset', 'ipv6'],
])(
  'with %s over %s, failed ssh logins on one server close the nginx of another, until a flush',
  async (type, family) => {
    const network = testNetwork();
    const [shell, web, client, other] = ['shell', 'web', 'client', 'other'].map(network.host);
    const [shellMachine, webMachine] = await Promise.all([ServerMachine.on(shell), ServerMachine.on(web)]);
    await shellMachine.startRsyslog();
    await Promise.all([shellMachine.startSshd(), webMachine.startNginx()]);

    const nodes = [nodeOn(shell, 'shell', family), nodeOn(web, 'web', family)];
    const [shellNode, webNode] = nodes;
    const actions = {
      ban: { type, options: { set: 'bans' } },
      unban: { type, options: { set: 'bans', action: 'delete' }, after: '1h' },
    };
    const start = (node, stream, path, filter) => {
      const filters = { fail: { retry: 3, retryperiod: '1h', actions, ...filter } };
      const streams = { [stream]: { type: 'file', options: { path }, filters } };
      const patterns = { ip: { type: 'ip', ipv6mask: 64 } };
      return node.configure({}, { patterns, streams, cluster: clusterOf(node, nodes) }).start();
    };
    await Promise.all([
      start(shellNode, 'ssh', join(shellMachine.logs, 'auth.log'), { preset: 'sshd' }),
      start(webNode, 'web', join(webMachine.logs, 'nginx/access.log'), {
        preset: 'http-probes',
        cluster: { accept: ['ssh.fail'] },
      }),
    ]);
    await inSync(nodes);
    const bothServers = (from) => Promise.all([logIn(from, shell[family]), browse(from, web[family])]);

    await failLogins(client, shell[family], 2);
    await eventually(async () => expect((await shellNode.json('status')).filters).toMatchObject([{ matches: 2 }]));
    expect(await bothServers(client)).toEqual(['answer', 'answer']);

    await failLogins(client, shell[family], 1);
    for (const node of nodes) await hasRun(node, 1, 0);
    expect(await bothServers(client)).toEqual(['silence', 'silence']);
    expect(await bothServers(other)).toEqual(['answer', 'answer']);

    const flushed = await webNode.cli('flush', `ip=${client[family]}`);
    expect(flushed).toMatchObject({ code: 0, stderr: expect.stringContaining('every peer has confirmed it') });
    for (const node of nodes) await hasRun(node, 1, 1);
    expect(await bothServers(client)).toEqual(['answer', 'answer']);
  },
);
