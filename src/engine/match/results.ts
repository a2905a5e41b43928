/** What matching hands to the rest of the program. */

/** What a pattern makes of one value. */
export type Verdict =
  | {
      kind: 'accepted';
      /** Normalised and masked: what is counted, and what actions get. */
      value: string;
      /** Normalised but never masked: what peers get. */
      exact: string;
    }
  | {
      kind: 'ignored';
      exact: string;
      /** The rule that applied, for people: `ignorecidr 10.0.0.0/8`. */
      rule: string;
    }
  | { kind: 'invalid' };

/** One filter's match on one line. Lists are in pattern-name order, and are never changed afterwards. */
export interface Match {
  values: readonly string[];
  exact: readonly string[];
  /** Which of the filter's regexes matched; 0 for a struct filter. */
  regex: number;
  /** How many offences the line stands for: 1, or what a `(?P<repeated>\d+)` group or a logger's fold says. */
  count: number;
}

export type LineResult =
  | { kind: 'match'; match: Match }
  /** No regex matched but for an ignored value. This describes the first such regex. */
  | { kind: 'ignored'; exact: readonly string[]; rule: string }
  /** The line would have matched, or been ignored. `by` is an index into the filter's `exclude`. */
  | { kind: 'excluded'; by: number }
  | { kind: 'none' }
  /** A struct filter met a line that is not JSON, or is nested too deep. */
  | { kind: 'unreadable'; reason: string };
