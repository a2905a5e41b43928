import { decode, encode } from 'cborg';
import { describe, expect, it } from 'vitest';
import { ALLOW_PREFIX, FOR_GOOD, MANUAL_PREFIX } from '../../src/p2p/entries.ts';
import { ENTRIES, QUOTA } from '../../src/p2p/limits.ts';
import { decodeBan, encodeBan } from '../../src/p2p/wire/records.ts';
import { fleetOf, HOUR, MINUTE, runningFleet, SECOND } from './fleet.ts';

const YEAR = 365 * 24 * HOUR;
const [ALLOW, MANUAL] = [`${ALLOW_PREFIX}x`, `${MANUAL_PREFIX}x`];

function entry(machine, id, end = machine.now() + HOUR) {
  const filter = id.startsWith(ALLOW_PREFIX) ? 'reaction.allow' : 'reaction.ban';
  const manual = { reason: 'the office', user: 'ann' };
  return { id, filter, values: { ip: '203.0.113.0/24' }, time: machine.now(), end, offence: 1, manual };
}

/** Passes time until a promise of the cluster has resolved. */
async function outcomeOf(fleet, promise) {
  await fleet.clock.pass(4 * SECOND);
  return promise;
}

describe('the record of an entry', () => {
  const machine = { now: () => 1000 };

  it.each([ALLOW, MANUAL])('has no filter and no values where a ban has them, and reads back: %s', (id) => {
    const record = encodeBan(entry(machine, id, 2000));
    expect(decode(record)).toEqual(['', [], 1000, 2000, 0, false, '203.0.113.0/24', 'the office', 'ann']);
    expect(decodeBan(id, record)).toEqual(entry(machine, id, 2000));
  });

  it('is accepted whatever its last items are, and never takes its target from the place of a ban', () => {
    const read = decodeBan(MANUAL, encode(['ssh.fail', ['ip', '203.0.113.5'], 1, 2, 1, false, 7]));
    expect(read).toMatchObject({ filter: 'reaction.ban', values: { ip: '' }, manual: { reason: '' } });
  });

  it("is not imitated by a filter's ban with the same name and items", () => {
    const record = encode(['reaction.ban', ['ip', '203.0.113.5'], 1, 2, 1, false, '203.0.113.0/24', 'why']);
    expect(decodeBan('x', record)).not.toHaveProperty('manual');
  });
});

