import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { decodeEnvelope } from '../../src/p2p/wire/envelope.ts';
import { decodeMessage, encodeMessage } from '../../src/p2p/wire/messages.ts';
import { decodeMatch } from '../../src/p2p/wire/records.ts';
import { fleetOf, SECOND } from './fleet.ts';

/** Node c's store, a batch of matches that it has had, and the frames by which a blank c caught up from b. */
const fixture = JSON.parse(readFileSync(new URL('../fixtures/cluster-v1.json', import.meta.url), 'utf8'));
const bytesOf = (base64) => new Uint8Array(Buffer.from(base64, 'base64'));
const frames = fixture.frames.map(bytesOf);

async function openStore() {
  const [fleet, a, b, c] = fleetOf(3);
  fleet.clock.jump(fixture.time - fleet.clock.now());
  c.storage.write(Object.entries(fixture.store).map(([key, value]) => [key, bytesOf(value)]));
  await c.start();
  return [fleet, a, b, c];
}

describe('version 1', () => {
  it('of the store opens whole', async () => {
    const [, a, b, c] = await openStore();
    expect(c.heard.events.map(({ origin, ban }) => [origin, ban.id, ban.values, ban.end - ban.time])).toEqual([
      [a.id, 'open', { ip: '2001:db8::5', user: 'é' }, 7_200_000],
      [a.id, 'sealed', { ip: '203.0.113.1' }, 86_400_000],
    ]);
    expect([c.cluster.liftedBy(a.id, 'lifted'), c.cluster.problems(), c.storage.writes]).toEqual([b.id, [], 1]);
  });

  it('of matches is read, and known again', async () => {
    const [, , b, c] = await openStore();
    const batch = bytesOf(fixture.matches);
    expect(decodeEnvelope(batch).records.map(decodeMatch)).toMatchObject([{ values: { ip: '203.0.113.3' } }]);
    c.transport.handler.gossip(b.id, batch, () => {});
    expect([c.heard.matches, c.count('envelopes_replayed')]).toEqual([[], 1]);
  });

  it('of the link protocol is read and written byte for byte', () => {
    const messages = frames.map(decodeMessage);
    expect(new Set(messages.map(({ type }) => type))).toEqual(
      new Set(['hello', 'ping', 'pong', 'compare', 'ranges', 'fetch', 'page']),
    );
    expect(messages.map((message) => new Uint8Array(encodeMessage(message)))).toEqual(frames);
  });

  it('of the digest comes out the same', async () => {
    const [fleet, , b, c] = await openStore();
    const recorded = frames.map(decodeMessage);
    const [hello, otherHello] = recorded.filter(({ type }) => type === 'hello');
    const heard = [];
    const peer = fleet.network.transport(b);
    await peer.start({
      admits: () => true,
      gossipsWith: () => true,
      opened: () => {},
      closed: () => {},
      received: (link, frame) => {
        const message = decodeMessage(frame);
        const salt = (hello.salt ^ otherHello.salt ^ message.salt) >>> 0;
        if (message.type === 'hello') link.send(encodeMessage({ ...hello, salt }));
        if (message.type === 'ping') heard.push(message.digest);
      },
    });
    fleet.run(SECOND);
    expect(c.row(b).connected).toBe(true);
    expect(heard).toEqual([recorded.findLast(({ type }) => type === 'pong').digest]);
  });
});
