import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { banManually } from '../../../src/engine/manual-bans.ts';
import { assemble, restore } from '../../../src/node/daemon/assemble.ts';
import { limits } from '../../../src/node/limits.ts';
import { Logger } from '../../../src/node/log/logger.ts';
import { Firewalls } from '../../../src/node/plugins/firewalls.ts';
import { createService } from '../../../src/node/service/service.ts';
import { Store } from '../../../src/node/store/store.ts';
import { Timeline } from '../../simulation/timeline.ts';
import { action, day, filterRule, hour, minute, patterns } from '../../support/rules.ts';
import { scratchDirectory } from '../../support/scratch.ts';

const [A, B] = ['203.0.113.5', '203.0.113.6'];
const banFor = (after, more = {}) => filterRule({ actions: [action('ban'), action('unban', { after })], ...more });

/** A standalone daemon with a real state file, whose actions do nothing. */
function daemon(filters = [banFor(hour)], { directory = scratchDirectory(), clock = new Timeline() } = {}) {
  const store = new Store(directory);
  onTestFinished(() => store.close());
  let ids = 0;
  const parts = assemble({
    config: { streams: [] },
    rules: { patterns: patterns(), filters },
    clock,
    log: new Logger(() => {}, clock, false),
    store,
    plugins: { firewalls: new Firewalls() },
    newId: () => `${clock.now()}-${ids++}`,
    worked() {},
    storeFailed: (error) => expect.fail(error.stack),
  });
  parts.queue.add = () => {};
  restore(parts);
  const service = createService(parts);
  const start = clock.now();
  return {
    ...parts,
    service,
    directory,
    ban(ip, name = 'ssh.fail', named = {}) {
      const filter = parts.engine.filters.get(name);
      filter.trigger(filter.judge({ ip, ...named }), clock.now(), clock.now());
    },
    peerBan: (ip, terms = {}) => ({
      id: ip,
      filter: 'mail.fail',
      values: { ip },
      time: start,
      end: start + hour,
      ...terms,
    }),
    /** Oldest first, with the minute since the start. */
    async told(request = {}) {
      const { events } = await service.history(request);
      return events.map((it) => `${(Date.parse(it.time) - start) / minute} ${it.event} ${it.value}`).reverse();
    },
  };
}

test('an extended ban is one ban, and ends once, at its last end', async () => {
  const node = daemon();
  node.ban(A);
  await node.clock.pass(30 * minute);
  node.ban(A);
  await node.clock.pass(59 * minute);
  expect(await node.told()).toEqual([`0 ban ${A}`]);
  await node.clock.pass(2 * minute);
  node.ban(A);
  expect(await node.told()).toEqual([`0 ban ${A}`, `90 unban ${A}`, `91 ban ${A}`]);
  expect(await node.told({ since: 30_000 })).toEqual([`91 ban ${A}`]);
});

test.each(['is asked', 'crashes', 'crashes after they have expired'])(
  'the extensions of a flood, which wait, are not lost if the daemon %s',
  async (then) => {
    const filters = [banFor(30_000)];
    let node = daemon(filters);
    const flood = Array.from({ length: limits.history.floodExtensions }, (_, index) => `203.0.113.${index}`);
    const end = new Date(node.clock.now() + 40_000).toISOString();
    for (const wait of [10_000, then.endsWith('expired') ? 31_000 : 1000]) {
      for (const ip of flood) node.ban(ip);
      await node.clock.pass(wait);
    }
    if (then !== 'is asked') {
      node.store.close();
      const clock = new Timeline();
      await clock.pass(hour);
      node = daemon(filters, { directory: node.directory, clock });
    }
    const { events } = await node.service.history({});
    expect(events.filter(({ event }) => event === 'ban').map(({ until }) => until)).toEqual(flood.map(() => end));
  },
);

test('a dry run is told as such, has no end, and is no ban to the top lists', async () => {
  const node = daemon([banFor(hour, { dryRun: true })]);
  node.ban(A);
  node.ban(B);
  node.engine.filters.get('ssh.fail').flush(B, node.clock.now());
  await node.clock.pass(2 * hour);
  expect(await node.told()).toEqual([`0 would_ban ${A}`, `0 would_ban ${B}`]);
  expect((await node.service.top({})).bans).toBe(0);
});

