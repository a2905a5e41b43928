import { afterEach, describe, expect, test, vi } from 'vitest';
import { Fleet } from '../../src/node/cluster/fleet.ts';
import { Authority } from '../../src/p2p/membership/authority.ts';
import { RecordSet } from '../../src/p2p/membership/record-set.ts';
import { StoredRecords } from '../../src/p2p/membership/stored-records.ts';
import { Roster } from '../../src/p2p/roster.ts';
import { Announcer } from '../../src/p2p/set/announcer.ts';
import { Lifting } from '../../src/p2p/set/lifting.ts';
import { Outbox } from '../../src/p2p/set/outbox.ts';
import { Replica } from '../../src/p2p/set/replica.ts';
import { markOf } from '../../src/p2p/wire/envelope.ts';
import { MemoryNetwork } from '../support/memory-network.ts';
import { chosenSeeds, runSeed } from './seeds.ts';

const EVENTS = {
  storm: [
    ...['ban', 'extension', 'rerun', 'duplicate ignored', 'match below retry', 'escalated ban'],
    ...['fleet lift', 'local lift', 'pending extension dropped by a lift', 'ban held back by the quorum'],
    ...['ban that came with its lift', 'offence cleared by a pardon alone'],
    ...['loss', 'reordering', 'partition', 'chain', 'heal', 'differing list of peers', 'ban ended with its trust'],
    ...['stop', 'crash', 'crash that lost unsaved state', 'wiped disk', 'restored disk'],
    ...['own ban recovered from the set', 'ban that outlived the healing', 'lift that outlived the healing'],
    ...['skewed clock', 'ban dated in the future', 'clock step back', 'clock step forward'],
  ],
  upkeep: [
    'restored backup with backlog',
    'restored backup with backlog, cut off',
    'fast clock corrected',
    'slow clock corrected',
    'failures from a peer',
  ],
  churn: [
    ...['join', 'join with a lease', 'join refused: cancelled', 'join refused: removed', 'join refused: unreachable'],
    ...['renewed lease', 'lapsed node', 'ban of a lapsed node', 'void admit', 'token used twice', 'restored backup'],
    ...['removal', 'removal that keeps bans', 'kept ban of a removed node', 'remove refused: not-admin'],
    ...['promotion', 'removal of an admin', 'revocation', 'victim restored by a revocation'],
    ...['records forged by a stolen node', 'ban by a stolen node after its removal', 'removal by a stolen admin'],
  ],
  commands: [
    ...['new manual ban', 'extended manual ban', 'local manual ban', 'unban', 'crash just after a command was stored'],
    ...['ban prevented by an entry', 'ban ended by a shared entry', 'ban ended by a local entry'],
    ...['ban given up for an entry from elsewhere', 'allowed address in a blocked network'],
    ...['entry removed in a partition', 'entry removed while a node was down', 'backup with an entry that was removed'],
    ...['manual ban', 'allow entry', 'removal'].map((act) => `${act} by a peer with trust own`),
    ...['filter ban', 'followed ban', 'manual ban', 'widening'].map((path) => `${path} held back by the quorum`),
    ...['filter', 'followed', 'manual'].map((path) => `${path} ban of a peer, by quorum`),
    ...['widened network', "admin's manual ban without a quorum", 'one token that counted as one node'],
  ],
  calm: [
    ...['trigger by shared count', 'shared count on one side of a partition', 'shared count held back by the quorum'],
    ...['ban followed by quorum', 'ban held back by the quorum'],
    ...["escalation on another node's offence", 'ban cut to the maximum'],
    ...['offence forgotten', 'offence cleared by a flush', 'offence cleared after its ban'],
  ],
};

afterEach(() => vi.restoreAllMocks());

describe('a simulated fleet does what the naive model does', () => {
  const seeds = chosenSeeds(process.env);
  const seen = {};

  test.each(seeds)('seed %i', (seed) => runSeed(seed, seen));

  // A few seeds, as when a failure is repeated, cannot hold everything.
  test.runIf(seeds.length >= 200 && !process.env.SIM_FAMILY)('the seeds have exercised each kind of event', () => {
    const wanted = Object.entries(EVENTS).flatMap(([family, events]) => events.map((event) => `${family}: ${event}`));
    expect(wanted.filter((event) => !seen[event])).toEqual([]);
  });
});

