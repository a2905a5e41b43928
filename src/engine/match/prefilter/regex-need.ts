/** Works out the literals that a regex requires. */
import { FOLDS_INTO_ASCII } from '../regex/char-set.ts';
import { childrenOf, type Tree } from '../regex/tree.ts';
import { allOf, anyOf, literal, type Need, NOTHING, type Target } from './need.ts';

/** Either every string that a part of the regex can match, or else what any of them must contain. */
type Knowledge = string[] | Need;

/** Longer literals are quicker to find, but only while spelling out the combinations keeps them few. */
const MAX_COMBINATIONS = 32;
const MAX_CLASS_MEMBERS = 10;

const asNeed = (known: Knowledge): Need => (Array.isArray(known) ? anyOf(known.map(literal)) : known);

function ofSequence(parts: readonly Knowledge[]): Knowledge {
  const needs: Need[] = [];
  let run = [''];
  for (const part of parts) {
    if (Array.isArray(part) && run.length * part.length <= MAX_COMBINATIONS) {
      // Each part is also offered alone: one literal may do where the run needs thirty.
      if (part.length === 1) needs.push(asNeed(part));
      run = run.flatMap((head) => part.map((tail) => head + tail));
    } else {
      needs.push(asNeed(run), asNeed(part));
      run = Array.isArray(part) && part.length <= MAX_COMBINATIONS ? part : [''];
    }
  }
  const whole = parts.every(Array.isArray) && parts.reduce((count, part) => count * part.length, 1) <= MAX_COMBINATIONS;
  return whole ? run : allOf([...needs, asNeed(run)]);
}

function analyse(tree: Tree): Knowledge {
  switch (tree.kind) {
    case 'text':
      // The search ignores ASCII case only, so other letters break a literal that is meant in any case.
      return tree.fold && /\P{ASCII}/u.test(tree.text)
        ? allOf(tree.text.split(/\P{ASCII}/u).map(literal))
        : [tree.text];
    case 'set':
      return tree.set.list(MAX_CLASS_MEMBERS) ?? NOTHING;
    case 'assert':
      return [''];
    case 'address':
      return NOTHING;
    case 'capture':
      return analyse(tree.body);
    case 'sequence':
      return ofSequence(tree.items.map(analyse));
    case 'choice': {
      const options = tree.options.map(analyse);
      return options.every(Array.isArray) ? options.flat() : anyOf(options.map(asNeed));
    }
    case 'repeat': {
      const body = analyse(tree.body);
      if (tree.min > 0) return tree.max === 1 ? body : asNeed(body);
      return tree.max === 1 && Array.isArray(body) ? ['', ...body] : NOTHING;
    }
  }
}

export const regexNeed = (tree: Tree): Need => asNeed(analyse(tree));

export function standInsOf(tree: Tree): string[] {
  if (tree.kind !== 'text') return [...new Set(childrenOf(tree).flatMap(standInsOf))];
  const letters = tree.fold ? tree.text.toLowerCase() : '';
  return Object.entries(FOLDS_INTO_ASCII).flatMap(([letter, standIn]) => (letters.includes(letter) ? standIn : []));
}

export const regexTarget = (tree: Tree): Target => ({ need: regexNeed(tree), json: false, standIns: standInsOf(tree) });
