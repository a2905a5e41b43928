import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { expect, test } from 'vitest';
import { createFleet, inSync } from '../support/fleet.ts';
import { eventually, program, reaction, TestNode } from '../support/reaction.ts';

const [A, B, NET] = ['203.0.113.5', '203.0.113.6', '203.0.113.0/24'];
const containing = (text) => expect.stringContaining(text);

/** The one firewall that needs no root. */
const firewallOf = (node) => ({ type: 'http', options: { listen: node.path('check.sock'), header: 'X-Client' } });

function standalone(filter = {}, top = {}) {
  const node = new TestNode();
  return node.configure(filter, { firewall: firewallOf(node), ...top }).start();
}

/** Those of the addresses that the node's firewall turns away. */
async function blocked(node, ...addresses) {
  const found = [];
  for (const address of addresses) {
    const request = get({
      socketPath: node.path('check.sock'),
      path: '/check',
      headers: { 'X-Client': address },
      agent: false,
    });
    const [response] = await once(request, 'response');
    if (response.resume().statusCode === 403) found.push(address);
  }
  return found;
}

const manualBans = async (node) => Object.keys((await node.json('show')).reaction?.ban ?? {});

test('a ban is in force when the command returns, tells who, when and why, and outlasts a kill', async () => {
  const node = await standalone();
  expect((await node.json('status')).filters.map(({ name }) => name)).toEqual(['ssh.fail']);
  const args = ['ban', NET, '--for', '2h', '--reason', 'ticket \x1b[31m7', '-f', 'json', '-s', node.socket];
  const answer = JSON.parse((await reaction(args, { env: { PATH: process.env.PATH, SUDO_USER: 'ann' } })).stdout);
  expect(await blocked(node, A, '198.51.100.1')).toEqual([A]);
  await node.stop('SIGKILL');
  await node.start();
  await eventually(async () => expect(await blocked(node, A)).toEqual([A]));

  const manual = { user: 'ann', reason: 'ticket \x1b[31m7' };
  expect((await node.json('show', `ip=${A}`)).reaction.ban[NET].manual).toEqual([
    { ...manual, time: expect.any(String) },
  ]);
  expect((await node.cli('show', '-f', 'table')).stdout).toMatch(/by ann at \w+ \d\d \d\d:\d\d: ticket \\\w+\[31m7/);
  const why = await node.json('why', A);
  expect(why).toMatchObject({ banned: true, until: answer.until, filters: [{ holders: [{ manual }] }] });
  expect(Date.parse(why.until) - Date.parse(why.filters[0].holders[0].since)).toBe(7_200_000);
  expect((await node.json('status')).filters).toMatchObject([{ name: 'ssh.fail' }, { name: 'reaction.ban', bans: 1 }]);
});

test('unban lifts all that lies inside, by any filter, and names a wider ban that stays', async () => {
  const node = await standalone();
  await node.feed(`fail ${A}`, `fail ${B}`);
  await eventually(async () => expect(await node.banned()).toEqual([A, B]));
  await node.cli('ban', NET, A, '198.51.100.1');
  expect(await node.cli('unban', A)).toMatchObject({ code: 0, stderr: containing(`${A} lies in ${NET}, which stays`) });
  expect([await manualBans(node), await node.banned()]).toEqual([['198.51.100.1', NET], [B]]);
  await reaction(['unban', '-', '-s', node.socket], { input: '203.0.0.0/16\n' });
  expect([await manualBans(node), await node.banned()]).toEqual([['198.51.100.1'], []]);
});

test('a list is banned but for its bad lines, which are named by number', async () => {
  const node = await standalone();
  const input = `\ufeff# a list\r\n${A} ; spam\r\n\r\n203.0.113.500\r\n127.0.0.1\r\n198.0.0.0/7\r\n${A}/32\r\n2001:DB8::/32`;
  const { code, stdout, stderr } = await reaction(['ban', '-', '-s', node.socket], { input });
  expect([code, stdout]).toEqual([1, containing('Banned 2 targets')]);
  expect(stderr.trim().split('\n')).toEqual([
    'ERROR standard input:4: "203.0.113.500" is not an address or a network',
    'ERROR standard input:6: "198.0.0.0/7" is too wide: the limit is /8',
    'ERROR standard input:5: 127.0.0.1 must not be banned: ignore 127.0.0.1',
    'ERROR 3 refused; the other 2 are banned',
  ]);
  expect(await manualBans(node)).toEqual(['2001:db8::/32', A]);
});

test('a ban of a network warns that ignoreregex does not reach into it', async () => {
  const node = await standalone({}, { patterns: { ip: { type: 'ip', ignoreregex: ['.*\\.5'] } } });
  expect([await node.cli('ban', A), await node.cli('ban', B), await node.cli('ban', NET)]).toMatchObject([
    { code: 1, stderr: containing('must not be banned: ignoreregex') },
    { code: 0, stderr: '' },
    { code: 0, stderr: containing('also blocks what "ignoreregex" matches') },
  ]);
});

test('a mistaken command bans nothing, and says what is wrong', async () => {
  const [node, bare] = await Promise.all([standalone(), new TestNode().configure().start()]);
  await node.cli('allow', B);
  const mistakes = [
    [bare, [A], 'needs a firewall'],
    [node, [A, '1h'], '"1h" is not an address'],
    [node, [A, '--for', '0'], '--for must be longer'],
    [node, [A, '--for', '1w'], 'here 7d'],
    [node, [A, '--reason', 'x'.repeat(201)], 'the limit is 200'],
    [node, [B], `${B} must not be banned: allow`],
    [node, ['-'], 'holds no address'],
  ];
  for (const [daemon, args, error] of mistakes) {
    expect(await daemon.cli('ban', ...args)).toEqual({ code: 1, stdout: '', stderr: containing(error) });
  }
  expect(await manualBans(node)).toEqual([]);
});

test("a ban of the administrator's own connection asks first, also under sudo and with a list", async () => {
  const node = await standalone();
  const env = { PATH: process.env.PATH, SSH_CONNECTION: `${A} 50000 198.51.100.1 22` };
  writeFileSync(node.path('list'), `198.51.100.9\n${NET}\n`);
  // As under sudo, only the parent has the variable. `script` gives the command a terminal.
  const command = `env -u SSH_CONNECTION '${program}' ban - -s '${node.socket}' < '${node.path('list')}'; exit $?`;
  async function run(argv, answer) {
    const child = spawn(argv[0], argv.slice(1), { env });
    let output = '';
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => {
        output += text;
        if (output.endsWith('[y/N] ')) child.stdin.write(answer);
      });
    }
    return { code: (await once(child, 'close'))[0], output };
  }
  const onTerminal = ['script', '-qec', command, '/dev/null'];
  expect(await run(['sh', '-c', command])).toEqual({ code: 1, output: containing('or add --yes') });
  expect(await run(onTerminal, '\n')).toEqual({ code: 1, output: containing(`${NET} (line 2) would cut off`) });
  expect(await manualBans(node)).toEqual([]);
  expect(await run(onTerminal, 'y\n')).toEqual({ code: 0, output: containing('Banned 2 targets') });
  expect(await reaction(['ban', A, '--yes', '-s', node.socket], { env })).toMatchObject({ code: 0 });
  await node.cli('allow', A);
  expect(await run(['sh', '-c', command])).toMatchObject({ code: 0 });
  expect(await blocked(node, A, B)).toEqual([B]);
});

