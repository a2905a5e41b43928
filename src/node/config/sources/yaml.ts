import { type Alias, isAlias, isScalar, isSeq, type ParsedNode, type Scalar, type YAMLMap } from 'yaml';
import { MAX_DEPTH, TOO_DEEP } from '../limits.ts';
import { refuse } from '../problem.ts';
import type { Report } from '../report.ts';
import type { Tree } from '../tree.ts';
import type { Budget } from './files.ts';
import { parseSyntax, type Syntax } from './yaml-syntax.ts';

const JSON_WORD = /^(true|false|null|-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?)$/;

/** Reads YAML or JSON. Messages never quote the file: at this stage nothing tells a secret from the rest. */
export function readYaml(
  text: string,
  file: string,
  format: 'yaml' | 'json',
  budget: Budget,
  report: Report,
): Tree | undefined {
  const { document, placeAt } = parseSyntax(text, file, format === 'json' ? 'JSON' : 'YAML');
  if (!document) return undefined;
  return new Converter(format === 'json', placeAt, budget, report).value(document.contents, placeAt(0), 0);
}

class Converter {
  /** An anchor is `open` while its own value is being read. */
  readonly #anchors = new Map<string, Tree | 'open'>();
  readonly #json: boolean;
  readonly #placeAt: Syntax['placeAt'];
  readonly #budget: Budget;
  readonly #report: Report;

  constructor(json: boolean, placeAt: Syntax['placeAt'], budget: Budget, report: Report) {
    this.#json = json;
    this.#placeAt = placeAt;
    this.#budget = budget;
    this.#report = report;
  }

  value(node: ParsedNode | null, place: string, depth: number): Tree {
    if (node === null) return { kind: 'scalar', place, value: null, text: undefined };
    if (isAlias(node)) return this.#alias(node, place, depth);
    if (depth > MAX_DEPTH) refuse(place, TOO_DEEP);
    if (node.anchor) this.#anchors.set(node.anchor, 'open');
    this.#budget.count(place, 0);
    let tree: Tree;
    if (isScalar(node)) tree = this.#scalar(node, place);
    else if (isSeq(node)) {
      const items = node.items.map((item) => this.value(item, this.#placeOf(item, place), depth + 1));
      tree = { kind: 'list', place, items };
    } else tree = this.#mapping(node, place, depth);
    if (node.anchor) this.#anchors.set(node.anchor, tree);
    return tree;
  }

  #scalar(node: Scalar.Parsed, place: string): Tree {
    const text = node.source;
    if (node.type !== 'PLAIN' || node.tag === 'tag:yaml.org,2002:str') {
      return { kind: 'scalar', place, value: text, text };
    }
    let value = node.value as null | boolean | number | string;
    if (this.#json) {
      if (JSON_WORD.test(text)) return { kind: 'scalar', place, value, text: value === null ? undefined : text };
      refuse(
        this.#placeOf(node, place),
        'invalid JSON: a bare word must be a number, true, false or null. Text needs double quotes, and there are no comments',
      );
    }
    if (/^(yes|no)$/i.test(text)) value = text.toLowerCase() === 'yes';
    // 0660 is not six hundred and sixty to whoever wrote it, and JSON has no infinity.
    if (typeof value === 'number' && (/^[+-]?0\d/.test(text) || !Number.isFinite(value))) value = text;
    return { kind: 'scalar', place, value, text: text === '' ? undefined : text };
  }

  #mapping(node: YAMLMap.Parsed, place: string, depth: number): Tree {
    const entries = new Map<string, Tree>();
    const inherited: Tree[] = [];
    for (const pair of node.items) {
      const here = this.#placeOf(pair.key, place);
      const key = this.value(pair.key, here, depth + 1);
      if (key.kind !== 'scalar') {
        refuse(here, 'a key must be text: quote a value that starts with [ or {, and fill in any {{ template }}');
      }
      const name = key.text ?? '';
      const merges = name === '<<' && isScalar(pair.key) && pair.key.type === 'PLAIN';
      const value = this.value(pair.value, here, depth + 1);
      const first = entries.get(name);
      if (merges) for (const source of value.kind === 'list' ? value.items : [value]) inherited.push(source);
      else if (first) this.#report.errors.add(here, `duplicate key: it is already set at ${first.place}. Keep one`);
      else entries.set(name, value);
    }
    for (const source of inherited) {
      if (source.kind !== 'mapping') refuse(source.place, '<< takes a mapping or a list of them, as in <<: *name');
      for (const [name, value] of source.entries) if (!entries.has(name)) entries.set(name, value);
    }
    return { kind: 'mapping', place, entries };
  }

  #alias(node: Alias.Parsed, place: string, depth: number): Tree {
    const target = this.#anchors.get(node.source);
    const here = this.#placeOf(node, place);
    if (target === 'open') refuse(here, 'this alias is inside the value that it stands for');
    if (target === undefined) {
      refuse(here, 'this alias has no &anchor of its name earlier in this file. Text that starts with * needs quotes');
    }
    this.#countExpansion(target, here, depth);
    return { ...target, place };
  }

  #countExpansion(tree: Tree, place: string, depth: number, key = ''): void {
    if (depth > MAX_DEPTH) refuse(place, TOO_DEEP);
    this.#budget.count(place, key.length + (tree.kind === 'scalar' ? (tree.text?.length ?? 0) : 0));
    if (tree.kind === 'list') for (const item of tree.items) this.#countExpansion(item, place, depth + 1);
    if (tree.kind !== 'mapping') return;
    for (const [name, value] of tree.entries) this.#countExpansion(value, place, depth + 1, name);
  }

  #placeOf(node: ParsedNode | null, fallback: string): string {
    return node?.range ? this.#placeAt(node.range[0]) : fallback;
  }
}