describe('manual bans and allow entries in the ban set', () => {
  it('reach a peer as what they are, allow entries first, and one that was down', async () => {
    const [fleet, a, b, c] = await runningFleet(3);
    c.crash();
    fleet.run(SECOND);
    const entries = [entry(a, MANUAL), entry(a, ALLOW)];
    const { unshared, confirm } = a.cluster.publishNow(entries);
    expect([unshared, await outcomeOf(fleet, confirm(3000))]).toEqual([0, ['c']]);
    await fleet.start(c);
    for (const peer of [b, c]) {
      expect(peer.heard.events).toMatchObject([
        { kind: 'allow', ban: entries[1] },
        { kind: 'hold', ban: entries[0] },
      ]);
      expect([peer.ids(), peer.heard.pardons]).toEqual([[MANUAL], []]);
    }
  });

  it('do not count from a peer with trust: own, are relayed all the same, and are not confirmed', async () => {
    const [fleet, a, b, c] = fleetOf(3);
    b.peers = fleet.listWith({ a: { trust: 'own' } });
    fleet.chain(a, b, c);
    await fleet.start();
    const { confirm } = a.cluster.publishNow([entry(a, MANUAL), entry(a, ALLOW)]);
    expect(await outcomeOf(fleet, confirm(3000))).toEqual(['b']);
    expect([b.story(), b.ids(), c.story()]).toEqual([[], [], [`allow ${ALLOW}`, `hold ${MANUAL}`]]);
    await b.restart();
    expect(b.story()).toEqual([]);
  });

  it("come and go with their author's full trust, while its filters' bans need less", async () => {
    const [fleet, a, b] = await runningFleet(2);
    a.cluster.publishNow([entry(a, MANUAL), entry(a, ALLOW)]);
    a.ban('plain');
    fleet.run(SECOND);
    const stories = [{ trust: 'own' }, { trust: 'listen' }, { trust: 'full' }, null].map((change) => {
      b.heard.events.length = 0;
      b.reconfigure(fleet.listWith({ a: change }));
      return b.story();
    });
    expect(stories).toEqual([
      [`disallow ${ALLOW}`, `release ${MANUAL}`],
      ['release plain'],
      [`allow ${ALLOW}`, `hold ${MANUAL}`, 'hold plain'],
      [`disallow ${ALLOW}`, `release ${MANUAL}`, 'release plain'],
    ]);
  });

  it('cannot be removed by a peer with trust: own', async () => {
    const [fleet, a, b, c] = fleetOf(3);
    for (const machine of [a, c]) machine.peers = fleet.listWith({ b: { trust: 'own' } });
    await fleet.start();
    a.cluster.publishNow([entry(a, MANUAL), entry(a, ALLOW)]);
    fleet.run(SECOND);
    expect(b.lift(a, MANUAL, ALLOW).lifted).toHaveLength(2);
    fleet.run(MINUTE);
    expect([a.story(), c.story()]).toEqual([[], [`allow ${ALLOW}`, `hold ${MANUAL}`]]);
  });

  it('last for good without their author, and stay removed as long', async () => {
    const [fleet, a, b, c] = await runningFleet(3);
    c.crash();
    const gone = `${ALLOW_PREFIX}gone`;
    a.cluster.publishNow([entry(a, ALLOW, FOR_GOOD), entry(a, gone, FOR_GOOD)]);
    fleet.run(SECOND);
    a.crash();
    b.lift(a, gone);
    b.crash();
    for (const machine of [a, b, c]) machine.skewMs = 50 * YEAR;
    await fleet.start(b, c);
    fleet.run(MINUTE);
    expect([b.story(), c.story()]).toEqual([[`allow ${ALLOW}`], [`allow ${ALLOW}`]]);
    await fleet.start(a);
    expect(a.story()).toEqual([`allow ${ALLOW}`, `allow ${gone}`, `disallow ${gone}`]);
    a.cluster.publishNow([entry(a, gone, FOR_GOOD)]);
    fleet.run(SECOND);
    expect(c.story()).toEqual([`allow ${ALLOW}`]);
  });

  it('are confirmed only once every document of a long list has arrived', async () => {
    const [fleet, a, b] = await runningFleet(2);
    const list = Array.from({ length: 1000 }, (_, at) => entry(a, MANUAL_PREFIX + at));
    const confirmed = a.cluster.publishNow(list).confirm(3000);
    expect(
      await outcomeOf(
        fleet,
        confirmed.then((missing) => [missing, b.ids().length]),
      ),
    ).toEqual([[], 1000]);
  });

  it.each([
    ['quotaShare', 1 / QUOTA.documents, 1],
    ['lastingDocuments', 1, 0],
  ])("stop at the bound %s, which leaves room for the filters' bans", async (bound, value, timedUnshared) => {
    const [fleet, a, b] = await runningFleet(2);
    const usual = ENTRIES[bound];
    ENTRIES[bound] = value;
    try {
      const entries = [entry(a, ALLOW, FOR_GOOD), entry(a, `${ALLOW}2`, FOR_GOOD), entry(a, MANUAL)];
      expect(entries.map((each) => a.cluster.publishNow([each]).unshared)).toEqual([0, 1, timedUnshared]);
      a.ban('plain');
      fleet.run(SECOND);
      expect(b.ids()).toContain('plain');
      expect(a.cluster.problems()).toEqual([expect.stringContaining('manual bans and allow entries')]);
    } finally {
      ENTRIES[bound] = usual;
    }
  });
});
