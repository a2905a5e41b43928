import { parseRegex } from '../../../engine/match/regex/parse.ts';

/** A part of one of fail2ban's regexes. Unlike the engine's tree, it can be printed again, and may hold lookaround. */
export type Node =
  | { kind: 'char'; char: string; fold: boolean }
  /** `source` is in RE2's syntax. */
  | { kind: 'set'; source: string; fold: boolean }
  | { kind: 'assert'; source: '^' | '$' | '\\b' | '\\B' }
  /** `tag` is the NAME of `<F-NAME>`, or `CAPTURE` for plain parentheses in a date pattern. */
  | { kind: 'group'; options: Node[][]; tag?: string }
  | { kind: 'repeat'; body: Node; min: number; max: number; lazy: boolean }
  | { kind: 'look'; behind: boolean; negative: boolean; body: Node[] }
  /** `tag` is `HOST`, `ADDR`, `IP4`, `IP6`, `SUBNET` or `DNS`. */
  | { kind: 'address'; tag: string }
  /** A piece of RE2 that is printed as it is. */
  | { kind: 'raw'; source: string };

export const START: Node = { kind: 'assert', source: '^' };
export const END: Node = { kind: 'assert', source: '$' };

export const anyText = (lazy: boolean): Node => ({
  kind: 'repeat',
  body: { kind: 'set', source: '.', fold: false },
  min: 0,
  max: Infinity,
  lazy,
});

export const isChar = (node: Node | undefined, among: string): boolean =>
  node?.kind === 'char' && among.includes(node.char);

export const isAnchor = (node: Node | undefined, source: '^' | '$'): boolean =>
  node?.kind === 'assert' && node.source === source;

/** `.*` or `.+`, lazy or not. */
export const isAnyText = (node: Node | undefined): node is Node & { kind: 'repeat' } =>
  node?.kind === 'repeat' && node.max === Infinity && node.body.kind === 'set' && node.body.source === '.';

function childrenOf(node: Node): Node[] {
  if (node.kind === 'group') return node.options.flat();
  if (node.kind === 'repeat') return [node.body];
  return node.kind === 'look' ? node.body : [];
}

/** These nodes and all that lie inside them. */
export const within = (nodes: readonly Node[]): Node[] => nodes.flatMap((node) => [node, ...within(childrenOf(node))]);

/** Applies `change` to every sequence, the inner ones first. */
export function rewrite(nodes: readonly Node[], change: (sequence: Node[]) => Node[]): Node[] {
  const inner = (node: Node): Node => {
    if (node.kind === 'group') return { ...node, options: node.options.map((option) => rewrite(option, change)) };
    if (node.kind === 'look') return { ...node, body: rewrite(node.body, change) };
    if (node.kind !== 'repeat') return node;
    const body = rewrite([node.body], change);
    return { ...node, body: body.length === 1 ? (body[0] as Node) : { kind: 'group', options: [body] } };
  };
  return change(nodes.map(inner));
}

/** Puts something else in the place of each node. */
export const replace = (nodes: readonly Node[], change: (node: Node) => Node[]): Node[] =>
  rewrite(nodes, (sequence) => sequence.flatMap(change));

/** Takes away the groups that have one alternative and no tag. */
export const ungroup = (nodes: readonly Node[]): Node[] =>
  replace(nodes, (node) =>
    node.kind === 'group' && !node.tag && node.options.length === 1 ? node.options.flat() : [node],
  );

/** Whether a character or a class matches `char`. */
export function takes(node: Node, char: string): boolean {
  if (node.kind === 'char') return node.char === char;
  if (node.kind !== 'set') return false;
  const { tree } = parseRegex(node.source, undefined, node.fold ? 'i' : '');
  return tree.kind === 'set' && tree.set.has(char.charCodeAt(0));
}

export function canBeEmpty(node: Node): boolean {
  if (node.kind === 'group') return node.options.some((option) => option.every(canBeEmpty));
  if (node.kind === 'repeat') return node.min === 0 || canBeEmpty(node.body);
  return node.kind === 'assert' || node.kind === 'look';
}

/** Whether every way through the nodes begins with `^`, or ends in `$`. */
export function isAnchored(nodes: readonly Node[], anchor: '^' | '$'): boolean {
  const edge = nodes.at(anchor === '^' ? 0 : -1);
  return edge?.kind === 'group' ? edge.options.every((option) => isAnchored(option, anchor)) : isAnchor(edge, anchor);
}
