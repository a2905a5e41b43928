/**
 * Chooses which literals to look for, and how sparsely to sample the text, by estimating what each choice would have
 * cost on a sample of the log. Every plan finds every match: only speed is at stake.
 */
import { Buffer } from 'node:buffer';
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

type Priced = Plan & { cost: number };

interface Choice {
  cost: number;
  picks: readonly Pick[] | undefined;
}

/** The cheapest to read first. */
const SHAPES: readonly Shape[] = [
  ...[12, 8, 6, 4].map((stride) => ({ width: 4, stride })),
  ...[3, 2].flatMap((stride) => [4, 3].map((width) => ({ width, stride }))),
  ...[4, 3, 2, 1].map((width) => ({ width, stride: 1 })),
];

/** Rough costs, in nanoseconds. */
const COST = { read: 1, gram: 30, confirm: 60, regex: 400, json: 2000, literal: 1 };

const IMPOSSIBLE: Choice = { cost: Number.POSITIVE_INFINITY, picks: undefined };

function chooseLiteral(literal: Literal, { width, stride }: Shape, sample: Sample, wakeCost: number): Choice {
  if (Buffer.byteLength(literal.text) < width + stride - 1) return IMPOSSIBLE;
  const { bytes, seen, confirmed } = sample.sightingsOf(literal);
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
  if (need.kind === 'all') {
    let best = IMPOSSIBLE;
    for (const inner of need.needs) {
      const choice = choose(inner, shape, sample, wakeCost);
      if (choice.cost < best.cost) best = choice;
    }
    return best;
  }
  const picks: Pick[] = [];
  let cost = 0;
  for (const inner of need.needs) {
    const choice = choose(inner, shape, sample, wakeCost);
    if (!choice.picks || picks.push(...choice.picks) > MAX_LITERALS) return IMPOSSIBLE;
    cost += choice.cost;
  }
  return { cost, picks };
}

/** The best plan for one shape, unless it would cost `ceiling` or more. */
function planFor(targets: readonly Target[], shape: Shape, sample: Sample, ceiling: number): Priced | undefined {
  const picks: Plan['picks'] = [];
  let cost = (sample.bytes.length / shape.stride) * COST.read;
  for (const { need, json } of targets) {
    if (cost >= ceiling) break;
    const wakeCost = json ? COST.json : COST.regex;
    const choice = choose(need, shape, sample, wakeCost);
    const everyLine = sample.lines * wakeCost;
    picks.push(choice.cost < everyLine ? choice.picks : undefined);
    cost += Math.min(choice.cost, everyLine);
  }
  return cost < ceiling ? { shape, picks, cost } : undefined;
}

export function plan(targets: readonly Target[], sample: Sample): Plan {
  let best: Priced | undefined;
  for (const shape of SHAPES) best = planFor(targets, shape, sample, best?.cost ?? Number.POSITIVE_INFINITY) ?? best;
  return best as Plan;
}
