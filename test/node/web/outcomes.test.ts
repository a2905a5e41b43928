import { expect, test } from 'vitest';
import { allowOutcome, banOutcome, unbanOutcome } from '../../../src/node/web/outcomes.ts';

const A = '203.0.113.5';
const banned = { banned: 1, until: 1, kept: 0, refused: [] };

test('the fleet is said to have a change only when every peer has confirmed it', () => {
  const of = (fleet) => banOutcome(A, { ...banned, fleet });
  expect(of(undefined)).toEqual({ summary: `Banned ${A}.`, warnings: [] });
  expect(of({ unshared: 0, unconfirmed: [] }).summary).toBe(`Banned ${A}. Every peer has confirmed it.`);
  expect(of({ unshared: 0, unconfirmed: ['db'] })).toEqual({
    summary: `Banned ${A}.`,
    warnings: [expect.stringMatching(/: db/)],
  });
  expect(of({ unshared: 0, unconfirmed: ['db'], trust: 'own' })).toEqual({
    summary: `Banned ${A}.`,
    warnings: [expect.stringMatching(/not banned on db: this node has trust "own"/)],
  });
  expect(of({ unshared: 1, unconfirmed: [] })).toEqual({
    summary: `Banned ${A}.`,
    warnings: [expect.stringMatching(/this node only/)],
  });
  expect(allowOutcome(A, { entries: [], fleet: { refused: true, unconfirmed: [] } })).toEqual({
    summary: `Allowed ${A}.`,
    warnings: [expect.stringMatching(/trust/)],
  });
});

test('a ban that is refused, or not in the firewall, is no plain success', () => {
  expect(() => banOutcome(A, { ...banned, refused: [{ index: 0, reason: 'it is protected' }] })).toThrow('protected');
  expect(banOutcome(A, { ...banned, failed: { count: 1, error: 'nft failed' } }).warnings).toEqual([
    expect.stringMatching(/nft failed/),
  ]);
});

test('an unban names the network that still blocks the address', () => {
  expect(
    unbanOutcome(A, { rows: [], covered: [{ target: A, network: '203.0.113.0/24', filter: 'reaction.ban' }] }),
  ).toEqual({
    summary: `${A} had no ban of its own.`,
    warnings: ['It lies in 203.0.113.0/24, which stays banned (reaction.ban).'],
  });
});