test('the fleet follows a manual ban under its quorum, and a node without a firewall counts and shows it', async () => {
  const nodes = await createFleet(['a', 'b', 'strict', 'bare']);
  const [a, b, strict, bare] = nodes;
  for (const node of [a, b, strict]) {
    const quorum = node === strict ? 2 : undefined;
    node.configure({}, { firewall: firewallOf(node), cluster: { ...node.cluster(nodes), quorum } });
  }
  await Promise.all(nodes.map((node) => node.start()));
  await inSync(nodes);
  await a.cli('ban', '198.51.100.1', '--local');
  await a.cli('ban', NET, '--reason', 'scans');
  await eventually(async () => expect(await blocked(b, A, '198.51.100.1')).toEqual([A]));
  expect((await b.json('show')).reaction.ban[NET]).toMatchObject({ manual: [{ node: 'a', reason: 'scans' }] });
  await eventually(async () => expect((await strict.cli('why', A)).stdout).toContain('quorum is 2'));
  await eventually(async () => expect((await bare.json('status')).cluster.unaccepted).toEqual({ 'reaction.ban': 1 }));
  expect((await bare.json('why', A)).not_followed).toMatchObject([{ node: 'a', reason: containing('no firewall') }]);
  expect(await blocked(strict, A)).toEqual([]);

  await b.cli('ban', NET);
  await eventually(async () => expect(await blocked(strict, A)).toEqual([A]));
  await inSync(nodes);
  expect((await bare.cli('unban', A)).stderr).toContain('no shared ban was lifted');
  await bare.cli('unban', NET);
  for (const node of [a, b, strict]) await eventually(async () => expect(await blocked(node, A)).toEqual([]));
});

test('widen shows its network and its offenders, in replay too, and ends when one is allowed', async () => {
  const node = await standalone({ widen: { after: 2 } });
  await node.feed(`fail ${A}`, `fail ${B}`);
  await eventually(async () => expect(await blocked(node, '203.0.113.77')).toEqual(['203.0.113.77']));
  expect((await node.json('show', '-l', 'ssh.fail')).ssh['fail.widen']).toMatchObject({ [NET]: { offenders: 2 } });
  expect(await node.json('why', '203.0.113.77')).toMatchObject({ banned: true, filters: [{ widened_from: [A, B] }] });
  expect(await node.cli('flush', '-l', 'ssh.fail.widen')).toMatchObject({
    code: 1,
    stderr: containing('follows from'),
  });
  const replay = await reaction(['replay', '-c', node.configFile, '-f', 'json', 'ssh', '-'], {
    input: `fail ${A}\nfail ${B}\n`,
  });
  expect(JSON.parse(replay.stdout).bans.at(-1)).toMatchObject({ filter: 'ssh.fail.widen', values: { ip: NET } });
  await node.cli('allow', B);
  await eventually(async () => expect(await blocked(node, '203.0.113.77')).toEqual([]));
});
