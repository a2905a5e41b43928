/** RE2 has no lookaround. What a regex forbids becomes an `exclude`, and what it demands at an end becomes text. */
import { doubt, type Note } from '../notes.ts';
import { isAnchor, isAnyText, type Node, replace, ungroup, within } from './nodes.ts';

export interface WithoutLookaround {
  nodes: Node[];
  /** Lines that match one of these must not count. */
  exclusions: Node[][];
}

const isLook = (node: Node): node is Node & { kind: 'look' } => node.kind === 'look';
const dropLooks = (nodes: readonly Node[]): Node[] => replace(nodes, (node) => (isLook(node) ? [] : [node]));

/** Whether the nodes match whatever is left of the line. */
const asksNothing = (nodes: readonly Node[]): boolean =>
  nodes.length === 0 ||
  (isAnyText(nodes[0]) && nodes[0].min === 0 && nodes.slice(1).every((node) => isAnchor(node, '$')));

export function withoutLookaround(regex: readonly Node[], notes: Note[]): WithoutLookaround {
  const exclusions: Node[][] = [];
  const nodes: Node[] = [];
  for (const [index, node] of regex.entries()) {
    const rest = regex.slice(index + 1);
    if (!isLook(node) || within(node.body).some(isLook)) nodes.push(node);
    else if (node.negative)
      exclusions.push(dropLooks(node.behind ? [...node.body, ...rest] : [...nodes, ...node.body]));
    else if (node.behind && index === 0) nodes.push(...node.body);
    else if (!node.behind && asksNothing(rest)) {
      nodes.push(...node.body);
      break;
    } else nodes.push(node);
  }
  if (within(nodes).some(isLook)) {
    notes.push(doubt('lookaround', 'had lookaround that was dropped, so it matches more. Say that in another way'));
  }
  return { nodes: ungroup(dropLooks(nodes)), exclusions };
}
