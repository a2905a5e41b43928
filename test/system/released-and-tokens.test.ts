import { expect, test } from 'vitest';
import { inSync } from '../support/fleet.ts';
import { allBan, clusterOf, nodeOn } from '../support/hosted-fleet.ts';
import { testNetwork } from '../support/namespaces.ts';
import { eventually } from '../support/reaction.ts';
import { releasedProgram, runReleased } from '../support/released.ts';

const [A, B, C, D, E] = ['203.0.113.5', '203.0.113.6', '203.0.113.7', '203.0.113.8', '203.0.113.9'];

async function succeed(command) {
  const result = await command;
  expect(result).toMatchObject({ code: 0 });
  return result;
}

async function join(node, admin) {
  const { stdout } = await succeed(admin.cli('invite', '--name', admin.name, '--address', admin.address));
  await succeed(node.cli('join', stdout.trim(), '--name', node.name));
}

async function expectUntroubled(node) {
  const { healthy, problems, cluster } = await node.json('status');
  const refusals = Object.entries(cluster.counters).filter(([name, count]) => name.startsWith('refused_') && count);
  expect({ healthy, problems, refusals }).toEqual({ healthy: true, problems: [], refusals: [] });
}

test('a released node stays healthy beside members that it does not list, and joins once it is upgraded', async () => {
  const network = testNetwork();
  const nodes = ['old', 'admin', 'retired', 'newcomer'].map((name) => nodeOn(network.host(name), name));
  const [old, admin, retired, newcomer] = nodes;
  const listed = [old, admin, retired];
  for (const node of listed) node.configure({}, { cluster: clusterOf(node, listed) });
  newcomer.configure();
  const upgrade = runReleased(old);
  await Promise.all(nodes.map((node) => node.start()));
  expect(await old.host.exec(['cat', `/proc/${old.child.pid}/cmdline`])).toContain(`\0${releasedProgram()}\0`);
  await inSync(listed);
  await join(newcomer, admin);
  await eventually(async () => expect(await admin.peer('newcomer')).toMatchObject({ in_sync: true }));

  // The admin relays in order, so the newcomer's bans would have reached the released node before the admin's own.
  await newcomer.feed(`fail ${A}`, `fail ${B}`);
  await allBan([admin], [A, B]);
  await admin.feed(`fail ${C}`);
  await old.feed(`fail ${D}`);
  await allBan([admin], [A, B, C, D]);
  await allBan([old, retired], [C, D]);
  await allBan([newcomer], [A, B, C]);

  expect((await succeed(admin.cli('flush', `ip=${A}`))).stderr).toContain('every peer has confirmed it');
  await succeed(newcomer.cli('flush', `ip=${C}`));
  await allBan([old], [D]);
  await expectUntroubled(old);

  await old.stop();
  await newcomer.feed(`fail ${E}`);
  await allBan([admin], [B, D, E]);
  await old.start();
  await inSync(listed);
  await expectUntroubled(old);
  expect((await admin.json('status')).cluster.warnings.join()).toMatch(/Peer old .* does not list newcomer/);

  const { stdout, stderr } = await succeed(admin.cli('remove', 'retired'));
  expect(stdout + stderr).toMatch(/\bold\b/);
  await retired.feed(`fail ${A}`);
  await allBan([old], [A, D]);

  await old.stop();
  upgrade();
  await old.start();
  await join(old, admin);
  await allBan([old, admin, newcomer], [B, D, E]);
  expect(admin.recorded('ban').filter((line) => line.includes(A))).toHaveLength(1);
  for (const node of [old, admin, newcomer]) expect((await node.json('status')).problems).toEqual([]);
});
