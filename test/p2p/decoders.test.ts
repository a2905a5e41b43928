import { createHash } from 'node:crypto';
import { encode } from 'cborg';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readKey } from '../../src/p2p/identity.ts';
import { FrameReader, frame } from '../../src/p2p/libp2p/frames.ts';
import { History, readLift } from '../../src/p2p/set/history.ts';
import { decodeEnvelope } from '../../src/p2p/wire/envelope.ts';
import { decodeMessage } from '../../src/p2p/wire/messages.ts';
import { decodeBan, decodeMatch, encodeBan } from '../../src/p2p/wire/records.ts';
import { attempt, Refusal } from '../../src/p2p/wire/refusal.ts';
import { Signer } from '../../src/p2p/wire/signer.ts';
import { identityNamed } from './fleet.ts';

const RUNS = { seed: 1, numRuns: 1500 };
const DOCUMENT = 'ab'.repeat(8);
const identity = identityNamed('a');
const signer = new Signer(identity, 'test', DOCUMENT);
const record = encodeBan({ id: 'x', filter: 'f', values: { ip: '192.0.2.1' }, time: 1, end: 2, offence: 1 });

function withHistory(work) {
  const history = new History(DOCUMENT);
  try {
    return work(history);
  } finally {
    history.free();
  }
}

const sound = withHistory((history) => ({
  first: history.write(['x', 'y'].map((id) => [id, record])),
  second: history.write(['y', 'z'].map((id) => [id, record])),
  snapshot: history.save(),
  lift: history.writeLift(identity.id, DOCUMENT, ['x', 'y']),
}));

/** A sound encoding with a few bytes replaced. */
function mutated(bytes) {
  const edit = fc.tuple(fc.integer({ min: 0, max: bytes.length - 1 }), fc.integer({ min: 0, max: 255 }));
  return fc.noBias(fc.array(edit, { minLength: 1, maxLength: 3 })).map((edits) => {
    const copy = new Uint8Array(bytes);
    for (const [at, byte] of edits) copy[at] = byte;
    return copy;
  });
}

/** With a good checksum, so that Automerge reads on. */
function mutatedChunk(chunk) {
  return mutated(chunk).map((bytes) => {
    bytes.set(createHash('sha256').update(bytes.subarray(8)).digest().subarray(0, 4), 4);
    return bytes;
  });
}

const anyCbor = fc.jsonValue().map((value) => encode(value));
const envelope = signer.sign({ kind: 'change', document: DOCUMENT, expires: 2, seq: 1, added: 2, data: sound.first });
const want = { key: `${identity.id}/2/${DOCUMENT}`, seq: 1, sealed: false, lifts: [DOCUMENT] };

const decoders = {
  envelope: [decodeEnvelope, mutated(envelope.bytes)],
  message: [decodeMessage, mutated(encode({ type: 'fetch', id: 1, wants: [want] }))],
  ban: [(bytes) => decodeBan('x', bytes), mutated(record)],
  match: [decodeMatch, mutated(record)],
  snapshot: [(bytes) => withHistory((history) => history.restore(bytes, 2)), mutatedChunk(sound.snapshot)],
  change: [
    (bytes) => withHistory((history) => [history.append(sound.first, 1), history.append(bytes, 2)]),
    mutatedChunk(sound.second),
  ],
  lift: [
    (bytes) =>
      withHistory((history) => [history.restore(sound.snapshot, 2), history.merge(readLift(bytes, identity.id))]),
    mutatedChunk(sound.lift),
  ],
};

describe('decoders', () => {
  it.each(Object.keys(decoders))('meet any bytes for a %s with a value or a refusal', (name) => {
    const [decode, nearlySound] = decoders[name];
    const input = fc.oneof({ arbitrary: nearlySound, weight: 4 }, fc.uint8Array({ maxLength: 200 }), anyCbor);
    const outcomes = new Set();
    for (const bytes of fc.sample(input, RUNS)) outcomes.add(attempt(() => decode(bytes)) instanceof Refusal);
    expect(outcomes).toEqual(new Set([true, false]));
    expect(decoders.lift[0](sound.lift)[1]).toEqual(['x', 'y']);
  });

  it('let no altered envelope through', () => {
    const authors = new Set([identity.id]);
    for (const bytes of fc.sample(mutated(envelope.bytes), RUNS)) {
      const refused = attempt(() => signer.open(bytes, authors)) instanceof Refusal;
      expect(refused).toBe(!Buffer.from(bytes).equals(envelope.bytes));
    }
  });

  it('refuse nesting that would overflow the stack', () => {
    expect(() => decodeMessage(new Uint8Array(1_000_000).fill(0x81))).toThrow(Refusal);
  });

  it('take no arbitrary text for a key', () => {
    const texts = fc.tuple(fc.constantFrom('', 'reaction-p2p-key 1\nsecret '), fc.string({ maxLength: 60 }));
    for (const parts of fc.sample(texts, RUNS)) expect(() => readKey(parts.join(''))).toThrow(/key file/);
  });
});

describe('frames', () => {
  it('come back whole however the stream is cut', () => {
    const property = fc.property(fc.array(fc.uint8Array()), fc.integer({ min: 1, max: 30 }), (payloads, size) => {
      const stream = Buffer.concat(payloads.map(frame));
      const reader = new FrameReader();
      const read = [];
      for (let at = 0; at < stream.length; at += size) read.push(...reader.push(stream.subarray(at, at + size)));
      expect(read).toEqual(payloads);
    });
    fc.assert(property, { seed: 1 });
  });

  it('may not be announced larger than the limit', () => {
    expect(() => [...new FrameReader().push(Buffer.from('ffffffff', 'hex'))]).toThrow('too large');
  });
});
