import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseAddress } from '../../../../src/engine/match/address.ts';
import { BOUNCER_DELAY_MS, RECENT_MS, RENEWAL_MS } from '../../../../src/node/builtin/http/limits.ts';
import { holds } from '../../../../src/node/plugin-api/ranges.ts';
import { manyAddresses } from '../firewall/uses.ts';
import { HOUR, hostedHttp, ranges } from './hosted.ts';

const [A, B] = ['203.0.113.5', '203.0.113.6'];
const valuesIn = (decisions) => decisions?.map(({ value }) => value).sort();
const summary = (answer) => [valuesIn(answer.new), valuesIn(answer.deleted)];

test('a decision has every field, and the query chooses among them', async () => {
  const { plugin, ban, decisions, ask, clock } = await hostedHttp();
  expect((await ask('/v1/decisions')).text).toBe('null');
  ban(A, 50 * HOUR);
  ban('203.0.113.0/24', HOUR, 'web');
  plugin.blockList('drop', ranges('198.51.100.0/24', '198.18.0.2', '198.18.0.3'));
  clock.advance(2500);
  expect(await decisions(`ip=${A}&scopes=ip`)).toEqual([
    {
      id: expect.any(Number),
      origin: 'reaction',
      scenario: 'log.ssh',
      type: 'ban',
      scope: 'Ip',
      value: A,
      duration: '49h59m58s',
    },
  ]);
  const cases = {
    [`ip=::ffff:${A}`]: ['203.0.113.0/24', A],
    'ip=198.51.100.9': ['198.51.100.0/24'],
    'ip=198.18.0.3': ['198.18.0.3'],
    'ip=198.18.0.4': undefined,
    'range=203.0.113.4/30': ['203.0.113.0/24'],
    'range=203.0.113.4/30&contains=false': [A],
    [`scope=Ip&value=${A}`]: [A],
    'scopes=Range': ['198.51.100.0/24', '203.0.113.0/24'],
    'origins=cscli,CAPI': undefined,
    'scenarios_containing=SSH,drop&scopes=ip': ['198.18.0.2', '198.18.0.3', A],
    'scenarios_not_containing=lists,ssh': ['203.0.113.0/24'],
  };
  for (const [query, values] of Object.entries(cases)) expect(valuesIn(await decisions(query)), query).toEqual(values);
  expect(await ask('/v1/decisions?ip=203.0.113.500')).toMatchObject({ status: 400 });
  expect((await ask('/bans.txt')).text).toBe(`${A}\n203.0.113.0/24\n198.18.0.2/31\n198.51.100.0/24\n`);
});

test('each bouncer gets each change once, HEAD takes none, and no value is both new and deleted', async () => {
  const { ban, unban, poll, ask, key } = await hostedHttp();
  ban(A);
  const [first] = (await poll('startup=true')).new;
  expect(await poll()).toEqual({ new: [], deleted: [] });
  await poll('startup=true', 'two');
  ban(B);
  unban(A);
  await ask('/v1/decisions/stream', { method: 'HEAD', headers: { 'x-api-key': key, 'user-agent': 'one' } });
  expect(await poll()).toMatchObject({ new: [{ value: B }], deleted: [{ ...first, duration: '0h0m0s' }] });
  ban(A, 2 * HOUR);
  expect(summary(await poll('', 'two'))).toEqual([[A, B], []]);
  expect(summary(await poll('startup=true', 'two'))).toEqual([[A, B], []]);
});

test('an extension is sent at once and again after the old end, also across a restart', async () => {
  const before = await hostedHttp();
  const { clock, world } = before;
  clock.advance(HOUR);
  before.ban(A, 60_000);
  await before.poll('startup=true');
  before.ban(A, 2 * 60_000);
  expect((await before.poll()).new).toMatchObject([{ value: A, duration: '0h2m0s' }]);
  before.plugin.stop();
  const { poll } = await hostedHttp({ world });
  const seen = [];
  for (const wait of [1000, 58_000, 1000 + BOUNCER_DELAY_MS, 1000]) {
    clock.advance(wait);
    seen.push((await poll()).new.length);
  }
  expect(seen).toEqual([1, 0, 1, 0]);
});

