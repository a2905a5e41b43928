import { expect, onTestFinished, test } from 'vitest';
import { limits } from '../../../src/node/limits.ts';
import '../../../src/node/service/allow.ts';
import { ALLOW_PREFIX } from '../../../src/p2p/entries.ts';
import { Disk } from '../../simulation/disk.ts';
import { configOf, Fleet } from '../../simulation/fleet.ts';
import { day, hour, minute, second } from '../../support/rules.ts';
import { seededRandom } from '../../support/seeded-random.ts';

/** Allow entries on whole daemons, in memory. */

const [A, B] = ['203.0.113.5', '203.0.113.6'];

async function running(size, more = () => ({})) {
  const configs = Array.from({ length: size }, (_, index) => configOf(index, more(index)));
  const fleet = await Fleet.of(configs, seededRandom(1));
  onTestFinished(() => {
    fleet.close();
    expect(fleet.machines.flatMap(({ errors, firewall }) => [...errors, ...firewall.faults])).toEqual([]);
  });
  for (const machine of fleet.machines) machine.start();
  const pass = (time = 20 * second) => fleet.clock.pass(time);
  await pass();
  let ids = 0;
  Object.defineProperty(fleet, 'banId', { get: () => `id${++ids}` });
  const world = {
    fleet,
    pass,
    async allow(machine, target, options = {}) {
      let answered = false;
      const asked = machine.service.allow({ targets: [target].flat(), ...options });
      asked
        .catch(() => {})
        .finally(() => {
          answered = true;
        });
      while (!answered) await Promise.all([pass(10), new Promise(setImmediate)]);
      await pass(second);
      return asked;
    },
    async fail(machine, address) {
      machine.fail(address);
      await pass(second);
    },
    blocked: () => fleet.machines.map(({ firewall }) => firewall.blocked()),
    allowed: () => fleet.machines.map(({ parts }) => parts.allowEntries.all().map(({ target }) => target)),
  };
  return [world, ...fleet.machines];
}

test('an entry made in a partition ends the bans of the other side, which stay ended when it is removed', async () => {
  const [{ fleet, pass, allow, fail, blocked, allowed }, a, b, c] = await running(3);
  fleet.partition([a]);
  await fail(b, A);
  await fail(c, B);
  expect((await allow(a, A)).fleet.unconfirmed).toEqual(['n1', 'n2']);
  fleet.partition([]);
  await pass();
  for (const machine of [a, b, c]) await fail(machine, A);
  expect(blocked()).toEqual([[B], [B], [B]]);
  expect((await allow(c, A, { remove: true })).fleet.unconfirmed).toEqual([]);
  expect([blocked(), allowed()]).toEqual([Array(3).fill([B]), [[], [], []]]);
  await fail(a, A);
  expect(blocked()).toEqual(Array(3).fill([A, B]));
});

test('a ban stays ended although its origin was down for as long as the entry lasted', async () => {
  const [{ pass, allow, fail, blocked }, a, b] = await running(2);
  await fail(b, A);
  b.crash();
  await allow(a, '203.0.113.0/24', { length: minute });
  await pass(2 * minute);
  b.start();
  await pass();
  expect(blocked()).toEqual([[], []]);
});

test('the ban of a node that does not follow the entry holds again on all others when it expires', async () => {
  const [{ fleet, pass, allow, fail, blocked }, a, , c] = await running(3, (index) =>
    index === 2 ? { trust: { n0: 'own' } } : {},
  );
  fleet.partition([a]);
  await fail(c, A);
  await allow(a, A, { length: 5 * minute });
  fleet.partition([]);
  await pass();
  expect(blocked()).toEqual([[], [], [A]]);
  await pass(5 * minute);
  expect(blocked()).toEqual([[A], [A], [A]]);
});

test("a peer's entry counts from the first line after a restart, while the cluster has yet to load", async () => {
  const [{ allow, fail, blocked }, a, b] = await running(2);
  await allow(a, A);
  a.crash();
  b.crash();
  b.start(hour);
  await fail(b, A);
  await fail(b, B);
  expect([b.cluster, blocked()[1]]).toEqual([undefined, [B]]);
});

test('an entry for good outlasts decades without its author, and comes back to a wiped disk', async () => {
  const [{ pass, allow, allowed }, a, b, c] = await running(3);
  await allow(a, A);
  await allow(a, B, { length: 365 * day });
  for (const machine of [a, b, c]) {
    machine.crash();
    machine.config.skew = 30 * 365 * day;
  }
  for (const machine of [a, c]) machine.replaceDisk(new Disk());
  for (const machine of [b, c, a]) {
    machine.start();
    await pass(minute);
  }
  expect(allowed()).toEqual([[A], [A], [A]]);
});

