/** A condition on a line's text that every match meets. The planner picks the cheapest way to check it. */
export type Need = Literal | { kind: 'all' | 'any'; needs: readonly Need[] };

/** Text that the line holds, in any ASCII case. */
export interface Literal {
  kind: 'literal';
  text: string;
  /** A further test of what follows the text, from `at` on. */
  confirm?: (bytes: Buffer, at: number) => boolean;
  /** For a JSON line: the part of `text` that lies inside a string, where a log may escape any character. */
  escapable?: string;
}

export const allOf = (needs: readonly Need[]): Need => ({ kind: 'all', needs });

export const anyOf = (needs: readonly Need[]): Need => ({ kind: 'any', needs });

/** Met by every line. */
export const NOTHING = allOf([]);

export const literal = (text: string): Need => (text === '' ? NOTHING : { kind: 'literal', text });

export function mapLiterals(need: Need, replace: (literal: Literal) => Need): Need {
  if (need.kind === 'literal') return replace(need);
  return { kind: need.kind, needs: need.needs.map((inner) => mapLiterals(inner, replace)) };
}

/** Something that the prefilter can wake for a line: one regex, or one struct filter. */
export interface Target {
  need: Need;
  json: boolean;
  /** Characters outside ASCII that can stand in for a letter of a literal. */
  standIns: readonly string[];
}
