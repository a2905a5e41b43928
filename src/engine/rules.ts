import type { MatchRule } from './match/rule.ts';

/** What the engine is told to do: plain data, already validated, with every duration in milliseconds. */

export type { FieldRule, JsonValue, MatchRule } from './match/rule.ts';

export interface PatternRule {
  name: string;
  type: 'regex' | 'ip' | 'ipv4' | 'ipv6';
  /** Set exactly when `type` is `regex`. */
  regex?: string;
  ignore: string[];
  ignoreregex: string[];
  ignorecidr: string[];
  ipv4mask?: number;
  ipv6mask?: number;
}

/** Whose triggers run an action. */
export type Scope = 'all' | 'local' | 'remote';

export interface ActionRule {
  name: string;
  /** 0 for an immediate action. */
  after: number;
  onexit: boolean;
  oneshot: boolean;
  /** From `ipv4only` and `ipv6only`. */
  family?: 4 | 6;
  scope: Scope;
}

export interface EscalateRule {
  factor: number;
  max: number;
  forget: number;
}

/** A filter's `cluster` key. A standalone or `cluster: false` filter shares nothing and accepts nothing. */
export interface SharingRule {
  share: boolean;
  /** `stream.filter` names or globs (`*` and `?`). */
  accept: string[];
  /** Set only for a filter with no delayed action. */
  lifetime?: number;
  quorum: number;
  sharedCount: boolean;
  /** It takes only the bans of an address that no other filter accepts. */
  fallback?: true;
}

/** While `after` banned addresses lie in one network of these lengths, that network is blocked. */
export interface WidenRule {
  after: number;
  ipv4: number;
  ipv6: number;
}

export interface FilterRule {
  /** `stream.filter`. */
  name: string;
  match: MatchRule;
  /** The names of the patterns that it captures, sorted. Values are always listed in this order. */
  patterns: string[];
  /** 1 when unset, and `retryperiod` is then 0. */
  retry: number;
  retryperiod: number;
  duplicate: 'extend' | 'ignore' | 'rerun';
  escalate?: EscalateRule;
  /** The patterns whose values it does not ban, so that they may be addresses that are protected from bans. */
  unprotected?: string[];
  /** It shuts nobody out: it only notifies, or lets through. */
  harmless?: true;
  /** It keeps its bans only as a record: their actions never run. */
  dryRun?: true;
  /** It reads no lines, and holds the addresses and networks that `reaction ban` names, here or on a peer. */
  manual?: true;
  /** It reads no lines, and holds the networks that the `widen` of another filter blocks. */
  widens?: WidenRule & { filter: string };
  cluster: SharingRule;
  actions: ActionRule[];
}