test('a removed entry stays removed when its author comes back from a backup, also once the remover is gone', async () => {
  const [{ pass, allow, allowed }, a, b, c] = await running(3);
  await allow(a, A);
  const backup = a.disk.backup();
  a.crash();
  await allow(b, A, { remove: true });
  a.replaceDisk(backup);
  a.start();
  await pass();
  for (const machine of [a, c]) {
    machine.crash();
    machine.config.trust = { n1: 'unlisted' };
    machine.start();
  }
  await pass();
  expect(allowed()).toEqual([[], [], []]);
});

test('a removal takes only the entries that its node had seen', async () => {
  const [{ fleet, pass, allow, allowed }, a, b] = await running(2);
  await allow(a, A);
  fleet.partition([a]);
  await allow(b, A, { remove: true });
  await allow(a, A, { reason: 'again' });
  fleet.partition([]);
  await pass();
  expect(allowed()).toEqual([[A], [A]]);
});

test('allowing a target again replaces its entry, on whichever node that was made', async () => {
  const [{ pass, allow, allowed }, a, b] = await running(2);
  await allow(a, A);
  expect((await allow(b, A, { length: minute })).replaced).toMatchObject([{ origin: 'n0', until: null }]);
  expect(allowed()).toEqual([[A], [A]]);
  await pass(minute);
  expect(allowed()).toEqual([[], []]);
});

test('a script that allows one target for good on every node, again and again, adds nothing after its first run', async () => {
  const [{ allow, allowed }, a, b] = await running(2);
  const sizes = [];
  for (let run = 0; run < 3; run++) {
    for (const machine of [a, b])
      expect((await allow(machine, A, { reason: machine.name })).fleet.unconfirmed).toEqual([]);
    sizes.push(a.disk.cluster.keys('document/').length);
  }
  expect(sizes).toEqual([2, 2, 2]);
  await allow(a, A, { remove: true });
  expect(allowed()).toEqual([[], []]);
});

test('entries end with the trust in their author, on a reload and after a restart', async () => {
  const [{ pass, allow, allowed }, a, b, c] = await running(3);
  await allow(a, A);
  expect(b.parts.fleet.bridge.entriesOf(a.id)).toEqual([{ kind: 'allow', target: A }]);
  b.config.trust = { n0: 'own' };
  b.reload();
  c.crash();
  c.config.trust = { n0: 'unlisted' };
  c.start();
  await pass();
  expect(allowed()).toEqual([[A], [], []]);
});

test("a local entry leaves the fleet's bans standing, its own node's too, and they return when it goes", async () => {
  const [{ pass, allow, fail, blocked, allowed }, a, b] = await running(2);
  await fail(a, A);
  await fail(b, B);
  await allow(a, [A, B], { local: true });
  a.crash();
  a.start();
  await pass();
  expect([blocked(), allowed()]).toEqual([
    [[], [A, B]],
    [[A, B], []],
  ]);
  await allow(a, [A, B], { remove: true });
  expect(blocked()).toEqual([
    [A, B],
    [A, B],
  ]);
});

test("--local does not remove the fleet's entry", async () => {
  const [{ allow, allowed }, a] = await running(2);
  await allow(a, A);
  await expect(allow(a, A, { remove: true, local: true })).rejects.toThrow('Leave out --local');
  expect(allowed()).toEqual([[A], [A]]);
});

test("a peer's entry is refused if it is too wide, no address, or one too many", async () => {
  const [{ pass, allow, allowed }, a, b] = await running(2);
  const usual = limits.allowEntries;
  onTestFinished(() => void Object.assign(limits, { allowEntries: usual }));
  limits.allowEntries = 1;
  const terms = { filter: '', time: a.now(), end: a.now() + hour, offence: 1 };
  for (const [at, ip] of ['0.0.0.0/0', 'nonsense', A, B].entries()) {
    a.cluster.publishNow([{ ...terms, id: ALLOW_PREFIX + at, values: { ip } }]);
    await pass(second);
  }
  expect([allowed()[1], b.parts.fleet.bridge.refusedAllowEntries]).toEqual([[A], 3]);
  await expect(allow(b, [A, B])).rejects.toThrow('one node may make 1 allow entries');
});
