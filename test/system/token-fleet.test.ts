import { expect, test, vi } from 'vitest';
import { inSync } from '../support/fleet.ts';
import { clusterOf, createHostedFleet, cut, nodeOn, PORT } from '../support/hosted-fleet.ts';
import { testNetwork } from '../support/namespaces.ts';
import { eventually } from '../support/reaction.ts';
import { runReleased } from '../support/released.ts';
import { agreeOn, allEnforce, inForce, peersOf, statusOf, succeed } from '../support/token-fleet.ts';

vi.setConfig({ testTimeout: 300_000 });
const [A, B, C, D, E] = [1, 2, 3, 4, 5].map((last) => `203.0.113.${last}`);

/** All have this machine's host name, so each is given one. The addresses are left to be guessed. */
async function admit(admin, node) {
  const { token } = await admin.json('invite', '--name', admin.name);
  return succeed(node.cli('join', token, '--name', node.name));
}

const start = (network, name) => nodeOn(network.host(name), name).configure().start();
const namesOn = async (node) => (await peersOf(node)).map(({ name }) => name).sort();

test('five nodes join by token, one is removed during a 2|3 cut with the founder off, and all agree within 15 s', async () => {
  const network = testNetwork();
  const nodes = await Promise.all(['a', 'b', 'c', 'd', 'e'].map((name) => start(network, name)));
  const [founder, b, c, d, e] = nodes;
  for (const node of nodes.slice(1)) await admit(founder, node);
  await succeed(founder.cli('promote', 'b'));
  await agreeOn(nodes);
  expect((await peersOf(e)).map(({ address }) => address)).toEqual(nodes.map(({ address }) => address));
  await Promise.all([e.feed(`fail ${A}`), c.feed(`fail ${B}`)]);
  await allEnforce(nodes, [A, B]);

  await founder.stop();
  const heal = await cut([founder, b], [c, d, e]);
  await eventually(async () => expect((await statusOf(b)).cluster.connected).toBe(0), 90_000);
  await succeed(b.cli('remove', 'e'));
  await e.feed(`fail ${C}`);
  await allEnforce([b], [B]);
  await allEnforce([c, d], [A, B, C]);

  const healedAt = performance.now();
  await heal();
  await eventually(async () => {
    for (const node of [b, c, d]) expect([await namesOn(node), inForce(node)]).toEqual([['a', 'b', 'c', 'd'], [B]]);
    expect((await statusOf(e)).problems.join()).toMatch(/removed.* by b/);
  });
  const seconds = (performance.now() - healedAt) / 1000;
  console.log(`all agreed on the removal ${seconds.toFixed(1)} s after the healing`);
  expect(seconds).toBeLessThan(15);

  await e.feed(`fail ${D}`);
  await eventually(() => expect(inForce(e)).toContain(D));
  // The founder hears of the removal from a node that did not make it.
  await b.stop();
  await founder.start();
  await eventually(async () => expect(await namesOn(founder)).toEqual(['a', 'b', 'c', 'd']));
  await b.start();
  const rest = [founder, b, c, d];
  await d.feed(`fail ${E}`);
  await allEnforce(rest, [B, E]);
  await agreeOn(rest);
  for (const node of [b, c, d]) expect(node.recorded(), node.name).not.toContain(`ban ${D}`);
  expect(b.recorded()).not.toContain(`ban ${C}`);
  expect(inForce(e)).not.toContain(E);
});

