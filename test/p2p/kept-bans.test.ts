import { describe, expect, it, onTestFinished } from 'vitest';
import { PUBLISHING, RECORD_FORMAT } from '../../src/p2p/limits.ts';
import { keptBans } from '../../src/p2p/membership/kept-bans.ts';
import { slotOf } from '../../src/p2p/set/document.ts';
import { History } from '../../src/p2p/set/history.ts';
import { decodeEnvelope } from '../../src/p2p/wire/envelope.ts';
import { encodeBan } from '../../src/p2p/wire/records.ts';
import { Signer } from '../../src/p2p/wire/signer.ts';
import { HOUR, MINUTE, SECOND } from './fleet.ts';
import { invite, join, promote, remove, tokenFleet } from './token-fleet.ts';

const DAY = 24 * HOUR;
const SEALING = PUBLISHING.sealIdleMs + MINUTE;

/** The admins a and b, the member c, and r, which has made these bans in one document, each in a change of its own. */
async function withBans(...ids) {
  const [fleet, a, b, c, r] = await tokenFleet(['a', 'b', 'c', 'r']);
  await promote(a, 'b');
  const end = r.now() + DAY;
  const ban = (id, laterMs = 0) => {
    r.ban(id, end + laterMs - r.now());
    fleet.run(2 * SECOND);
  };
  for (const id of ids) ban(id);
  return { fleet, a, b, c, r, ban, end };
}

const envelopesOn = ({ storage }) => storage.keys('document/').map((slot) => decodeEnvelope(storage.get(slot)));
const kindsOn = (machine) => envelopesOn(machine).map(({ kind, seq }) => (seq ? `${kind} ${seq}` : kind));
const releasesOn = (machine) => machine.story().filter((line) => line.startsWith('release'));

/** Has the admin hand on its removal and no document, and go for good. The others then meet. */
async function removeAndVanish(fleet, admin, others) {
  await remove(admin, 'r', { keepBans: true });
  for (const machine of fleet.machines) machine.crash();
  for (const machine of others) {
    machine.storage.write(admin.storage.keys('membership/').map((slot) => [slot, admin.storage.get(slot)]));
  }
  fleet.network.heal();
  await fleet.start(...others);
  fleet.run(15 * SECOND);
}

describe('a node that holds only a later snapshot than the remover', () => {
  async function behind() {
    const all = await withBans('one', 'two');
    const { fleet, a, b, c, r } = all;
    fleet.partition([a], [b, c, r]);
    return all;
  }

  it('keeps the bans without the remover, through a restart, and gives a newcomer those alone', async () => {
    const { fleet, a, b, c, ban } = await behind();
    ban('late');
    fleet.run(SEALING);
    await removeAndVanish(fleet, a, [b, c]);
    const d = fleet.add('d');
    await d.start();
    await join(d, (await invite(b)).token);
    fleet.run(15 * SECOND);
    for (const each of [b, c, d]) {
      expect([kindsOn(each), each.story()]).toEqual([['snapshot 3'], ['hold one', 'hold two']]);
      expect(each.cluster.reach().in_sync).toBe(2);
    }
  });

  it('ends what is not kept, shortens what was extended, and never interrupts the rest', async () => {
    const { fleet, a, b, ban, end } = await behind();
    ban('late');
    ban('two', 1);
    fleet.run(SEALING);
    expect(kindsOn(b)).toEqual(['snapshot 4']);
    await remove(a, 'r', { keepBans: true });
    b.heard.events.length = 0;
    fleet.network.heal();
    fleet.run(15 * SECOND);
    expect(b.story().sort()).toEqual(['hold two', 'release late', 'release two']);
    expect(b.heard.events.flatMap(({ cause }) => cause?.kind ?? [])).toEqual(['untrusted', 'untrusted']);
    expect([...b.cluster.bans()].map(({ ban }) => ban.end)).toEqual([end, end]);
    expect([kindsOn(a), kindsOn(b), a.row(b).in_sync]).toEqual([['change 1', 'change 2'], kindsOn(a), true]);
  });

  it('keeps a lift that follows a change which is cut, and the remover takes it too', async () => {
    const { fleet, a, b, c, r, ban } = await behind();
    ban('late');
    c.lift(r, 'one');
    fleet.run(SEALING);
    c.crash();
    await remove(a, 'r', { keepBans: true });
    fleet.network.heal();
    fleet.run(15 * SECOND);
    await b.restart();
    expect([a.ids(), b.ids(), a.cluster.liftedBy(r.id, 'one')]).toEqual([['two'], ['two'], c.id]);
  });

  it("passes on the origin's own lift, which the remover had not seen", async () => {
    const { fleet, a, b, c, r } = await behind();
    r.lift(r, 'one');
    fleet.run(SEALING);
    await remove(a, 'r', { keepBans: true });
    fleet.network.heal();
    fleet.run(15 * SECOND);
    for (const each of [a, b, c]) expect([each.ids(), each.cluster.reach().in_sync]).toEqual([['two'], 2]);
    const stored = kindsOn(b);
    await b.restart();
    expect(kindsOn(b)).toEqual(stored);
  });

  it('can flush a kept ban', async () => {
    const { fleet, a, b, c, r, ban } = await behind();
    ban('one', 1);
    fleet.run(SEALING);
    await removeAndVanish(fleet, a, [b, c]);
    b.lift(r, 'one');
    await fleet.start(a);
    fleet.run(15 * SECOND);
    for (const each of [a, b, c]) expect(each.ids()).toEqual(['two']);
  });

  it('keeps no more than that when it signs the removal again', async () => {
    const { fleet, a, b, c, ban } = await behind();
    ban('late');
    fleet.run(SEALING);
    await removeAndVanish(fleet, a, [b, c]);
    await remove(b, 'r', { keepBans: true, rootKey: fleet.rootKey });
    fleet.run(SECOND);
    for (const each of [b, c]) expect(each.story()).toEqual(['hold one', 'hold two']);
  });

  it('reads the rest once the removal is undone', async () => {
    const { fleet, a, b, c, ban } = await behind();
    ban('late');
    fleet.run(SEALING);
    await removeAndVanish(fleet, a, [b, c]);
    await remove(b, 'a', { rootKey: fleet.rootKey, restore: ['r'] });
    fleet.run(SECOND);
    for (const each of [b, c]) expect(each.story()).toEqual(['hold one', 'hold two', 'hold late']);
  });
});

