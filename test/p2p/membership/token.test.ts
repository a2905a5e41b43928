import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { decodeToken, encodeToken, inviteKeyOf, isTokenProof, proveToken } from '../../../src/p2p/membership/token.ts';
import { FLEET, idOf, keyOf, START } from './signers.ts';

const seed = new Uint8Array(keyOf('token').seed);
const adminOf = (name) => ({ id: idOf(name), address: `${name}.example:7340` });
const content = { fleet: FLEET, cluster: 'fleet', admins: [adminOf('a')], seed, expires: START };
const token = encodeToken(content);
const withChecksum = (start) => `${start}_${createHash('sha256').update(start).digest('hex').slice(0, 8)}`;

function errorOf(text) {
  try {
    return decodeToken(text);
  } catch (error) {
    return error;
  }
}

describe('a token', () => {
  test('is one word, and is read as it was written', () => {
    expect(token).toMatch(/^reaction1_\w{150,260}$/);
    expect(decodeToken(token)).toEqual(content);
    expect(decodeToken(encodeToken({ ...content, expires: undefined })).expires).toBeUndefined();
  });

  test('names only the first few admins', () => {
    const admins = [...'abcdef'].map(adminOf);
    expect(decodeToken(encodeToken({ ...content, admins })).admins).toEqual(admins.slice(0, 4));
  });

  test('survives being broken over lines', () => {
    expect(decodeToken(` ${token.replace(/.{72}/g, '$&\r\n  ')}\n`)).toEqual(content);
  });

  test('is called cut wherever it is cut', () => {
    for (let at = 1; at < token.length; at++) expect(errorOf(token.slice(0, at)).reason, `to ${at}`).toBe('cut');
    for (let at = 1; at < token.length - 8; at++) expect(errorOf(token.slice(at)).reason, `from ${at}`).toBe('cut');
  });

  test('is called mistyped whichever character is wrong, doubled or, in its middle, missing', () => {
    for (let at = 0; at < token.length; at++) {
      for (const typed of [token[at] === 'x' ? 'y' : 'x', token[at] === '0' ? 'O' : '0']) {
        expect(errorOf(token.slice(0, at) + typed + token.slice(at + 1)).reason, `at ${at}`).toBe('mistyped');
      }
      if (at < 10 || at >= token.length - 9) continue;
      expect(errorOf(token.slice(0, at) + token.slice(at + 1)).reason).toBe('mistyped');
      expect(errorOf(token.slice(0, at + 1) + token.slice(at)).reason).toBe('mistyped');
    }
    expect(errorOf(`${token}.`).reason).toBe('mistyped');
  });

  test.each([
    ['not_a_token', ''],
    ['not_a_token', idOf('a')],
    ['not_a_token', token.repeat(100)],
    ['newer_version', withChecksum('reaction2_anything')],
    ['malformed', withChecksum('reaction1_0OIl')],
    ['malformed', encodeToken({ ...content, admins: [] })],
    ['malformed', encodeToken({ ...content, seed: seed.subarray(1) })],
    ['malformed', encodeToken({ ...content, admins: [{ id: idOf('a'), address: 'no port' }] })],
  ])('is refused as %s (%#)', (reason, text) => {
    expect(errorOf(text).reason).toBe(reason);
  });

  test('is never quoted in an error', () => {
    for (const text of [token.slice(0, -3), `${token}x`, token.slice(4)]) {
      expect(errorOf(text).stack).not.toContain(token.slice(20, 30));
    }
  });

  test('gives a proof that holds for one node, at one admin, in one fleet', () => {
    const redemption = { fleet: FLEET, admin: idOf('a'), node: idOf('x') };
    const [key, proof] = [inviteKeyOf(seed), proveToken(seed, redemption)];
    expect(isTokenProof(key, redemption, proof)).toBe(true);
    for (const field of Object.keys(redemption)) {
      expect(isTokenProof(key, { ...redemption, [field]: idOf('other') }, proof)).toBe(false);
    }
    expect(isTokenProof(idOf('other'), redemption, proof)).toBe(false);
    expect(isTokenProof('not a key', redemption, proof)).toBe(false);
    expect(isTokenProof(key, redemption, proof.subarray(1))).toBe(false);
  });
});
