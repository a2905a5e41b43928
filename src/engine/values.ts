import { limits } from './limits.ts';
import type { Pattern } from './match/pattern.ts';
import type { NamedValues } from './ports.ts';

/** What a filter needs of a pattern, for values that come from anywhere but a log line. */
export type ValuePattern = Pick<Pattern, 'name' | 'type' | 'judge' | 'networkOf'>;

/** A filter's values, in pattern-name order: as the actions get them, and unmasked. */
export interface Values {
  values: readonly string[];
  exact: readonly string[];
}

export type Judgement =
  | ({ kind: 'accepted' } & Values)
  | { kind: 'ignored'; pattern: string; rule: string }
  | { kind: 'invalid'; pattern: string };

/** Identifies a tuple of values within its filter. A space could not separate them, since a value may hold one. */
export function keyOf(values: readonly string[]): string {
  return values.length === 1 ? (values[0] as string) : JSON.stringify(values);
}

/** Whether a stored key fits a filter, whose number of patterns may have changed since. */
export function isKey(key: string, patternCount: number): boolean {
  if (patternCount === 1) return true;
  try {
    const values: unknown = JSON.parse(key);
    return (
      Array.isArray(values) && values.length === patternCount && values.every((value) => typeof value === 'string')
    );
  } catch {
    return false;
  }
}

/** How many places a key takes in a bounded table. Strangers choose its length, so a long one counts as several. */
export function weightOf(key: string): number {
  return 1 + Math.floor(key.length / limits.charactersPerPlace);
}

export function valuesOf(key: string, patternCount: number): readonly string[] {
  return patternCount === 1 ? [key] : JSON.parse(key);
}

export function nameValues(names: readonly string[], values: readonly string[]): NamedValues {
  // A computed key is always an own property, even if the pattern is called `__proto__`.
  if (names.length === 1) return { [names[0] as string]: values[0] as string };
  return Object.fromEntries(names.map((name, index) => [name, values[index] as string]));
}

/** The values in the order of `names`, if all are there. */
export function listValues(names: readonly string[], named: NamedValues): string[] | undefined {
  return names.every((name) => Object.hasOwn(named, name)) ? names.map((name) => named[name] as string) : undefined;
}

/** The one door for values that come from anywhere but a log line: `trigger`, peers and stored state. */
export function judge(patterns: readonly ValuePattern[], texts: readonly string[]): Judgement {
  const values = texts.slice();
  const exact = texts.slice();
  for (let index = 0; index < patterns.length; index++) {
    const pattern = patterns[index] as ValuePattern;
    const verdict = pattern.judge(texts[index] as string);
    if (verdict.kind === 'invalid') return { kind: 'invalid', pattern: pattern.name };
    if (verdict.kind === 'ignored') return { kind: 'ignored', pattern: pattern.name, rule: verdict.rule };
    values[index] = verdict.value;
    exact[index] = verdict.exact;
  }
  return { kind: 'accepted', values, exact: sameValues(values, exact) ? values : exact };
}

export function sameValues(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((value, index) => value === b[index]);
}
