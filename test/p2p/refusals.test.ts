import { decodeChange, encodeChange, getBackend, init } from '@automerge/automerge/slim';
import { decode, encode } from 'cborg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { QUOTA, WORK } from '../../src/p2p/limits.ts';
import { History } from '../../src/p2p/set/history.ts';
import { decodeEnvelope, markOf } from '../../src/p2p/wire/envelope.ts';
import { encodeBan } from '../../src/p2p/wire/records.ts';
import { Signer } from '../../src/p2p/wire/signer.ts';
import { fleetOf, HOUR, identityNamed, MINUTE, runningFleet, SECOND } from './fleet.ts';

const signerOf = (identity, cluster = 'test') => new Signer(identity, cluster, 'ee'.repeat(8));

/** Writes a document by hand, as the holder of a key could. */
class Forger {
  seq = 0;

  constructor(machine, number = 1, signer = signerOf(machine.identity)) {
    this.signer = signer;
    this.document = number.toString(16).padStart(16, '0');
    this.expires = machine.now() + HOUR;
    this.history = new History(this.document);
    onTestFinished(() => this.history.free());
  }

  record(id, end = this.expires) {
    return [id, encodeBan({ id, filter: 'ssh.fail', values: { ip: '192.0.2.9' }, time: 0, end, offence: 1 })];
  }

  sign(data, kind = 'change') {
    const { document, expires, seq } = this;
    return this.signer.sign({ kind, document, expires, seq, added: 1, data }).bytes;
  }

  change(...records) {
    this.seq++;
    return this.sign(this.history.write(records.map((each) => (Array.isArray(each) ? each : this.record(each)))));
  }
}

/** Hands a message to a node as gossip from a neighbour, and returns whether the node relays it. */
function gossip(fleet, from, to, bytes) {
  const verdicts = [];
  to.transport.handler.gossip(from.id, bytes, (relay) => verdicts.push(relay));
  fleet.run(0);
  return verdicts[0];
}

function refusalsOf(machine) {
  const counted = Object.entries(machine.cluster.counters()).filter(([name, n]) => name.startsWith('refused_') && n);
  return Object.fromEntries(counted);
}

/** A lift by `author` of the one document that `origin` has stored, made by `edit`. */
function liftBy(author, origin, edit, actor = markOf(author.id) + 'ab'.repeat(8)) {
  const { document, expires, data } = decodeEnvelope(origin.storage.get(origin.storage.keys('document/')[0]));
  const handle = getBackend(init({ actor }));
  handle.applyChanges([data]);
  edit(handle);
  handle.commit(null, 0);
  const content = { kind: 'lift', origin: origin.id, document, expires, data: handle.getLastLocalChange() };
  return signerOf(author.identity).sign(content).bytes;
}

const flipped = (bytes, at) =>
  bytes.map((byte, index) => (index === (at + bytes.length) % bytes.length ? byte ^ 1 : byte));