test('what went while nobody asked is a deletion after a restart, until it is no longer recent', async () => {
  const before = await hostedHttp();
  for (const value of [A, B]) before.ban(value, 9 * HOUR);
  before.plugin.blockList('drop', ranges('198.51.100.0/24'));
  await before.poll('startup=true');
  before.unban(A);
  before.plugin.stop();
  const { poll, clock } = await hostedHttp({ world: before.world });
  expect(summary(await poll())).toEqual([[B], ['198.51.100.0/24', A]]);
  for (let step = 0; step < 2; step++) {
    clock.advance(RECENT_MS);
    await poll();
  }
  expect(summary(await poll('', 'late'))).toEqual([[B], []]);
});

test('a long list arrives whole, only its changes follow, and it is renewed before it runs out', async () => {
  const { plugin, poll, clock } = await hostedHttp();
  const addresses = manyAddresses(6000).filter((_, index) => index % 3 > 0);
  clock.advance(HOUR);
  plugin.blockList('long', ranges(addresses));
  expect(summary(await poll('startup=true'))).toEqual([addresses.toSorted(), []]);
  plugin.blockList('long', ranges(addresses.slice(1), A));
  expect(summary(await poll())).toEqual([[A], [addresses[0]]]);
  expect((await poll('startup=true', 'newcomer')).deleted).toEqual([]);
  clock.advance(RENEWAL_MS);
  expect((await poll()).new).toHaveLength(addresses.length);
});

test('after any changes and restarts, a bouncer, /bans.txt, /v1/decisions and /check all agree with a plain model', async () => {
  const targets = ['0/26', '0/27', '16/28', '32/27', '4/30', '5', '6', '20', '40'].map((end) => `203.0.113.${end}`);
  const probes = [0, 4, 5, 6, 17, 20, 33, 40, 70].map((end) => `203.0.113.${end}`);
  const covered = (values) => probes.filter((probe) => holds(ranges([...values]), parseAddress(probe)));
  const step = fc.record({
    kind: fc.constantFrom('ssh', 'ssh', 'web', 'harsh', 'one', 'two', 'allow', 'allow', 'restart'),
    target: fc.constantFrom(...targets),
    asks: fc.boolean(),
  });
  let firewall = await hostedHttp();
  const sets = Object.fromEntries(['ssh', 'web', 'harsh', 'one', 'two', 'allow'].map((kind) => [kind, new Set()]));
  const bouncer = new Set();
  for (const { kind, target, asks } of fc.sample(step, { seed: 7, numRuns: 250 })) {
    if (kind === 'restart') {
      firewall.plugin.stop();
      firewall = await hostedHttp({ world: firewall.world });
    } else {
      // Sets that were full would hide every fault.
      const leaving = sets[kind].size >= (kind === 'harsh' ? 1 : 2) ? [...sets[kind]] : [];
      for (const value of leaving) sets[kind].delete(value);
      if (leaving.length === 0) sets[kind].add(target);
      if (['ssh', 'web', 'harsh'].includes(kind)) {
        for (const value of leaving) firewall.unban(value, kind);
        if (leaving.length === 0) firewall.ban(target, HOUR, kind);
      }
    }
    if (!['ssh', 'web', 'harsh'].includes(kind)) {
      for (const name of ['one', 'two']) firewall.plugin.blockList(name, ranges([...sets[name]]));
      firewall.plugin.letThrough([ranges([...sets.allow])]);
    }
    if (!asks) continue;
    const banned = covered([...sets.ssh, ...sets.web, ...sets.one, ...sets.two]);
    const expected = probes.filter(
      (probe) =>
        covered(sets.harsh).includes(probe) || (banned.includes(probe) && !covered(sets.allow).includes(probe)),
    );
    const [added, deleted] = summary(await firewall.poll());
    expect(added.filter((value) => deleted.includes(value))).toEqual([]);
    for (const value of added) bouncer.add(value);
    for (const value of deleted) bouncer.delete(value);
    expect([...bouncer].sort()).toEqual(valuesIn(await firewall.decisions()) ?? []);
    expect(covered(bouncer)).toEqual(expected);
    expect(covered((await firewall.ask('/bans.txt')).text.split('\n').slice(0, -1))).toEqual(expected);
    const checks = await Promise.all(probes.map(firewall.check));
    expect(probes.filter((_, index) => checks[index] === 403)).toEqual(expected);
    const probe = probes[bouncer.size % probes.length];
    expect((await firewall.decisions(`ip=${probe}`)) !== null).toBe(expected.includes(probe));
  }
});
