import { MAX_WAYS } from '../limits.ts';
import { Untranslatable } from '../notes.ts';
import { type Node, within } from './nodes.ts';

const holdsAddress = (node: Node): boolean => within([node]).some(({ kind }) => kind === 'address');

/**
 * The ways through a regex, written out as far as is needed for no address to lie inside a group. Our regexes have
 * `<ip>` once, so each way becomes a regex of its own.
 */
export function waysThrough(nodes: readonly Node[]): Node[][] {
  let ways: Node[][] = [[]];
  for (const node of nodes) {
    const onward = waysThroughOne(node);
    ways = ways.flatMap((way) => onward.map((more) => [...way, ...more]));
    if (ways.length > MAX_WAYS) throw new Untranslatable('two-addresses', `has its address in over ${MAX_WAYS} places`);
  }
  return ways;
}

function waysThroughOne(node: Node): Node[][] {
  if (node.kind === 'address' || !holdsAddress(node)) return [[node]];
  if (node.kind === 'group') return node.options.flatMap(waysThrough);
  if (node.kind !== 'repeat') throw new Untranslatable('lookaround', 'has its address inside lookaround');
  if (node.max > 1) throw new Untranslatable('two-addresses', 'has its address inside a repetition');
  return [...waysThroughOne(node.body), ...(node.min === 0 ? [[]] : [])];
}