describe("a node that holds only the first changes of the remover's snapshot", () => {
  async function ahead() {
    const all = await withBans('one', 'two');
    const { fleet, a, b, c, r, ban } = all;
    fleet.partition([a, r], [b, c]);
    ban('three');
    fleet.run(SEALING);
    return all;
  }

  it('keeps their bans without the remover, and gets the rest when that is back', async () => {
    const { fleet, a, b, c } = await ahead();
    await removeAndVanish(fleet, a, [b, c]);
    expect(b.ids()).toEqual(['one', 'two']);
    await fleet.start(a);
    fleet.run(15 * SECOND);
    expect([kindsOn(b), b.story()]).toEqual([['snapshot 3'], ['hold one', 'hold two', 'hold three']]);
  });

  it('fetches the snapshot, if the removal has no room to name the changes', async () => {
    const { fleet, a, b } = await ahead();
    const { marks } = RECORD_FORMAT;
    onTestFinished(() => void Object.assign(RECORD_FORMAT, { marks }));
    Object.assign(RECORD_FORMAT, { marks: 3 });
    await remove(a, 'r', { keepBans: true });
    fleet.network.heal();
    fleet.run(15 * SECOND);
    expect([releasesOn(b), b.ids()]).toEqual([
      ['release one', 'release two'],
      ['one', 'three', 'two'],
    ]);
  });
});

describe('the key of a node that was removed with its bans kept', () => {
  /** Each gives the envelopes that member c holds in place of the real ones. `kept` are the real changes. */
  const forgeries = {
    'add a ban dated before its removal': ({ snapshot, kept }) => [snapshot(kept, { backdated: 0 })],
    'extend a ban': ({ snapshot, kept }) => [snapshot(kept, { two: 1 })],
    'write a lifted ban again': ({ snapshot, kept }) => [snapshot(kept, { lifted: 0 })],
    'replace a kept change': ({ snapshot, kept }) => [snapshot(kept.slice(0, 2), { other: 0 })],
    'seal the document early': ({ snapshot, kept }) => [snapshot(kept.slice(0, 2))],
    'begin the document anew': ({ snapshot }) => [snapshot([], { other: 0 })],
    'move the changes away from their lift': ({ sign, kept }) =>
      kept.map(({ kind, seq, data, expires }) => sign({ kind, seq, data, expires: expires + HOUR })),
  };

  it.each(Object.keys(forgeries))('cannot %s', async (name) => {
    const { fleet, a, b, c, r, end } = await withBans('lifted', 'one', 'two');
    const kept = envelopesOn(r);
    const [{ document, expires }] = kept;
    r.crash();
    c.crash();
    a.lift(r, 'lifted');
    fleet.run(SECOND);

    const signer = new Signer(r.identity, 'test', 'ee'.repeat(8));
    const sign = (content) => signer.sign({ document, expires, added: 0, ...content });
    const record = ([id, more]) => [
      id,
      encodeBan({ id, filter: 'f', values: {}, time: 0, end: end + more, offence: 1 }),
    ];
    const snapshot = (changes, puts) => {
      const history = new History(document);
      onTestFinished(() => history.free());
      history.reload(changes.map(({ data }) => data));
      if (puts) history.write(Object.entries(puts).map(record));
      return sign({ kind: 'snapshot', seq: history.hashes.length, data: history.save() });
    };
    c.storage.write(c.storage.keys('document/').map((slot) => [slot, undefined]));
    c.storage.write(forgeries[name]({ sign, snapshot, kept }).map((it) => [slotOf(it), it.bytes]));

    await remove(a, 'r', { keepBans: true });
    fleet.run(SECOND);
    await fleet.start(c);
    fleet.run(15 * SECOND);
    for (const each of [a, b, c]) {
      const bans = [...each.cluster.bans()].map(({ ban }) => `${ban.id} ${ban.end - end}`).sort();
      expect([bans, each.cluster.problems(), each.cluster.reach().in_sync]).toEqual([['one 0', 'two 0'], [], 2]);
    }
    for (const each of [a, b]) expect(each.story()).toEqual(['hold lifted', 'hold one', 'hold two', 'release lifted']);
  });
});

it('keeps what ends last of more than a removal can name, and says that it is not all', () => {
  const sealed = (n) => ({
    origin: 'r',
    sealed: true,
    seq: 1,
    expires: n,
    history: [{ author: 'r', mark: `${n}` }],
    lifts: [],
  });
  const keptOf = (length) =>
    keptBans({ store: { documents: new Map(Array.from({ length }, (_, n) => [n, sealed(n)])) } }, 'r');
  expect(keptOf(RECORD_FORMAT.marks).isAll).toBe(true);
  const { bans, isAll } = keptOf(RECORD_FORMAT.marks + 1);
  expect([isAll, bans.until, bans.marks.length, bans.marks.at(-1)]).toEqual([
    false,
    RECORD_FORMAT.marks,
    RECORD_FORMAT.marks,
    '1',
  ]);
});
