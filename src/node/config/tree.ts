import type { JsonValue } from '../../engine/rules.ts';

/** What a file says, in any format, with the place of each value. A value in a mapping is placed at its key. */
export type Tree = Mapping | List | Scalar;

export interface Mapping {
  kind: 'mapping';
  place: string;
  entries: Map<string, Tree>;
}

export interface List {
  kind: 'list';
  place: string;
  items: Tree[];
}

/** `1.10` and `yes` are a number and a boolean in one key and text in another, so both readings are kept. */
export interface Scalar {
  kind: 'scalar';
  place: string;
  value: null | boolean | number | string;
  /** As written. Undefined for an empty value and for JSON's null. */
  text: string | undefined;
}

export type Key = string | number;

export function isNull(tree: Tree): boolean {
  return tree.kind === 'scalar' && tree.value === null;
}

export function childOf(tree: Tree | undefined, key: Key): Tree | undefined {
  if (tree?.kind === 'mapping') return tree.entries.get(String(key));
  return tree?.kind === 'list' ? tree.items[Number(key)] : undefined;
}

export function toJson(tree: Tree): JsonValue {
  if (tree.kind === 'scalar') return tree.value;
  if (tree.kind === 'list') return tree.items.map(toJson);
  return Object.fromEntries([...tree.entries].map(([key, child]) => [key, toJson(child)]));
}

/** Sorted by name, so that the format of a config and the order of its files change nothing. */
export function byName<T>(record: Record<string, T> | undefined): [string, T][] {
  return Object.entries(record ?? {}).sort(([a], [b]) => (a < b ? -1 : 1));
}
