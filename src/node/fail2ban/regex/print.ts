/** Writes a translated regex in RE2's syntax. */
import { isChar, type Node, ungroup, within } from './nodes.ts';
import { spelled } from './python-regex.ts';

const hasCase = (node: Node): node is Node & { fold: boolean } =>
  (node.kind === 'char' && /\p{L}/u.test(node.char)) || (node.kind === 'set' && /^\[.*\p{L}/u.test(node.source));

/** Whether all that has a case in these nodes ignores it. */
function ignoresCase(nodes: readonly Node[]): boolean {
  const cased = within(nodes).filter(hasCase);
  return cased.length > 0 && cased.every(({ fold }) => fold);
}

/** The nodes must hold no lookaround. */
export function printRegex(nodes: readonly Node[]): string {
  const plain = ungroup(nodes);
  return ignoresCase(plain) ? `(?i)${sequence(plain, true)}` : sequence(plain, false);
}

function sequence(nodes: readonly Node[], folded: boolean): string {
  let text = '';
  let open = false;
  for (const [index, node] of nodes.entries()) {
    const folds = !folded && ignoresCase([node]);
    if (folds !== open) text += folds ? '(?i:' : ')';
    open = folds;
    text += item(node, folded || folds, nodes[index + 1]);
  }
  return open ? `${text})` : text;
}

function item(node: Node, folded: boolean, next?: Node): string {
  switch (node.kind) {
    case 'char':
      // A `<` before a word could be read as the start of a pattern's name.
      if (isChar(node, '<') && next?.kind === 'char' && /[\p{L}_]/u.test(next.char)) return '[<]';
      return /[.*+?()[\]{}|^$]/.test(node.char) ? `\\${node.char}` : spelled(node.char);
    case 'group':
      return `(?:${node.options.map((option) => sequence(option, folded)).join('|')})`;
    case 'repeat': {
      const isAtom = ['char', 'set', 'group'].includes(node.body.kind);
      const body = isAtom ? item(node.body, folded) : `(?:${item(node.body, folded)})`;
      return body + count(node) + (node.lazy ? '?' : '');
    }
    case 'address':
      return '<ip>';
    case 'look':
      throw new Error('lookaround cannot be printed');
    default:
      return node.source;
  }
}

function count({ min, max }: { min: number; max: number }): string {
  if (max === Infinity) return ['*', '+'][min] ?? `{${min},}`;
  if (min === 0 && max === 1) return '?';
  return min === max ? `{${min}}` : `{${min},${max}}`;
}
