import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { gatewayNetwork } from '../support/gateway-network.ts';
import { nodeOn } from '../support/hosted-fleet.ts';
import { needs } from '../support/programs.ts';
import { eventually } from '../support/reaction.ts';

const BOUNCERS = ['crowdsec-firewall-bouncer', 'crowdsec-custom-bouncer'];
/** Long enough for a restart on a busy machine. */
const FIRST_BAN_SECONDS = 25;

test("Debian's bouncers enforce a ban, an extension and a flush, also across our restarts", async () => {
  needs(...BOUNCERS);
  const { server, friend, stranger, reaches } = await gatewayNetwork();
  const node = nodeOn(server, 'server');
  const firewall = { type: 'http', options: { listen: '127.0.0.1:9341', key_file: node.path('api-key') } };
  await node.configure({ actions: undefined, ban: '1h' }, { firewall }).start();

  const script = node.path('script');
  writeFileSync(script, `#!/bin/sh\necho "$1 $2 $3 $4" >> ${node.path('record')}\n`, { mode: 0o755 });
  const key = readFileSync(node.path('api-key'), 'utf8').trim();
  const shared = { api_url: 'http://127.0.0.1:9341/', api_key: key, update_frequency: '1s', log_mode: 'stdout' };
  const own = [
    { mode: 'nftables', pid_dir: node.directory, nftables: { ipv4: { enabled: true }, ipv6: { enabled: true } } },
    { bin_path: script, piddir: node.directory, cache_retention_duration: '1ms' },
  ];
  const running = BOUNCERS.map((name, index) => {
    // JSON is YAML too.
    writeFileSync(node.path(name), JSON.stringify({ ...shared, ...own[index] }));
    return server.spawn([name, '-c', node.path(name)], { stdio: 'ignore' });
  });
  const lastCall = ({ ipv4 }) =>
    node
      .recorded()
      .findLast((line) => line.includes(` ${ipv4} `))
      ?.split(' ') ?? [];
  const enforced = (client, verb, timeout = undefined) =>
    eventually(async () => {
      expect(lastCall(client)[0]).toBe(verb);
      expect(await reaches(client, server.ipv4)).toBe(verb === 'del');
    }, timeout);
  const secondsInKernel = async ({ ipv4 }) => {
    const { nftables } = JSON.parse(await server.exec(['nft', '--json', 'list', 'table', 'ip', 'crowdsec']));
    const elements = nftables.flatMap(({ set }) => set?.elem ?? []);
    return elements.find(({ elem }) => elem.val === ipv4)?.elem.timeout;
  };

  await node.feed(`fail ${friend.ipv4}`);
  await enforced(friend, 'add');
  expect(lastCall(friend).slice(2)).toEqual([expect.stringMatching(/^3[56]\d\d$/), 'ssh.fail']);
  expect(await reaches(stranger, server.ipv4)).toBe(true);
  await node.cli('flush', `ip=${friend.ipv4}`);
  await enforced(friend, 'del');

  await node.feed(`fail ${friend.ipv4}`);
  await node.cli('ban', stranger.ipv4, '--for', `${FIRST_BAN_SECONDS}s`);
  await eventually(async () => expect(await secondsInKernel(stranger)).toBeLessThanOrEqual(FIRST_BAN_SECONDS));
  await node.cli('ban', stranger.ipv4, '--for', '2h');
  await eventually(() => expect(Number(lastCall(stranger)[2])).toBeGreaterThan(7000));
  await enforced(friend, 'add');

  // The bouncers are held, so that they can learn of this flush only from the next daemon.
  for (const bouncer of running) bouncer.kill('SIGSTOP');
  await node.cli('flush', `ip=${friend.ipv4}`);
  await node.stop('SIGKILL');
  await node.start();
  for (const bouncer of running) bouncer.kill('SIGCONT');
  await enforced(friend, 'del');
  await eventually(async () => expect(await secondsInKernel(stranger)).toBeGreaterThan(7000), 60_000);
  await enforced(stranger, 'add');

  await node.stop('SIGQUIT');
  await node.start();
  await node.cli('unban', stranger.ipv4);
  await enforced(stranger, 'del');
  expect(running.map(({ exitCode }) => exitCode)).toEqual([null, null]);
}, 240_000);
