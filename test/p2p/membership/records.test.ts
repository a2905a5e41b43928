import { encode } from 'cborg';
import { describe, expect, test } from 'vitest';
import { RECORD_FORMAT } from '../../../src/p2p/limits.ts';
import { decodeRecord, openRecord, signRecord } from '../../../src/p2p/membership/records.ts';
import { attempt, Refusal } from '../../../src/p2p/wire/refusal.ts';
import { by, FLEET, founded, idOf, keyOf, membersOf, START } from './signers.ts';

const reasonOf = (bytes) => attempt(() => openRecord(bytes, FLEET)).reason;

/** Signs as the protocol says, with none of the checks of `signRecord`. */
function handMade(content, signer = 'a') {
  const body = encode({ fleet: FLEET, signer: idOf('a'), time: START, ...content });
  const signature = keyOf(signer).sign(Buffer.concat([Buffer.from('reaction-p2p membership 1\n'), body]));
  return Buffer.concat([Uint8Array.of(1), signature, body]);
}

const admit = { kind: 'admit', node: idOf('x'), name: 'x', trust: 'own' };

describe('a membership record', () => {
  test.each([
    { kind: 'admin', node: idOf('x') },
    { kind: 'revoke', node: idOf('x'), keep: ['ab'.repeat(32)] },
    { kind: 'invite', invite: idOf('t'), trust: 'own', expires: START, cap: 5 },
    { kind: 'cancel', invite: idOf('t'), evict: true },
    { ...admit, address: '[2001:db8::7]:7340', invite: idOf('t'), lease: { until: 2, since: 1, cap: 3 } },
    { kind: 'remove', node: idOf('x'), keep: [], bans: { until: 5, marks: ['0123456789abcdef'] } },
  ])('of kind $kind is read as it was signed', (content) => {
    const { bytes } = by('a').sign(content);
    expect(openRecord(bytes, FLEET)).toMatchObject({ ...content, fleet: FLEET, signer: idOf('a'), time: START });
  });

  test('has the bytes that the protocol gives it', () => {
    expect(Buffer.from(by('a').sign(admit).bytes)).toEqual(handMade(admit));
  });

  test('is refused if any byte is changed, or if it is cut anywhere', () => {
    const { bytes } = by('a').sign(admit);
    for (const at of bytes.keys()) {
      const changed = bytes.map((byte, place) => (place === at ? byte ^ 1 : byte));
      expect(() => openRecord(changed, FLEET), `byte ${at}`).toThrow(Refusal);
      expect(reasonOf(bytes.subarray(0, at))).toBe('malformed');
    }
  });

  test('is refused from another key, another fleet or a newer version', () => {
    expect(reasonOf(handMade(admit, 'b'))).toBe('bad_signature');
    expect(reasonOf(signRecord(keyOf('a'), idOf('other root'), START, admit).bytes)).toBe('other_cluster');
    expect(reasonOf(handMade(admit).fill(2, 0, 1))).toBe('newer_version');
  });

  test.each([
    ['a name that moves the cursor', { name: 'x\u001b[2J' }],
    ['an empty name', { name: '' }],
    ['an address without a port', { address: 'web1' }],
    ['an unknown trust', { trust: 'root' }],
    ['an id that holds no key', { node: '1'.repeat(52) }],
    ['a lease without an invite', { lease: { until: 1, since: 1, cap: 1 } }],
    ['a negative time', { time: -1 }],
    ['a short hash', { kind: 'remove', keep: [new Uint8Array(8)] }],
  ])('is malformed with %s', (_, more) => {
    expect(reasonOf(handMade({ ...admit, ...more }))).toBe('malformed');
  });

  test('is bounded, and the largest removal fits', () => {
    expect(reasonOf(handMade({ ...admit, more: new Uint8Array(RECORD_FORMAT.smallBytes) }))).toBe('oversized');
    expect(reasonOf(handMade({ kind: 'later', more: new Uint8Array(RECORD_FORMAT.largeBytes) }))).toBe('oversized');
    const keep = Array(RECORD_FORMAT.kept).fill('ab'.repeat(32));
    const bans = { until: START, marks: Array(RECORD_FORMAT.marks).fill('0123456789abcdef') };
    expect(by('a').remove('b', { keep, bans }).keep).toHaveLength(RECORD_FORMAT.kept);
    expect(() => by('a').remove('b', { keep: [...keep, keep[0]] })).toThrow('at most');
  });

  test('may have fields and kinds of a later release', () => {
    const extended = openRecord(handMade({ ...admit, colour: new Map([[1, 2]]) }), FLEET);
    const later = ['rename', 'constructor'].map((kind) => openRecord(handMade({ kind, node: idOf('x') }), FLEET));
    expect(later.map(({ kind }) => kind)).toEqual(['unknown', 'unknown']);
    expect(membersOf([...founded('a'), extended, ...later])).toEqual(['a', 'x']);
    expect(decodeRecord(extended.bytes)).toEqual(extended);
  });
});
