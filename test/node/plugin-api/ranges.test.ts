import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseTarget } from '../../../src/engine/match/network.ts';
import { holds, overlaps, RangesBuilder, rangesOf, subtract, union } from '../../../src/node/plugin-api/ranges.ts';

/** Windows of 32 addresses: at both ends of each family, and across the border of two words. */
const WINDOWS = [
  { family: 'ipv4', start: 0n },
  { family: 'ipv4', start: 2n ** 32n - 32n },
  { family: 'ipv6', start: 0n },
  { family: 'ipv6', start: 2n ** 96n - 16n },
  { family: 'ipv6', start: 2n ** 128n - 32n },
] as const;
const OFFSETS = Array.from({ length: 32 }, (_, offset) => offset);
const spans = fc.array(
  fc.tuple(fc.nat(31), fc.nat(6)).map(([first, more]) => [first, Math.min(31, first + more)] as const),
  { maxLength: 6 },
);

describe.each(WINDOWS)('ranges of $family from $start', ({ family, start }) => {
  const partsOf = (offset: number, count: number, bits: number) =>
    Array.from({ length: count }, (_, part) =>
      Number(BigInt.asUintN(bits, (start + BigInt(offset)) >> BigInt(bits * (count - 1 - part)))),
    );
  const addressOf = (offset: number) => (family === 'ipv4' ? partsOf(offset, 4, 8) : partsOf(offset, 8, 16));
  const build = (all: (readonly [number, number])[]) =>
    all.reduce((builder, [a, b]) => builder.addRange(addressOf(a), addressOf(b)), new RangesBuilder()).build();
  const within = (all: (readonly [number, number])[], offset: number) =>
    all.some(([first, last]) => first <= offset && offset <= last);
  /** The words that the contract asks for: both ends of each run of members. */
  const wordsOf = (member: (offset: number) => boolean) =>
    OFFSETS.filter(member)
      .flatMap((offset) => [offset - 1, offset + 1].filter((other) => !member(other)).map(() => offset))
      .flatMap((offset) => partsOf(offset, family === 'ipv4' ? 1 : 4, 32));

  it('are joined, subtracted and searched as plain sets are', () => {
    fc.assert(
      fc.property(spans, spans, (one, other) => {
        const [a, b] = [build(one), build(other)];
        expect([...union([a, b])[family]]).toEqual(wordsOf((at) => within([...one, ...other], at)));
        expect([...subtract(a, b)[family]]).toEqual(wordsOf((at) => within(one, at) && !within(other, at)));
        expect(OFFSETS.filter((at) => holds(a, addressOf(at)))).toEqual(OFFSETS.filter((at) => within(one, at)));
      }),
      { seed: 1, numRuns: 200 },
    );
  });
});

it('takes a network for all of its addresses, whatever its host bits', () => {
  const network = (text: string) => parseTarget(text) ?? expect.fail(text);
  const ranges = rangesOf(['203.0.113.77/24', '2001:db8:0:1::9/63'].map(network));
  expect([...ranges.ipv4]).toEqual([0xcb007100, 0xcb0071ff]);
  expect([...ranges.ipv6]).toEqual([0x20010db8, 0, 0, 0, 0x20010db8, 1, 0xffffffff, 0xffffffff]);
  const asked = ['203.0.0.0/8', '203.0.113.255', '203.0.112.0/24', '2001:db8:0:1::/64', '2001:db8:0:2::/64'];
  expect(asked.map((text) => overlaps(ranges, network(text)))).toEqual([true, true, false, true, false]);
});