test('a reload moves the end of a ban, or lifts it and says why', async () => {
  const node = daemon();
  node.ban(A);
  await node.clock.pass(20 * minute);
  node.ban(B);
  node.engine.reconfigure({ patterns: patterns(), filters: [banFor(10 * minute)] });
  await node.clock.pass(hour);
  expect(await node.told()).toEqual([`0 ban ${A}`, `20 lift ${A}`, `20 ban ${B}`, `30 unban ${B}`]);
  expect((await node.service.history({ value: A })).events[0].reason).toBe('the config has changed');
});

test('a manual ban has its author and reason, and is found by any address inside', async () => {
  const node = daemon([banFor(day, { name: 'reaction.ban', manual: true })]);
  const terms = { length: hour, note: { reason: 'scans', user: 'ann' }, local: false, idPrefix: '' };
  for (const target of ['203.0.113.0/24', '198.51.100.0/24'])
    banManually(node.engine.filters.get('reaction.ban'), target, terms, node.clock.now());
  expect((await node.service.history({ value: A })).events).toMatchObject([
    { event: 'ban', value: '203.0.113.0/24', filter: 'reaction.ban', reason: 'scans', user: 'ann' },
  ]);
});

test("a widened network's ban is lifted with the bans that made it", async () => {
  const widens = { filter: 'ssh.fail', after: 2, ipv4: 24, ipv6: 48 };
  const node = daemon([banFor(hour), banFor(day, { name: 'ssh.fail.widen', widens })]);
  node.ban(A);
  node.ban(B);
  await node.clock.pass(minute);
  node.engine.filters.get('ssh.fail').flush(B, node.clock.now());
  await node.clock.pass(2 * hour);
  expect(await node.told({ value: '203.0.113.99' })).toEqual(['0 ban 203.0.113.0/24', '1 lift 203.0.113.0/24']);
});

test("a peer's ban is told once however often it comes, and stays lifted unless only its origin was away", async () => {
  const { history, clock, told, peerBan } = daemon();
  for (const ip of [A, B, A]) history.fleetBan('peer', peerBan(ip), true);
  await clock.pass(minute);
  history.fleetLift('peer', peerBan(A), 'other');
  history.fleetLift('peer', peerBan(B), undefined);
  expect(await told()).toEqual([`0 ban ${A}`, `0 ban ${B}`, `1 lift ${A}`, `1 lift ${B}`]);
  for (const ip of [A, B]) history.fleetBan('peer', peerBan(ip), false);
  await clock.pass(2 * hour);
  expect(await told()).toEqual([`0 ban ${A}`, `0 ban ${B}`, `1 lift ${A}`, `60 unban ${B}`]);
});

test("a stranger's user name that looks like an address frames nobody", async () => {
  const { history, service, told, peerBan } = daemon();
  history.fleetBan('peer', peerBan(A, { values: { user: B, ip: A } }), true);
  expect(await told({ value: B })).toEqual([]);
  expect(await told({ value: A })).toEqual([`0 ban ${A} ${B}`]);
  expect((await service.top({})).addresses).toEqual([{ name: A, bans: 1 }]);
});

test('the history asks for no sync, neither to be written nor to be read', async () => {
  const { history, store, clock, told, peerBan } = daemon();
  const [synced, pragma] = [vi.spyOn(store, 'save'), vi.spyOn(store.database, 'pragma')];
  history.fleetBan('peer', peerBan(A), true);
  await clock.pass(limits.history.saveDelay);
  expect(history.unsaved).toBe(false);
  expect(await told()).toEqual([`0 ban ${A}`]);
  expect(synced).not.toHaveBeenCalled();
  expect(pragma.mock.calls.filter(([text]) => text === 'synchronous = NORMAL')).toHaveLength(2);
});

