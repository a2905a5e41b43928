import type { PatternRule } from '../rules.ts';
import { patternTree } from './pattern-check.ts';
import { parseRegex } from './regex/parse.ts';
import { checkWithRe2 } from './regex/re2.ts';
import { RegexError, sequence, type Tree } from './regex/tree.ts';

export interface RegexReport {
  /** The patterns that the regex uses, sorted. */
  patterns: string[];
  errors: string[];
  warnings: string[];
}

/** A broken pattern is `checkPattern`'s to report, and must not be blamed on every regex that uses it. */
function treeOrEmpty(rule: PatternRule, flags: string): Tree {
  try {
    return patternTree(rule, flags);
  } catch (error) {
    if (error instanceof RegexError) return sequence([]);
    throw error;
  }
}

/** Checks a filter's regex. One that has no errors is fit for a `Matcher`. */
export function inspectRegex(source: string, patterns: readonly PatternRule[]): RegexReport {
  const known = new Map(patterns.map((rule) => [rule.name, { tree: (flags: string) => treeOrEmpty(rule, flags) }]));
  try {
    const parsed = parseRegex(source, known);
    checkWithRe2(source);
    return { patterns: parsed.patterns, errors: [], warnings: parsed.warnings };
  } catch (error) {
    if (!(error instanceof RegexError)) throw error;
    // A fair guess at the patterns spares the user follow-on errors about missing ones.
    const named = [...known.keys()].filter((name) => source.includes(`<${name}>`));
    return { patterns: named.sort(), errors: [error.message], warnings: [] };
  }
}
