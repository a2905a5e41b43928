import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { browse, failLogins, logIn, ssh } from '../support/clients.ts';
import { testNetwork } from '../support/namespaces.ts';
import { eventually, program } from '../support/reaction.ts';
import { ServerMachine } from '../support/server-machine.ts';

/** The `retry` that `init` gives to sshd. */
const RETRY = 5;

test.each([
  ['rsyslog', 'ipv4', '/var/log/auth.log', (machine) => machine.startRsyslog()],
  ['journald', 'ipv6', 'the journal of ssh.service', (machine) => machine.startJournald()],
])('init and start, with no flags, protect a server with %s over %s', async (_, family, source, startLogging) => {
  const hosts = ['server', 'admin', 'offender', 'prober'].map(testNetwork().host);
  const [server, administrator, offender, prober] = hosts;
  const address = server[family];
  const machine = await ServerMachine.on(server);
  await startLogging(machine);
  await Promise.all([machine.startSshd(), machine.startNginx()]);
  const reaction = (...args) => machine.run([program, ...args]);
  const why = async (host) => (await reaction('why', host[family])).stdout;
  const bothServers = (from) => Promise.all([logIn(from, address), browse(from, address)]);

  // As under sudo, the command itself does not get the variables of the SSH session.
  const path = `${dirname(process.execPath)}:/usr/bin:/bin`;
  const init = await ssh(administrator, address, `env -i PATH='${path}' '${program}' init; exit $?`);
  expect(init).toMatchObject({ code: 0, stderr: '' });
  expect(init.stdout).toContain('Wrote /etc/reaction/reaction.yml. It bans with nftables');
  expect(init.stdout).toContain(source);
  expect(init.stdout).toContain(`Your address, ${administrator[family]}, is never banned.`);
  expect(init.stdout).toMatch(/then run: reaction start\n$/);
  const log = machine.spawn([program, 'start']);
  await eventually(() => expect(log()).toContain(' started with '));

  await failLogins(administrator, address, RETRY);
  await failLogins(offender, address, RETRY);
  for (const probe of ['/.env', '/.git/config', '/.aws/credentials']) await browse(prober, address, probe);
  await eventually(async () => {
    const { filters, actions } = JSON.parse((await reaction('status', '-f', 'json')).stdout);
    expect(filters.find(({ name }) => name === 'ssh.login')).toMatchObject({ matches: RETRY, ignored: RETRY });
    const run = actions.filter(({ runs }) => runs > 0).map(({ name }) => name);
    expect(run.sort()).toEqual(['nginx.probes.ban', 'ssh.login.ban']);
  });
  expect(await Promise.all([offender, prober].map(bothServers))).toEqual(Array(2).fill(['silence', 'silence']));
  expect(await bothServers(administrator)).toEqual(['answer', 'answer']);
  expect(await reaction('status')).toMatchObject({ code: 0, stdout: expect.stringMatching(/\bhealthy/) });
  expect(log()).not.toMatch(/WARN|ERROR/);

  expect(await why(administrator)).toMatch(/is not banned[\s\S]*Pattern ip ignores it/);
  const explanation = await why(offender);
  expect(explanation).toContain(`${offender[family]} is banned until`);
  expect(explanation.split(`Failed password for keeper from ${offender[family]} port`)).toHaveLength(RETRY + 1);
  const [, lift] = explanation.match(/To lift it: reaction (.*)/);
  await machine.exec(['sh', '-c', `"$0" ${lift}`, program]);
  await eventually(async () => expect(await bothServers(offender)).toEqual(['answer', 'answer']));
  await machine.exec(['test', '-s', '/var/lib/reaction/state.sqlite', '-a', '-S', '/run/reaction/reaction.sock']);
});
