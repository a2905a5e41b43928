import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CHECK_INTERVAL_MS, RETRY_INTERVAL_MS } from '../../../../src/node/builtin/firewall/limits.ts';
import { nftablesDialect } from '../../../../src/node/builtin/firewall/nftables.ts';
import { firewallPlugin } from '../../../../src/node/builtin/firewall/plugin.ts';
import { Refusal } from '../../../../src/node/builtin/firewall/tool.ts';
import { FakeClock } from '../../../support/fake-clock.ts';
import { recordingLog } from '../../../support/recording-log.ts';
import { MemoryBackend } from './memory-backend.ts';
import { actionUse, banAndUnban, driverOf, manyAddresses } from './uses.ts';

const A = '203.0.113.5';
const B = '203.0.113.6';
const filter = (name, options) => banAndUnban('nftables', name, options);
const [ban, unban] = filter('ssh');
const [webBan, webUnban] = filter('web');

async function started(...uses) {
  const kernel = new MemoryBackend();
  const clock = new FakeClock();
  const log = recordingLog();
  const plugin = firewallPlugin(nftablesDialect, kernel, log, clock);
  const driver = driverOf(plugin);
  await driver.start(...uses);
  return { kernel, clock, log, plugin, ...driver };
}

describe('holders', () => {
  test("one filter's unban leaves another's ban", async () => {
    const { kernel, act } = await started(ban, unban, webBan, webUnban);
    await act(ban, A);
    await act(webBan, A);
    await act(unban, A);
    expect(kernel.entries()).toEqual([A]);
    await act(webUnban, A);
    expect(kernel.entries()).toEqual([]);
  });

  test('an id holds once, and one that holds nothing releases nothing', async () => {
    const { kernel, act } = await started(ban, unban);
    await act(ban, A, 'one');
    await act(ban, A, 'one');
    await act(unban, A, 'other');
    expect(kernel.entries()).toEqual([A]);
    await act(unban, A, 'one');
    await act(unban, A, 'one');
    expect(kernel.entries()).toEqual([]);
  });

  test('a filter that only deletes lifts every hold', async () => {
    const pardon = actionUse('nftables', 'login', { set: 'bans', action: 'del' });
    const { kernel, act } = await started(ban, unban, webBan, webUnban, pardon);
    await Promise.all([act(ban, A), act(webBan, A)]);
    await act(pardon, A);
    expect(kernel.entries()).toEqual([]);
  });

  test('a value that is no address never reaches the kernel', async () => {
    const { kernel, act } = await started(ban);
    await expect(act(ban, 'example.net')).rejects.toThrow('<ip> is "example.net", not an address');
    expect(kernel.writes).toEqual([]);
  });

  test('an address of the wrong family is an error', async () => {
    const [only4] = filter('ssh', { version: 'ipv4' });
    const { act } = await started(only4);
    await expect(act(only4, '2001:db8::1')).rejects.toThrow('ipv4only');
  });

  test('the kernel follows a naive model through bans, unbans and wipes', async () => {
    const values = { [A]: 'bansv4', [B]: 'bansv4', '203.0.113.0/24': 'bansv4/24', '2001:db8::/64': 'bansv6/64' };
    const step = fc.record({
      kind: fc.constantFrom('ban', 'ban', 'unban', 'unban', 'wipe', 'flush', 'reload', 'tick'),
      value: fc.constantFrom(...Object.keys(values)),
      id: fc.constantFrom('x', 'y', 'z'),
      turns: fc.nat(12),
    });
    const property = fc.asyncProperty(fc.array(step, { maxLength: 40, size: 'max' }), async (steps) => {
      const { kernel, clock, act, start } = await started(ban, unban);
      const holds = new Set();
      const calls = [];
      for (const { kind, value, id, turns } of steps) {
        if (kind === 'ban') holds.add(`${value} ${id}`);
        if (kind === 'unban') holds.delete(`${value} ${id}`);
        if (kind.endsWith('ban')) calls.push(act(kind === 'ban' ? ban : unban, value, id).catch(() => {}));
        if (kind === 'wipe') kernel.sets.clear();
        if (kind === 'flush') kernel.sets.get(values[value])?.clear();
        if (kind === 'reload') calls.push(start(ban, unban, filter('web', { set: id })));
        if (kind === 'tick') clock.advance(CHECK_INTERVAL_MS);
        for (let turn = 0; turn < turns; turn++) await null;
      }
      await Promise.all(calls);
      await clock.pass(CHECK_INTERVAL_MS);
      for (const [value, set] of Object.entries(values)) {
        const held = [...holds].some((hold) => hold.startsWith(`${value} `));
        expect(kernel.entries(set).includes(value.split('/')[0])).toBe(held);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

describe('writing', () => {
  test('the first ban goes at once, the rest in one batch, and none resolves early', async () => {
    const { kernel, clock, act } = await started(ban, unban);
    let open = null;
    kernel.gate = new Promise((resolve) => (open = resolve));
    let resolved = 0;
    const calls = [act(ban, A).then(() => resolved++)];
    await clock.pass(0);
    for (const address of manyAddresses(500)) calls.push(act(ban, address).then(() => resolved++));
    await clock.pass(0);
    expect(resolved).toBe(0);
    open();
    await Promise.all(calls);
    expect(kernel.writes.map(({ add }) => add.length)).toEqual([1, 500]);
  });

  test('a bad element fails alone, shows as a problem and is tried again', async () => {
    const { kernel, clock, plugin, act } = await started(ban, unban);
    const addresses = manyAddresses(1000);
    kernel.bad = new Set([addresses[3], addresses[700]]);
    const results = await Promise.allSettled(addresses.map((address) => act(ban, address)));
    expect(results.flatMap(({ reason }, n) => (reason ? `${n} ${reason.message}` : []))).toEqual([
      '3 bad element',
      '700 bad element',
    ]);
    expect(kernel.entries()).toHaveLength(998);
    expect(plugin.problems()).toEqual([expect.stringContaining('refuses 2 changes')]);
    kernel.bad.clear();
    await clock.pass(RETRY_INTERVAL_MS + CHECK_INTERVAL_MS);
    expect([kernel.entries().length, kernel.resets, plugin.problems()]).toEqual([1000, 1, []]);
  });

  test('a kernel that refuses everything costs a bounded number of calls', async () => {
    const { kernel, act } = await started(ban, unban);
    kernel.bad = new Set(manyAddresses(5000));
    const results = await Promise.allSettled([...kernel.bad].map((address) => act(ban, address)));
    expect(results.every(({ status }) => status === 'rejected')).toBe(true);
    expect(kernel.writes.length).toBeLessThan(300);
  });
});

describe('restoring', () => {
  test('a flushed set is noticed, though a later ban is in it', async () => {
    const { kernel, clock, act } = await started(ban, unban, webBan);
    await act(ban, A);
    await act(ban, B);
    kernel.sets.get('bansv4').clear();
    await act(webBan, A);
    await clock.pass(CHECK_INTERVAL_MS);
    expect(kernel.entries()).toEqual([A, B]);
  });

  test('a restore that keeps failing is a problem, logged once, and loses no ban', async () => {
    const { kernel, clock, log, plugin, act } = await started(ban, unban);
    kernel.outage = new Refusal('nft: out of order');
    await expect(act(ban, A)).rejects.toThrow('out of order');
    await clock.pass(4 * CHECK_INTERVAL_MS);
    expect(plugin.problems()).toEqual(['the firewall cannot be restored: nft: out of order']);
    expect(log.lines.filter((line) => line.startsWith('ERROR'))).toHaveLength(1);
    kernel.outage = undefined;
    await clock.pass(CHECK_INTERVAL_MS);
    expect([kernel.entries(), plugin.problems()]).toEqual([[A], []]);
  });

  test('a fight over the firewall is a problem while it lasts', async () => {
    const { kernel, clock, plugin } = await started(ban);
    for (let round = 0; round < 3; round++) {
      kernel.sets.clear();
      await clock.pass(CHECK_INTERVAL_MS);
    }
    expect(plugin.problems()).toEqual([expect.stringContaining('second reaction')]);
    await clock.pass(CHECK_INTERVAL_MS);
    expect(plugin.problems()).toEqual([]);
  });

  test('a kernel that says it is unchanged is not checked, unless there is something to try again', async () => {
    const { kernel, clock, plugin, act } = await started(ban, unban);
    let checks = 0;
    Object.assign(kernel, { unchanged: () => true, intact: async () => ++checks > 0 });
    await clock.pass(RETRY_INTERVAL_MS);
    expect(checks).toBe(0);
    kernel.bad.add(A);
    await expect(act(ban, A)).rejects.toThrow('bad element');
    kernel.bad.clear();
    await clock.pass(RETRY_INTERVAL_MS);
    kernel.outage = new Error('nft: out of order');
    await expect(act(ban, B)).rejects.toThrow('out of order');
    kernel.outage = undefined;
    await clock.pass(CHECK_INTERVAL_MS);
    expect([kernel.entries(), plugin.problems()]).toEqual([[A, B], []]);
  });

  test('stop removes everything, and a late call brings nothing back', async () => {
    const { kernel, clock, plugin, act } = await started(ban);
    await plugin.stop();
    await act(ban, A);
    expect([kernel.sets.size, clock.pendingTimers]).toEqual([0, 0]);
  });
});

describe('timeout', () => {
  const [timed, timedUnban] = filter('ssh', { timeout: '1m' });

  test('a restore gives an entry the time that it has left, and an expired one none', async () => {
    const { kernel, clock, act } = await started(timed);
    await act(timed, A);
    await clock.pass(9 * CHECK_INTERVAL_MS);
    await act(timed, B);
    await clock.pass(5 * CHECK_INTERVAL_MS);
    kernel.sets.clear();
    await clock.pass(CHECK_INTERVAL_MS);
    const left = 60 - (6 * CHECK_INTERVAL_MS) / 1000;
    expect(kernel.writes.at(-1)).toEqual({ add: [B], seconds: [left], delete: [], fresh: true });
  });

  test('a replayed ban keeps its first deadline', async () => {
    const { kernel, clock, act } = await started(timed);
    await act(timed, A, 'a', { replayed: true, time: clock.now() - 50_000 });
    await act(timed, B, 'b', { replayed: true, time: clock.now() - 60_000 });
    expect(kernel.writes).toMatchObject([{ add: [A], seconds: [10] }]);
  });

  test('an expired hold does not keep a later ban', async () => {
    const { kernel, clock, act } = await started(timed, timedUnban);
    await act(timed, A, 'old');
    await clock.pass(60_000);
    await act(timed, A, 'new');
    await act(timedUnban, A, 'new');
    expect(kernel.entries()).toEqual([]);
  });
});

describe('reload', () => {
  test('unchanged sets are not written to, new ones come and unused ones go', async () => {
    const { kernel, act, start } = await started(ban, unban, filter('web', { set: 'old' }));
    await act(ban, A);
    await start(ban, unban, filter('web', { set: 'new', version: 'ipv4' }));
    expect([...kernel.sets.keys()]).toEqual(['bansv4', 'bansv6', 'new']);
    expect([kernel.entries(), kernel.writes.length, kernel.resets]).toEqual([[A], 1, 1]);
  });

  test('bans move along when options rename or remake their set', async () => {
    const { kernel, act, start } = await started(ban, unban);
    await act(ban, A);
    await start(filter('ssh', { version: 'ipv4', timeout: '1h' }));
    expect([[...kernel.sets.keys()], kernel.entries('bans')]).toEqual([['bans'], [A]]);
    expect(kernel.writes.at(-1).seconds).toEqual([3600]);
  });

  test('a filter that no longer adds loses its holds, and its late calls are harmless', async () => {
    const { kernel, act, start } = await started(ban, unban, webBan, webUnban);
    await Promise.all([act(ban, A), act(webBan, A), act(webBan, B)]);
    await start(ban, unban, filter('web')[1]);
    await act(webBan, B);
    await act(webUnban, A);
    expect(kernel.entries()).toEqual([A]);
  });

  test('a refused reload leaves the old config at work', async () => {
    const { kernel, act, start } = await started(ban, unban);
    await act(ban, A);
    kernel.refuseChanges = true;
    await expect(start(filter('ssh', { set: 'other' }))).rejects.toThrow('no such chain');
    await act(ban, B);
    expect([kernel.entries(), kernel.resets]).toEqual([[A, B], 1]);
  });
});
