import { expect, test } from 'vitest';
import { inSync } from '../support/fleet.ts';
import { allBan, clusterOf, createHostedFleet, nodeOn } from '../support/hosted-fleet.ts';
import { knock } from '../support/knocking.ts';
import { testNetwork } from '../support/namespaces.ts';
import { eventually } from '../support/reaction.ts';
import { releasedProgram, runReleased } from '../support/released.ts';

/** Waits until packets of exactly those knockers get in that are `true`. */
function expectPassing(knockers, expected) {
  return eventually(async () => {
    const before = await Promise.all(knockers.map((admitted) => admitted()));
    const after = await Promise.all(knockers.map((admitted) => admitted()));
    expect(after.map((count, at) => count > before[at])).toEqual(expected);
  });
}

test.each([
  ['nftables', 'ipv4', '198.18.0.0/24'],
  ['ipset', 'ipv6', '2001:db8::/48'],
])(
  'with %s, allow on one node lets an %s address in a banned network through on another, and not its neighbour',
  async (firewall, family, banned) => {
    const network = testNetwork();
    const nodes = ['one', 'two'].map((name) => nodeOn(network.host(name), name, family));
    const [one, two] = nodes;
    const [friend, neighbour] = ['friend', 'neighbour'].map(network.host);
    for (const node of nodes) node.configure({}, { firewall, cluster: clusterOf(node, nodes) });
    await Promise.all(nodes.map((node) => node.start()));
    await inSync(nodes);
    const knockers = [await knock(friend, two.host, family), await knock(neighbour, two.host, family)];

    expect(await one.cli('ban', banned, '--reason', 'a noisy network')).toMatchObject({ code: 0 });
    await expectPassing(knockers, [false, false]);
    expect(await two.json('why', friend[family])).toMatchObject({
      banned: true,
      filters: [{ values: { ip: banned }, holders: [{ node: 'one', manual: { reason: 'a noisy network' } }] }],
      lift_command: ['reaction', 'unban', banned, '-s', two.socket],
    });
    expect((await one.cli('allow', friend[family])).stderr).toContain('every peer has confirmed it');
    await expectPassing(knockers, [true, false]);
    expect(await two.json('why', friend[family])).toMatchObject({ banned: false, allowed: [{ origin: 'one' }] });

    await one.stop();
    await two.stop('SIGKILL');
    await two.start();
    await expectPassing(knockers, [true, false]);
    await two.cli('allow', '--remove', friend[family]);
    await expectPassing(knockers, [false, false]);
  },
);

test('the release relays allow entries and manual bans, stays healthy, and takes neither for a ban', async () => {
  const [allowed, byHand, banned, marker] = ['203.0.113.5', '203.0.113.6', '203.0.113.7', '203.0.113.8'];
  const nodes = createHostedFleet(testNetwork(), ['near', 'old', 'far']);
  const [near, old, far] = nodes;
  const upgrade = runReleased(old);
  // The two ends do not know each other's address, so all that passes between them goes through the release.
  const ends = { near: { address: undefined }, far: { address: undefined } };
  for (const node of [near, far]) node.configure({}, { firewall: 'nftables', cluster: clusterOf(node, nodes, ends) });
  const greedy = { cluster: { accept: ['*'] }, escalate: { factor: 2, max: '1d', forget: '7d' } };
  old.configure(greedy, { cluster: clusterOf(old, nodes) });
  await Promise.all(nodes.map((node) => node.start()));
  expect(await old.host.exec(['cat', `/proc/${old.child.pid}/cmdline`])).toContain(`\0${releasedProgram()}\0`);
  await inSync(nodes);
  await old.feed(`fail ${banned}`);
  await allBan(nodes, [banned]);

  expect((await near.cli('allow', allowed, banned)).stderr).toMatch(/version 0\.1\.0.*: old$/m);
  await near.cli('ban', byHand, '198.51.100.0/24');
  expect(await far.json('allow')).toHaveLength(2);
  await allBan([near, far], [byHand, '198.51.100.0/24']);

  await far.stop();
  await near.cli('allow', '198.18.9.0/24', '--for', '1h');
  await near.cli('allow', '--remove', banned);
  await near.cli('unban', '198.51.100.0/24');
  await near.feed(`fail ${marker}`);
  await allBan([old], [marker]);
  await near.stop();
  await old.stop();
  await Promise.all([old.start(), far.start()]);
  await allBan([far], [byHand, marker]);
  await eventually(async () =>
    expect(await far.json('allow')).toMatchObject([{ target: allowed }, { target: '198.18.9.0/24' }]),
  );

  await near.start();
  await inSync(nodes);
  expect(old.recorded()).toEqual([`ban ${banned}`, `unban ${banned}`, `ban ${marker}`, `ban ${marker}`]);
  await eventually(async () => {
    const { healthy, problems, cluster } = await old.json('status');
    const counted = Object.entries(cluster.counters).filter(
      ([name, count]) => /^(refused|unaccepted)_/.test(name) && count,
    );
    expect({ healthy, problems, counted }).toEqual({ healthy: true, problems: [], counted: [] });
  });

  await Promise.all(nodes.map((node) => node.stop()));
  upgrade();
  await old.start();
  await eventually(async () =>
    expect(await old.json('allow')).toMatchObject([{ target: allowed }, { target: '198.18.9.0/24' }]),
  );
});