test('a node behind a NAT joins, dials out, and leaves all healthy', async () => {
  const network = testNetwork();
  const [admin, other] = await Promise.all([start(network, 'admin'), start(network, 'other')]);
  const [router, inside] = [network.host('router'), network.isolatedHost('inside')];
  const cable = network.link(router, inside);
  router.ip(`address add 198.51.100.1/24 dev ${cable}`);
  inside.ip(`address add 198.51.100.2/24 dev ${cable}`, 'route add default via 198.51.100.1');
  router.sysctl('net.ipv4.ip_forward', 1);
  await router.exec([
    'nft',
    'table ip nat { chain out { type nat hook postrouting priority 100; oifname eth0 masquerade; }; }',
  ]);
  const hidden = await nodeOn(inside, 'hidden').configure().start();

  const { stdout, stderr } = await admit(admin, hidden);
  expect([stdout, stderr]).toEqual([
    expect.stringContaining(`at ${router.ipv4}:${PORT}`),
    expect.stringContaining('behind a NAT'),
  ]);
  await admit(admin, other);
  const nodes = [admin, hidden, other];
  await agreeOn(nodes);
  await admin.stop();
  await Promise.all([hidden.feed(`fail ${A}`), other.feed(`fail ${B}`)]);
  await allEnforce([hidden, other], [A, B]);
  await admin.start();
  await allEnforce(nodes, [A, B]);
  for (const node of nodes) await eventually(async () => expect((await statusOf(node)).problems).toEqual([]));
});

test('a static fleet with a released node moves to tokens one node at a time', async () => {
  const network = testNetwork();
  const listed = createHostedFleet(network, ['first', 'old', 'second']);
  const [first, old, second] = listed;
  runReleased(old);
  await Promise.all(listed.map((node) => node.start()));
  await inSync(listed);

  expect(await first.json('invite')).toMatchObject({ name: 'first', address: first.address });
  await old.feed(`fail ${A}`);
  await allEnforce(listed, [A]);
  expect(await second.json('join', (await first.json('invite')).token)).toMatchObject({
    name: 'second',
    id: second.id,
  });
  const newcomer = await start(network, 'newcomer');
  await admit(first, newcomer);
  await Promise.all([newcomer.feed(`fail ${B}`), second.feed(`fail ${C}`)]);
  await allEnforce([first, second], [A, B, C]);
  await Promise.all([allEnforce([old], [A, C]), allEnforce([newcomer], [B, C])]);
  await inSync(listed);
  for (const node of [...listed, newcomer]) {
    await eventually(async () => expect((await statusOf(node)).problems, node.name).toEqual([]));
  }

  // The members need no entries for each other any more.
  first.configure({}, { cluster: clusterOf(first, [old]) });
  expect(await first.json('reload')).toEqual({ warnings: [], needs_restart: [] });
  expect(await namesOn(first)).toEqual(['first', 'newcomer', 'old', 'second']);
  expect(await first.json('remove', 'second')).toMatchObject({ edit_by_hand: ['old'] });
  await Promise.all([allEnforce([first], [A, B]), allEnforce([newcomer], [B])]);
  await first.feed(`fail ${D}`);
  await eventually(() => expect([old, newcomer].map((node) => inForce(node).includes(D))).toEqual([true, true]));
});

test('a load balancer follows the fleet from its join to its leave, and brings its manual bans along', async () => {
  const network = testNetwork();
  const nodes = ['web', 'balancer'].map((name) => nodeOn(network.host(name), name));
  const [web, balancer] = nodes;
  web.configure({}, { firewall: 'nftables' });
  balancer.configure({}, { firewall: 'nftables', follow: ['*'], streams: undefined });
  await Promise.all(nodes.map((node) => node.start()));
  const blocks = (node, addresses) =>
    eventually(async () => {
      const rules = await node.host.exec(['nft', 'list table inet reaction']);
      expect([A, B, C, D].filter((address) => rules.includes(address))).toEqual(addresses);
    });
  await web.feed(`fail ${A}`);
  await Promise.all([web.cli('ban', B), balancer.cli('ban', C), balancer.cli('ban', D, '--local')].map(succeed));

  await admit(web, balancer);
  await Promise.all([blocks(web, [B, C]), blocks(balancer, [A, B, C, D])]);
  expect(await statusOf(balancer)).toMatchObject({ healthy: true });
  await succeed(balancer.cli('leave'));
  await blocks(balancer, [C, D]);
  expect(await web.json('remove', 'balancer')).toMatchObject({ ended: [{ kind: 'ban', target: C }] });
  await blocks(web, [B]);
});
