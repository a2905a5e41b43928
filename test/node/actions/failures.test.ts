import { expect, test } from 'vitest';
import { assemble, configureActions, restore } from '../../../src/node/daemon/assemble.ts';
import { limits } from '../../../src/node/limits.ts';
import { Logger } from '../../../src/node/log/logger.ts';
import { Firewalls } from '../../../src/node/plugins/firewalls.ts';
import { createService } from '../../../src/node/service/service.ts';
import { Disk } from '../../simulation/disk.ts';
import { Timeline } from '../../simulation/timeline.ts';
import { action, day, filterRule, hour, minute, patterns, second } from '../../support/rules.ts';

const [A, B] = ['203.0.113.5', '203.0.113.6'];

/** A standalone daemon whose actions fail while `broken` has them, as `name address`. */
function daemon({ ban = {}, unban = {}, disk = new Disk(), clock = new Timeline() } = {}) {
  const [ran, broken] = [[], new Set()];
  const how = { timeout: minute, run: { kind: 'plugin', type: 'firewall' } };
  const actions = [action('ban', ban), action('unban', { after: hour, ...unban })].map((it) => ({ ...how, ...it }));
  const filters = [filterRule({ actions })];
  const act = ({ action: name }, { values }) => {
    ran.push(`${name} ${values.ip}`);
    if (broken.has(`hang ${values.ip}`)) return new Promise(() => {});
    if (broken.has(`${name} ${values.ip}`)) throw new Error('busy');
  };
  const parts = assemble({
    config: { streams: [{ filters }], concurrency: 1 },
    rules: { patterns: patterns(), filters },
    clock,
    log: new Logger(() => {}, clock, false),
    store: Object.assign(disk, { notes: () => [], setting: () => undefined }),
    plugins: {
      firewalls: new Firewalls(),
      action: (_, name) => [act, { action: name.split('.').at(-1) }],
      actionTraits: () => ({}),
      problems: () => [],
      warnings: () => [],
    },
    newId: () => String(ran.length),
    worked() {},
    droppedLogLines: () => 0,
  });
  configureActions(parts);
  restore(parts);
  const service = createService(parts);
  const told = (list) => service.status()[list].filter((sentence) => sentence.includes('has not worked'));
  const after = async (time) => {
    await clock.pass(time);
    return ran.splice(0);
  };
  const trigger = (ip) => void service.trigger({ filter: 'ssh.fail', values: [['ip', ip]] });
  const flush = (ip) => void service.flush({ selectors: [['ip', ip]] });
  return { broken, service, told, after, trigger, flush, disk, clock, reload: () => configureActions(parts) };
}

test('a failed ban is told of, whatever becomes of others, until a new try has worked', async () => {
  const node = daemon();
  node.broken.add(`ban ${A}`);
  node.trigger(A);
  node.trigger(B);
  expect(await node.after(second)).toEqual([`ban ${A}`, `ban ${B}`]);
  expect(node.told('problems')).toEqual([`action ssh.fail.ban has not worked for ${A} (busy): it will be tried again`]);
  expect(node.service.why(A).failed_actions).toEqual([
    { action: 'ssh.fail.ban', error: 'busy', tries: 1, retrying: true },
  ]);
  expect(node.service.why(B).failed_actions).toEqual([]);
  node.broken.clear();
  expect(await node.after(9 * second)).toEqual([`ban ${A}`]);
  expect([node.told('problems'), node.service.why(A).failed_actions, await node.after(30 * minute)]).toEqual([
    [],
    [],
    [],
  ]);
});

test('the tries run out, start over at a reload, and the problem ends with the ban', async () => {
  const node = daemon();
  node.broken.add(`ban ${A}`);
  node.trigger(A);
  expect(await node.after(20 * minute)).toHaveLength(1 + limits.retryDelays.length);
  expect(node.told('problems')).toEqual([expect.stringContaining('mend it and reload')]);
  node.reload();
  expect(await node.after(10 * second)).toEqual([`ban ${A}`]);
  node.flush(A);
  expect([await node.after(day), node.told('problems')]).toEqual([[`unban ${A}`], []]);
});

test('the failure of an earlier ban does not run a new ban twice', async () => {
  const node = daemon();
  node.broken.add(`ban ${A}`);
  node.trigger(A);
  await node.after(second);
  node.broken.clear();
  node.flush(A);
  await node.after(second);
  node.trigger(A);
  expect(await node.after(30 * minute)).toEqual([`ban ${A}`]);
});

test.each([
  ['a oneshot', { oneshot: true }, 'ban', 0],
  ['one with retry: false', { retry: false }, 'ban', 1],
  ['one that timed out', {}, 'hang', 1],
])('%s is not tried again', async (_, ban, fault, problems) => {
  const node = daemon({ ban });
  node.broken.add(`${fault} ${A}`);
  node.trigger(A);
  expect(await node.after(30 * minute)).toEqual([`ban ${A}`]);
  expect(node.told('problems')).toHaveLength(problems);
});

async function withFailedUnban() {
  const node = daemon();
  node.broken.add(`unban ${A}`);
  node.trigger(A);
  expect(await node.after(hour + second)).toEqual([`ban ${A}`, `unban ${A}`]);
  return node;
}

test('a failed unban is tried again, and is a warning for a week once it is given up', async () => {
  const node = await withFailedUnban();
  expect([await node.after(9 * second), node.told('problems').length]).toEqual([[`unban ${A}`], 1]);
  await node.after(hour);
  expect([node.told('problems'), node.told('warnings').length, node.disk.jobs().length]).toEqual([[], 1, 1]);
  await node.after(7 * day);
  expect(node.told('warnings')).toEqual([]);
  await node.after(minute);
  expect(node.disk.jobs()).toEqual([]);
});

test('an unban that has been given up is tried once more at a restart', async () => {
  const failing = await withFailedUnban();
  await failing.after(hour);
  const node = daemon({ disk: failing.disk.backup() });
  expect([await node.after(minute), node.disk.jobs()]).toEqual([[`unban ${A}`], []]);
});

test('a failed unban never ends a new ban', async () => {
  const node = await withFailedUnban();
  node.trigger(A);
  expect([await node.after(30 * minute), node.told('problems'), node.disk.jobs()]).toEqual([[`ban ${A}`], [], []]);
});

test('a failed unban outlasts a crash, and as it is overdue then, it runs once', async () => {
  const { disk } = await withFailedUnban();
  const node = daemon({ disk: disk.backup() });
  node.broken.add(`unban ${A}`);
  expect([await node.after(hour), node.told('problems'), node.disk.jobs()]).toEqual([[`unban ${A}`], [], []]);
});
