/** fail2ban matches `prefregex` first, and gives its `<F-CONTENT>` to the other regexes. Here the two become one. */
import { doubt, type Note, Untranslatable } from '../notes.ts';
import { hasWildcard } from './doubts.ts';
import { anyText, isAnchor, isAnyText, type Node, replace, ungroup, within } from './nodes.ts';

const isContent = (node: Node): node is Node & { kind: 'group' } => node.kind === 'group' && node.tag === 'CONTENT';
const hasAddress = (nodes: readonly Node[]): boolean => within(nodes).some(({ kind }) => kind === 'address');

const NO_CONTENT = 'counted only where prefregex matched too, which has no <F-CONTENT> to join them by';

// fail2ban keeps to the first way in which prefregex matches. The joined regex tries them all.
const MOVING_CONTENT =
  "follows a wildcard in prefregex, so it can also match further on in a line, in a client's text. Write out what the wildcard stands for";

function beforeContent(nodes: readonly Node[]): Node[] {
  const at = nodes.findIndex((node) => within([node]).some(isContent));
  const holder = nodes[at];
  if (!holder) return [];
  const inside =
    holder.kind === 'repeat'
      ? [[holder.body]]
      : holder.kind === 'group' && holder.tag !== 'CONTENT'
        ? holder.options
        : [];
  return [...nodes.slice(0, at), ...inside.flatMap(beforeContent)];
}

export function joinPrefix(prefix: readonly Node[], regex: readonly Node[], notes: Note[]): Node[] {
  const contents = within(prefix).filter(isContent);
  if (contents.length === 0) {
    if (hasAddress(prefix) && !hasAddress(regex)) throw new Untranslatable('prefregex', NO_CONTENT);
    notes.push(doubt('prefregex', `${NO_CONTENT}. Add what prefregex asks for`));
    return [...regex];
  }
  const inner = openEdge(openEdge(regex, '^'), '$');
  if (within(inner).some((node) => isAnchor(node, '^'))) {
    throw new Untranslatable('prefregex', 'has a ^ in its middle, and cannot be joined to prefregex');
  }
  if (hasAddress(contents) && !hasAddress(regex)) {
    throw new Untranslatable('prefregex', "takes its address from inside prefregex's <F-CONTENT>");
  }
  if (!contents.every(({ options }) => options.length === 1 && ungroup(options.flat()).every(isAnyText))) {
    notes.push(doubt('prefregex', 'lacks what prefregex asks of its <F-CONTENT>. Check that it asks the same itself'));
  }
  if (hasWildcard(beforeContent(prefix))) notes.push(doubt('prefregex', MOVING_CONTENT));
  // An address in the content overrides one in the prefix.
  const anyWord: Node = {
    kind: 'repeat',
    body: { kind: 'set', source: '\\S', fold: false },
    min: 1,
    max: Infinity,
    lazy: false,
  };
  const outer = hasAddress(regex) ? replace(prefix, (node) => [node.kind === 'address' ? anyWord : node]) : prefix;
  return ungroup(replace(outer, (node) => (isContent(node) ? inner : [node])));
}

/** Makes one end of a regex fit the edge of the content: an anchor goes, and without one any text may come first. */
function openEdge(nodes: readonly Node[], anchor: '^' | '$'): Node[] {
  const atStart = anchor === '^';
  const edge = nodes.at(atStart ? 0 : -1);
  const rest = atStart ? nodes.slice(1) : nodes.slice(0, -1);
  const joined = (...ends: Node[]): Node[] => (atStart ? [...ends, ...rest] : [...rest, ...ends.reverse()]);
  if (isAnchor(edge, anchor)) return rest;
  if (edge?.kind === 'group' && within([edge]).some((node) => isAnchor(node, anchor))) {
    return joined({ ...edge, options: edge.options.map((option) => openEdge(option, anchor)) });
  }
  return isAnyText(edge) ? [...nodes] : joined(anyText(atStart), ...(edge ? [edge] : []));
}
