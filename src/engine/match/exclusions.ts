import type { Line } from './line.ts';
import type { Pattern } from './pattern.ts';
import { patternTree } from './pattern-check.ts';
import { parseUncapturing } from './regex/parse.ts';
import { Regex } from './regex/regex.ts';

/** A filter's `exclude`: regexes that keep a line from counting. They must have passed `inspectExclusion`. */
export class Exclusions {
  private readonly regexes: readonly Regex[];

  constructor(sources: readonly string[], patterns: ReadonlyMap<string, Pattern>) {
    // Not `Pattern.tree`, which would let a `(?i)` here widen the values that the pattern accepts.
    const forms = new Map([...patterns].map(([name, { rule }]) => [name, { tree: patternTree.bind(null, rule) }]));
    this.regexes = sources.map((source) => new Regex(parseUncapturing(source, forms).tree));
  }

  /** The index of the first regex that matches the line, or -1. */
  find({ bytes, start, end }: Line): number {
    return this.regexes.findIndex((regex) => regex.search(bytes, start, end, false));
  }
}
