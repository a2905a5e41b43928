import { expect, test } from 'vitest';
import { configOf, Fleet } from '../simulation/fleet.ts';
import { day, hour, second } from '../support/rules.ts';
import { seededRandom } from '../support/seeded-random.ts';

const A = '203.0.113.5';

/** Two whole nodes that escalate, of which the first has banned A. */
async function afterOneBan() {
  const configs = [0, 1].map((index) =>
    configOf(index, { length: 10 * second, escalate: { factor: 2, max: hour, forget: day } }),
  );
  const fleet = await Fleet.of(configs, seededRandom(1), {});
  for (const machine of fleet.machines) machine.start();
  await fleet.clock.pass(second);
  fleet.machines[0].fail(A);
  await fleet.clock.pass(second);
  expect(fleet.machines[1].slate(A).offence).toBe(1);
  return [fleet, ...fleet.machines];
}

test('a lift clears the offence number even if the node crashes as soon as it has stored it', async () => {
  const [fleet, a, b] = await afterOneBan();
  const { writes } = b.disk.cluster;
  a.flush(A);
  await fleet.clock.pass(second, () => b.disk.cluster.writes > writes);
  b.crash();
  expect(b.firewall.blocked()).toEqual([A]);
  b.start();
  await fleet.clock.pass(second);
  expect([b.firewall.blocked(), b.slate(A).offence]).toEqual([[], 0]);
});

test('a lift clears the offence number on a node that was down for both the ban and its flush', async () => {
  const [fleet, a, b] = await afterOneBan();
  await fleet.clock.pass(10 * second);
  b.crash();
  fleet.banId = 'second';
  a.fail(A);
  await fleet.clock.pass(second);
  a.flush(A);
  await fleet.clock.pass(second);
  b.start();
  await fleet.clock.pass(3 * second);
  expect([b.firewall.counts.ban, b.slate(A).offence]).toEqual([1, 0]);
});

test("a node that was put back from a backup does not take its old extension for the fleet's last", async () => {
  const [fleet, a, b] = await afterOneBan();
  a.fail(A);
  await fleet.clock.pass(second / 2);
  const backup = a.disk.backup();
  a.fail(A);
  a.stop();
  await fleet.clock.pass(second / 10);
  a.replaceDisk(backup);
  a.start();
  await fleet.clock.pass(second / 2);
  expect([...a.cluster.bans()]).toEqual([...b.cluster.bans()]);
  await fleet.clock.pass(3 * second);
  expect(a.cluster.counters().bans_published).toBe(0);
});

test('an extension that survives a lift takes effect when both come in one catch-up', async () => {
  const configs = [{ n1: 'own' }, {}, {}].map((trust, index) => configOf(index, { length: 30 * second, trust }));
  const fleet = await Fleet.of(configs, seededRandom(1), {});
  const [a, b, c] = fleet.machines;
  for (const machine of fleet.machines) machine.start();
  a.fail(A);
  await fleet.clock.pass(2 * second);
  c.crash();
  b.flush(A);
  await fleet.clock.pass(10 * second);
  a.fail(A);
  await fleet.clock.pass(2 * second);
  c.start();
  await fleet.clock.pass(25 * second);
  expect(fleet.machines.map(({ firewall }) => firewall.blocked())).toEqual([[A], [A], [A]]);
});
