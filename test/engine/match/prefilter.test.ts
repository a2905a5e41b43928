import fc from 'fast-check';
import { expect, test } from 'vitest';
import { foldBytes } from '../../../src/engine/match/prefilter/grams.ts';
import { LiteralPass } from '../../../src/engine/match/prefilter/literal-pass.ts';
import { plan } from '../../../src/engine/match/prefilter/plan.ts';
import { regexTarget } from '../../../src/engine/match/prefilter/regex-need.ts';
import { Sample } from '../../../src/engine/match/prefilter/sample.ts';
import { seeded } from './arbitraries.ts';
import { regexFilter } from './build.ts';

function chosen(source, line) {
  const target = regexTarget(regexFilter(source).regexes[0].tree);
  const { picks } = plan([target], new Sample(Buffer.from(`${line}\n`.repeat(200))));
  return picks[0]?.map(({ literal }) => literal.text);
}

test('looks for the literal that the log lacks', () => {
  expect(chosen('first part <ip> second part', 'the first part of it')).toEqual([' second part']);
  expect(chosen('first part <ip> second part', 'the second part of it')).toEqual(['first part ']);
});

test('looks for one literal of each alternative, in any case', () => {
  expect(chosen('(?i)GPTBot|Claude.*x|Bytespider', 'an ordinary line')).toEqual(['GPTBot', 'Claude', 'Bytespider']);
});

test('wants every line when no literal is required', () => {
  expect(chosen('^<ip>(?: denied)?', 'an ordinary line')).toBeUndefined();
  expect(chosen('denied|\\pL', 'an ordinary line')).toBeUndefined();
});

test('a literal is found at any place, with any shape and window', () => {
  const letters = (minLength, maxLength) =>
    fc.string({ unit: fc.constantFrom(...'abAB'), minLength, maxLength, size: 'max' });
  const shape = fc.record({ width: fc.integer({ min: 1, max: 4 }), stride: fc.integer({ min: 1, max: 12 }) });
  const property = fc.property(
    shape,
    letters(75, 75),
    fc.nat(60),
    fc.nat(),
    fc.nat(60),
    fc.nat(20),
    (shape, source, spare, turn, before, after) => {
      const text = source.slice(0, shape.width + shape.stride - 1 + spare);
      const pick = { literal: { text }, bytes: foldBytes(text), window: turn % (spare + 1) };
      const pass = new LiteralPass({ shape, picks: [[pick]] });
      pass.start(Buffer.from('-'.repeat(before) + text.toUpperCase() + '-'.repeat(after)));
      expect(pass.at).toBeGreaterThanOrEqual(before);
      expect(pass.at).toBeLessThan(before + text.length);
    },
  );
  fc.assert(property, seeded(1000));
});
