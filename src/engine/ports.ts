import type { ActionRule, FilterRule } from './rules.ts';

export interface Clock {
  /** Wall time, in milliseconds since the epoch. It may jump. */
  now(): number;
  /** Milliseconds since some fixed moment. It never jumps. */
  monotonic(): number;
  /** Calls back once, in a later turn of the event loop. Returns the function that cancels it. */
  after(delay: number, callback: () => void): () => void;
}

export type NamedValues = Readonly<Record<string, string>>;

/** A match as the fleet sees it: data, never a command. Addresses are unmasked. */
export interface MatchEvent {
  filter: string;
  values: NamedValues;
  time: number;
}

/** What the administrator who made a manual ban has said about it. A peer's is unchecked text. */
export interface ManualNote {
  /** Empty if none was given. */
  reason: string;
  /** The account that ran the command. */
  user?: string;
}

export interface BanEvent extends MatchEvent {
  id: string;
  end: number;
  offence: number;
  /** Its filter shuts nobody out, as with port knocking, so `follow` must not take it for a ban. */
  harmless?: true;
  /** Set exactly for a ban by `reaction ban`, whose `ip` may be a network. No filter's name decides that. */
  manual?: ManualNote;
}

/** Clears an offence number on other nodes. It matters until `end`, when they would forget the number anyway. */
export interface PardonEvent {
  filter: string;
  values: NamedValues;
  end: number;
}

/**
 * Why actions run. `overdue`: they fell due while the daemon was down. `lift`: the ban ends before its time.
 * `restore`: they have run before, and run again to bring a ban back after a restart or a reload.
 */
export type Cause = 'trigger' | 'peer' | 'due' | 'overdue' | 'lift' | 'restore' | 'exit';

/** Actions of one ban that fall due together. They start once the earlier steps for that filter and key have ended. */
export interface Step {
  filter: FilterRule;
  key: string;
  values: readonly string[];
  /** Tells apart the further sequences that `duplicate: rerun` runs for one key. Otherwise 0. */
  sequence: number;
  /** When the ban began. */
  time: number;
  actions: readonly ActionRule[];
  cause: Cause;
  /** False when the filter keeps no ban, so that a restart would not run these actions again. */
  remembered: boolean;
}

/** A ban comes into force on this node, gets a later end, or stops being in force. */
export interface BanChange {
  kind: 'start' | 'extend' | 'end';
  /** The same in all the changes of one ban. */
  serial: number;
  filter: string;
  /** Masked, as the actions get them. */
  values: readonly string[];
  time: number;
  /** Null for a filter that keeps no bans, whose start is all there is. */
  until: number | null;
  /** 0 at the end. */
  offence: number;
  cause: Cause;
}

/**
 * What has become of one holder, for the record. It is told of all that this node does itself, and not of what
 * `hold` and `release` bring from the fleet. `extended`: a further trigger has moved its time and its end.
 * `retimed`: anything else has moved its end. `untrusted`: its origin no longer counts.
 */
export interface HolderChange {
  kind: 'new' | 'extended' | 'retimed' | 'lifted' | 'untrusted';
  rule: FilterRule;
  /** Masked, as the actions get them. */
  values: readonly string[];
  /** `origin` is null for this node, and `end` for a filter that keeps no bans. It may change later. */
  holder: Pick<BanEvent, 'id' | 'filter' | 'time'> & {
    origin: string | null;
    end: number | null;
    manual?: ManualNote | undefined;
  };
  /** Why it was lifted, unless that was a flush. */
  reason?: string | undefined;
}

/** Everything that the engine asks of the world. None of these may call back into the engine. */
export interface EngineOutput {
  /** The step must not start before the engine's changes so far are on disk. */
  run(step: Step): void;
  /** There is one more change for `takeChanges`. */
  changed(): void;
  /** A local ban of a shared filter is new or extended. `fromBacklog`: lines from before the start have made it. */
  publish(ban: BanEvent, fromBacklog: boolean): void;
  /** A published ban of this node must end on all nodes, because the config has changed. */
  lift(id: string): void;
  shareMatch(match: MatchEvent): void;
  banChanged?(change: BanChange): void;
  /** Takes the place of `banChanged` for a filter with `dry_run`. */
  wouldBan?(change: BanChange): void;
  holderChanged?(change: HolderChange): void;
  /** The wall clock has been set forward by so many milliseconds, or back. */
  clockSet?(by: number): void;
}