test.each([1, 2, 3])('seed %i repeats itself, to the byte', async (seed) => {
  const record = vi.spyOn(MemoryNetwork.prototype, 'record');
  const traffic = async () => {
    await runSeed(seed);
    return record.mock.calls.splice(0).map(([from, to, , bytes]) => `${from.host} ${to.host} ${markOf(bytes)}`);
  };
  const first = await traffic();
  expect(first.length).toBeGreaterThan(100);
  expect(await traffic()).toEqual(first);
});

const disagreement = /^Seed (\d+): (the [a-z ]+ differs? on n\d|an envelope says).*SIM_FIRST_SEED=\1 /s;

/** The first seed of this family that fails must pass once the rule is whole again. */
async function firstFailure(family) {
  for (const seed of chosenSeeds({ SIM_FAMILY: family })) {
    const error = await runSeed(seed).then(
      () => undefined,
      (thrown) => thrown,
    );
    if (!error) continue;
    vi.restoreAllMocks();
    await runSeed(seed);
    return error.message;
  }
  return 'no seed has failed';
}

describe('the simulation fails when the lift rule is broken', () => {
  test('catch-up leaves lifts out', async () => {
    const { add } = Replica.prototype;
    vi.spyOn(Replica.prototype, 'add').mockImplementation(function (envelope, via) {
      return envelope.kind === 'lift' && via === 'catch-up' ? { kind: 'known' } : add.call(this, envelope, via);
    });
    expect(await firstFailure('storm')).toMatch(disagreement);
  });

  test('an origin keeps its pending extension', async () => {
    vi.spyOn(Outbox.prototype, 'cancel').mockImplementation(function (id) {
      return this.get(id);
    });
    expect(await firstFailure('storm')).toMatch(disagreement);
  });

  test("an origin does not repeat another node's lift", async () => {
    const { repeat } = Lifting.prototype;
    const { writeLift } = Replica.prototype;
    let repeating = false;
    vi.spyOn(Lifting.prototype, 'repeat').mockImplementation(function (ids) {
      repeating = true;
      repeat.call(this, ids);
      repeating = false;
    });
    vi.spyOn(Replica.prototype, 'writeLift').mockImplementation(function (document, ids) {
      return repeating ? undefined : writeLift.call(this, document, ids);
    });
    expect(await firstFailure('storm')).toMatch(disagreement);
  });
});

describe('the simulation fails when the removal rule is broken', () => {
  test('the roster ignores removals', async () => {
    const { allows } = Authority.prototype;
    const { merge } = RecordSet.prototype;
    let storing = false;
    vi.spyOn(RecordSet.prototype, 'merge').mockImplementation(function (...args) {
      storing = true;
      const change = merge.apply(this, args);
      storing = false;
      return change;
    });
    vi.spyOn(Authority.prototype, 'allows').mockImplementation(function (record) {
      return (storing || record.kind !== 'remove') && allows.call(this, record);
    });
    expect(await firstFailure('churn')).toMatch(disagreement);
  });

  test('a node that was away is not told of a removal', async () => {
    const { offered } = StoredRecords.prototype;
    vi.spyOn(StoredRecords.prototype, 'offered').mockImplementation(function () {
      return offered.call(this).filter(({ kind }) => kind !== 'remove');
    });
    expect(await firstFailure('churn')).toMatch(disagreement);
  });

  test('a removal that keeps bans keeps later ones too', async () => {
    vi.spyOn(Roster.prototype, 'keptOf').mockReturnValue(undefined);
    expect(await firstFailure('churn')).toMatch(disagreement);
  });

  test('an ordinary member may sign records', async () => {
    vi.spyOn(Authority.prototype, 'allows').mockReturnValue(true);
    expect(await firstFailure('churn')).toMatch(disagreement);
  });
});

describe('the simulation fails when one ordinary peer is trusted too far', () => {
  test('entries count from a peer with trust own', async () => {
    const { counts } = Announcer.prototype;
    vi.spyOn(Announcer.prototype, 'counts').mockImplementation(function (origin) {
      return counts.call(this, origin, 'an ordinary ban');
    });
    expect(await firstFailure('commands')).toMatch(disagreement);
  });

  test("anyone's manual ban needs no quorum", async () => {
    vi.spyOn(Fleet.prototype, 'isAdmin').mockReturnValue(true);
    expect(await firstFailure('commands')).toMatch(disagreement);
  });

  test('the members from one token each have a vote', async () => {
    vi.spyOn(Fleet.prototype, 'voterOf').mockImplementation((id) => id);
    expect(await firstFailure('commands')).toMatch(disagreement);
  });
});