test('events are kept for 30 days, and a longer ban until its end is that old', async () => {
  const { history, store, clock, told, peerBan } = daemon();
  history.fleetBan('peer', peerBan(A), true);
  history.fleetBan('peer', peerBan(B, { end: clock.now() + 40 * day }), true);
  await clock.pass(41 * day);
  store.compact(clock.now());
  expect(await told()).toEqual([`${40 * 24 * 60} unban ${B}`]);
  expect(store.database.prepare('SELECT value FROM history').pluck().all()).toEqual([B]);
});

test("the revision moves with a ban and with the expiry of a peer's, and not with time or questions", async () => {
  const { service, history, clock, ban, told, peerBan } = daemon();
  const seen = [service.revision()];
  const moved = () => seen.push(service.revision()) && seen.at(-1) !== seen.at(-2);
  history.fleetBan('peer', peerBan(A), true);
  expect(moved()).toBe(true);
  await told();
  await clock.pass(59 * minute);
  expect(moved()).toBe(false);
  await clock.pass(minute);
  expect([moved(), moved()]).toEqual([true, false]);
  ban(B);
  expect(moved()).toBe(true);
});

test('pages and counts agree with a plain list, over many slices', async () => {
  const { history, service, clock, peerBan } = daemon();
  const now = clock.now();
  const ages = fc.sample(fc.integer({ min: 1, max: 600 }), { seed: 1, numRuns: limits.history.slice * 2 + 7 });
  const bans = ages.map((age, index) => {
    const time = now - age * minute;
    return peerBan(`198.18.${index % 7}.${index % 11}`, {
      id: `${index}`,
      filter: `f.${index % 10}`,
      time,
      end: time + hour,
    });
  });
  for (const ban of bans) history.fleetBan('peer', ban, true);
  const expected = bans
    .flatMap(({ time, end, values }) => [[time, 'ban', values.ip], ...(end <= now ? [[end, 'unban', values.ip]] : [])])
    .reverse()
    .sort((a, b) => b[0] - a[0]);
  const paged = [];
  for (let answer = {}; paged.length === 0 || answer.next; ) {
    answer = await service.history({ limit: 1999, cursor: answer.next });
    paged.push(...answer.events.map(({ time, event, value }) => [Date.parse(time), event, value]));
  }
  expect(paged).toEqual(expected);

  const { total, filters } = await service.banCounts({ since: 10 * hour, step: hour });
  const inHour = (step) => bans.filter(({ time }) => Math.floor((time - now) / hour) + 10 === step).length;
  expect(total).toEqual(Array.from({ length: 11 }, (_, step) => inHour(step)));
  expect(filters.at(-1).name).toBe(null);
  expect(total.map((_, step) => filters.reduce((sum, { counts }) => sum + counts[step], 0))).toEqual(total);
  const { networks } = await service.top({ limit: 1 });
  expect(networks).toEqual([
    { name: expect.stringMatching(/\.0\/24$/), bans: Math.ceil(bans.length / 7), addresses: 11 },
  ]);
});

test('live bans come newest first, in pages, and each word of a search narrows them', async () => {
  const node = daemon([banFor(hour), banFor(hour, { name: 'web.probe' })]);
  const made = Array.from({ length: 12 }, (_, index) => `203.0.113.${index + 1}`);
  for (const [index, ip] of made.entries()) {
    node.ban(ip, index < 8 ? 'ssh.fail' : 'web.probe');
    if (index % 5 === 0) await node.clock.pass(minute);
  }
  const found = async (request) => (await node.service.liveBans(request)).bans.map(({ value }) => value);
  for (const limit of [1, 3, 5, 20]) {
    for (let offset = 0; offset <= 12; offset++)
      expect(await found({ offset, limit })).toEqual(made.toReversed().slice(offset, offset + limit));
  }
  expect(await found({ search: '203.0.113.1' })).toEqual(['203.0.113.1']);
  expect(await found({ search: '203.0.113.8/30 PROBE self' })).toEqual(made.slice(8, 11).reverse());
  expect(await node.service.liveBans({ search: '203.0.', limit: 0 })).toEqual({ total: 12, bans: [] });
  expect(await found({ search: 'nothing' })).toEqual([]);
});
