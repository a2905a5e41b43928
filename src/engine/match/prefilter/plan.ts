/**
 * Chooses which literals to look for, and how sparsely to sample the text, by estimating what each choice would have
 * cost on a sample of the log. Every plan finds every match: only speed is at stake.
 */
import { MAX_LITERALS } from '../limits.ts';
import type { Shape } from './grams.ts';
import type { Literal, Need, Target } from './need.ts';
import type { Sample } from './sample.ts';

/** A literal to look for, by the grams from offset `window` on. */
export interface Pick {
  literal: Literal;
  bytes: Buffer;
  window: number;
}

export interface Plan {
  shape: Shape;
  /** For each target. `undefined` means that it must see every line. */
  picks: (readonly Pick[] | undefined)[];
}

interface Choice {
  cost: number;
  picks: readonly Pick[] | undefined;
}

const SHAPES: readonly Shape[] = [
  ...[12, 8, 6, 4, 3, 2, 1].map((stride) => ({ width: 4, stride })),
  ...[3, 2, 1].map((stride) => ({ width: 3, stride })),
  { width: 2, stride: 1 },
  { width: 1, stride: 1 },
];

/** Rough costs, in nanoseconds. */
const COST = { read: 0.6, gram: 30, confirm: 60, regex: 400, json: 2000, literal: 1 };

const IMPOSSIBLE: Choice = { cost: Number.POSITIVE_INFINITY, picks: undefined };

function chooseLiteral(literal: Literal, { width, stride }: Shape, sample: Sample, wakeCost: number): Choice {
  const { bytes, seen, confirmed } = sample.sightingsOf(literal);
  if (bytes.length < width + stride - 1) return IMPOSSIBLE;
  let window = 0;
  let fewest = Number.POSITIVE_INFINITY;
  for (let last = 0, grams = 0; last + width <= bytes.length && fewest > 0; last++) {
    grams += sample.gramCount(bytes, last, width);
    if (last >= stride) grams -= sample.gramCount(bytes, last - stride, width);
    if (last >= stride - 1 && grams < fewest) {
      fewest = grams;
      window = last - stride + 1;
    }
  }
  // A short literal that the sample lacks is still likelier to turn up than a long one.
  const unseen = sample.lines / 2 ** bytes.length / 4;
  const cost = COST.literal + (fewest / stride) * COST.gram + seen * COST.confirm + (confirmed + unseen) * wakeCost;
  return { cost, picks: [{ literal, bytes, window }] };
}

function choose(need: Need, shape: Shape, sample: Sample, wakeCost: number): Choice {
  if (need.kind === 'literal') return chooseLiteral(need, shape, sample, wakeCost);
  const choices = need.needs.map((inner) => choose(inner, shape, sample, wakeCost));
  if (need.kind === 'all') return choices.reduce((best, next) => (next.cost < best.cost ? next : best), IMPOSSIBLE);
  const picks = choices.flatMap((choice) => choice.picks ?? []);
  if (choices.some((choice) => !choice.picks) || picks.length > MAX_LITERALS) return IMPOSSIBLE;
  return { cost: choices.reduce((sum, choice) => sum + choice.cost, 0), picks };
}

function planFor(targets: readonly Target[], shape: Shape, sample: Sample): Plan & { cost: number } {
  const choices = targets.map(({ need, json }) => {
    const wakeCost = json ? COST.json : COST.regex;
    const choice = choose(need, shape, sample, wakeCost);
    const everyLine = sample.lines * wakeCost;
    return choice.cost < everyLine ? choice : { cost: everyLine, picks: undefined };
  });
  const reading = (sample.bytes.length / shape.stride) * COST.read;
  const cost = choices.reduce((sum, choice) => sum + choice.cost, reading);
  return { shape, cost, picks: choices.map((choice) => choice.picks) };
}

export function plan(targets: readonly Target[], sample: Sample): Plan {
  return SHAPES.map((shape) => planFor(targets, shape, sample)).reduce((best, next) =>
    next.cost < best.cost ? next : best,
  );
}