describe('refusals', () => {
  const lift = (edit, actor) => (a, b) => liftBy(b, a, edit, actor);

  it.each([
    ['unlisted_author', (_, b) => new Forger(b, 1, signerOf(identityNamed('stranger'))).change('y')],
    ['other_cluster', (_, b) => new Forger(b, 1, signerOf(b.identity, 'other')).change('y')],
    ['bad_signature', (a, b) => new Forger(b, 1, signerOf({ ...b.identity, id: a.id })).change('y')],
    ['bad_signature', (_, b) => flipped(new Forger(b).change('y'), 100)],
    ['oversized', (_, b) => new Forger(b).sign(new Uint8Array(300_000))],
    ['malformed', () => Buffer.from('hello')],
    ['newer_version', (_, b) => new Forger(b).change('y').fill(2, 0, 1)],
    ['invalid_change', (_, b) => Object.assign(new Forger(b), { seq: 1 }).sign(Buffer.from('garbage'))],
    ['invalid_change', (_, b) => new Forger(b).change('y', ['z', Buffer.from('not a ban')])],
    ['invalid_change', (_, b) => new Forger(b).change(new Forger(b).record('y', b.now() + 2 * HOUR))],
    ['invalid_change', (_, b) => new Forger(b).change(...Array.from({ length: 257 }, (_, at) => `y${at}`))],
    ['invalid_lift', lift((doc) => doc.put('_root', 'x', new Uint8Array(3), 'bytes'))],
    ['invalid_lift', lift((doc) => [doc.delete('_root', 'x'), doc.putObject('_root', 'y', {})])],
    ['invalid_lift', lift((doc) => doc.delete('_root', 'x'), 'ab'.repeat(16))],
  ])('%s (%#) changes nothing, is counted and shown, and goes no further', async (reason, make) => {
    const [fleet, a, b, c] = await runningFleet(3);
    a.ban('x');
    fleet.run(SECOND);
    const writes = c.storage.writes;
    expect(gossip(fleet, b, c, make(a, b))).toBe(false);
    expect([c.story(), c.storage.writes, refusalsOf(c)]).toEqual([['hold x'], writes, { [`refused_${reason}`]: 1 }]);
    expect(c.cluster.problems()).toEqual([expect.stringMatching(/^Refused .* from b: /)]);
    fleet.run(6 * MINUTE);
    expect(c.cluster.problems()).toEqual([]);
  });

  it('accepts the same handiwork when it is sound', async () => {
    const [fleet, a, b, c] = await runningFleet(3);
    a.ban('x');
    fleet.run(SECOND);
    const sound = [new Forger(b).change('y'), liftBy(b, a, (doc) => doc.delete('_root', 'x'))];
    expect(sound.map((bytes) => gossip(fleet, b, c, bytes))).toEqual([true, true]);
    expect(c.story()).toEqual(['hold x', 'hold y', 'release x']);
  });

  it('refuses a few bytes that claim a great many operations', async () => {
    const [fleet, a, b] = await runningFleet(2);
    const forger = new Forger(b);
    const change = decodeChange(decodeEnvelope(forger.change('y')).data);
    const ops = Array(20_000).fill({ action: 'del', obj: '_root', key: 'y', pred: [] });
    const data = encodeChange({ ...change, hash: undefined, ops });
    expect(data.length).toBeLessThan(100);
    gossip(fleet, b, a, forger.sign(data));
    expect(a.cluster.problems()).toEqual([
      expect.stringContaining('the Automerge data has a number that is too large'),
    ]);
  });

  it('changes nothing for a replay, even of a lifted ban after a restart', async () => {
    const [fleet, a, b, c] = await runningFleet(3);
    const captured = [];
    fleet.network.tap = ({ kind, bytes }) => kind === 'gossip' && captured.push(bytes);
    a.ban('x');
    fleet.run(SECOND);
    b.lift(a, 'x');
    fleet.run(11 * MINUTE);
    await c.restart();
    const writes = c.storage.writes;
    for (const bytes of captured) expect(gossip(fleet, b, c, bytes)).toBe(false);
    expect([c.story(), c.storage.writes, c.cluster.problems()]).toEqual([[], writes, []]);
    expect(c.count('envelopes_replayed')).toBe(captured.length);
  });

  it('keeps the first of two histories, reports the author, and comes to rest', async () => {
    const [fleet, a, b, c] = fleetOf(3);
    await fleet.start(a, c);
    const [left, right] = [new Forger(b), new Forger(b)];
    fleet.partition([a], [c]);
    gossip(fleet, b, a, left.change('left'));
    gossip(fleet, b, c, right.change('right'));
    gossip(fleet, b, c, right.change('more'));
    fleet.network.heal();
    fleet.run(5 * SECOND);
    expect(gossip(fleet, b, a, right.sign(right.history.save(), 'snapshot'))).toBe(false);
    expect([a.ids(), c.ids()]).toEqual([['left'], ['more', 'right']]);
    expect(a.cluster.problems()).toContainEqual(expect.stringContaining('a second history of one document from b'));
    const [rounds, fetched] = [a.count('catch_up_rounds'), a.count('catch_up_documents')];
    fleet.run(MINUTE);
    expect(a.count('catch_up_rounds')).toBe(rounds);
    c.ban('honest');
    fleet.run(10 * SECOND);
    expect([a.ids(), a.count('catch_up_documents')]).toEqual([['honest', 'left'], fetched]);
  });

  it('mutes a peer that keeps signing garbage, for a while, but not one that a relay frames', async () => {
    const [fleet, a, b, c] = await runningFleet(3);
    for (let at = 0; at < 20; at++) {
      gossip(fleet, b, a, Object.assign(new Forger(b, at), { seq: 1 }).sign(Buffer.from('garbage')));
      gossip(fleet, b, a, flipped(new Forger(c, at).change('framed'), 5));
    }
    expect(refusalsOf(a)).toEqual({ refused_invalid_change: 8, refused_muted: 12, refused_bad_signature: 20 });
    b.ban('of-b');
    c.ban('of-c');
    fleet.run(MINUTE);
    expect(a.ids()).toEqual(['of-c']);
    fleet.run(15 * MINUTE);
    expect(a.ids()).toEqual(['of-b', 'of-c']);
  });

  it('takes a flood in slices, drops the excess, and lets other peers go first', async () => {
    const [fleet, a, b, c] = await runningFleet(3);
    const signer = signerOf(b.identity);
    let handled = 0;
    for (let at = 0; at < 3000; at++) {
      const { bytes } = signer.sign({ kind: 'future', at });
      a.transport.handler.gossip(b.id, bytes, (relay) => relay && handled++);
    }
    expect(handled).toBeLessThanOrEqual(WORK.sliceUnits);
    expect(a.count('gossip_dropped')).toBe(3000 - handled - WORK.laneUnits);
    let handledBefore = -1;
    a.transport.handler.gossip(c.id, new Forger(c).change('x'), () => {
      handledBefore = handled;
    });
    fleet.run(0);
    expect(a.story()).toEqual(['hold x']);
    expect(handledBefore).toBeLessThanOrEqual(WORK.sliceUnits + 1);
  });

  it('holds an author to its rate', async () => {
    const [fleet, a, b] = await runningFleet(2);
    const signer = signerOf(b.identity);
    const padding = new Uint8Array(49 * WORK.unitBytes);
    const send = (at) => gossip(fleet, b, a, signer.sign({ kind: 'future', at, padding }).bytes);
    expect(Array.from({ length: QUOTA.gossip.burst / 50 + 10 }, (_, at) => send(at)).filter(Boolean)).toHaveLength(
      QUOTA.gossip.burst / 50,
    );
    expect(refusalsOf(a)).toEqual({ refused_rate: 10 });
    fleet.run(SECOND);
    expect(send(-1)).toBe(true);
  });

  it.each([
    ['documents', 3],
    ['puts', 3],
    ['bytes', 4800],
  ])('holds an author to its quota of %s, and no other author', async (quota, value) => {
    const original = QUOTA[quota];
    onTestFinished(() => Object.assign(QUOTA, { [quota]: original }));
    QUOTA[quota] = value;
    const [fleet, a, b, c] = await runningFleet(3);
    for (let at = 0; at < 6; at++) gossip(fleet, b, a, new Forger(b, at).change(`b${at}`));
    c.ban('c');
    fleet.run(SECOND);
    expect([a.ids(), refusalsOf(a)]).toEqual([['b0', 'b1', 'b2', 'c'], { refused_quota: 3 }]);
    for (let at = 1; at < 5; at++) c.ban(`c${at}`, HOUR * 4 ** at);
    fleet.run(SECOND);
    expect(c.count('bans_unshared')).toBe(2);
  });

  it('takes nothing from a page in which a relay has altered a lift', async () => {
    const [fleet, a, b, c] = fleetOf(3);
    await fleet.start(a, b);
    a.ban('x');
    fleet.run(SECOND);
    a.crash();
    b.lift(a, 'x');
    fleet.network.tap = ({ kind, bytes }) => {
      const message = kind === 'frame' ? decode(bytes) : {};
      if (message.type === 'page') bytes[Buffer.from(bytes).indexOf(message.documents[0][1]) + 5] ^= 1;
    };
    await fleet.start(c);
    expect(c.story()).toEqual([]);
    expect(c.cluster.problems()).toEqual([expect.stringContaining('a forged or altered envelope from b')]);
  });

  it.each([
    ['malformed', [Buffer.from('garbage')]],
    ['malformed', [encode({ type: 'page', id: 999, documents: [] })]],
    ['rate', Array(3000).fill(encode({ type: 'future' }))],
  ])('cuts off a link that is %s (%#)', async (reason, frames) => {
    const [fleet, a, b] = await runningFleet(2);
    const [link] = b.transport.ends;
    for (const frame of frames) link.send(frame);
    fleet.run(5);
    expect(refusalsOf(a)).toEqual({ [`refused_${reason}`]: 1 });
    expect(a.row(b)).toMatchObject({ connected: false, error: expect.stringContaining('cut off') });
  });
});

describe('a newer peer', () => {
  it('may add fields, kinds and message types', async () => {
    const [fleet, a, b] = await runningFleet(2);
    const forger = new Forger(b);
    const { document, expires, signer, history } = forger;
    const data = history.write([['x', encode(['ssh.fail', ['ip', '192.0.2.9'], 0, expires, 1, 'appended'])]]);
    const extra = new Map([[1, [1.5, null]]]);
    const change = signer.sign({ kind: 'change', document, expires, seq: 1, added: 1, data, extra });
    for (const { bytes } of [change, signer.sign({ kind: 'future' })]) expect(gossip(fleet, b, a, bytes)).toBe(true);
    const [link] = b.transport.ends;
    link.send(encode({ type: 'future' }));
    link.send(encode({ type: 'peers', ids: [a.id, b.id], extra }));
    fleet.run(5 * SECOND);
    expect([a.story(), a.row(b).in_sync, a.cluster.problems()]).toEqual([['hold x'], true, []]);
  });
});
