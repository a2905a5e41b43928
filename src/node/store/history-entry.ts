import { limits } from '../limits.ts';

/** The history as it is saved. These shapes are part of the state format. */

/** `harmless`: the ban of a filter that shuts nobody out. `lift`: the lift of something that was itself not listed. */
export type HistoryKind = 'ban' | 'harmless' | 'would_ban' | 'allow' | 'lift';

/** A node by its name. This one is the empty text, since it may get another name later. */
export type NodeName = string;

export interface Lift {
  time: number;
  /** Absent if nobody did it, as when the origin was removed. */
  by?: NodeName | undefined;
  user?: string | undefined;
  reason?: string | undefined;
}

/** The one reason for a lift that can be undone: the ban counts again if its origin does. */
export const UNTRUSTED = 'its origin no longer counts';

/** What is now known of one ban or allow entry. Its row is made or brought up to date, so a repeat does no harm. */
export interface HistoryEntry {
  /** Stands for the origin and its id. */
  key: string;
  kind: HistoryKind;
  origin: NodeName;
  filter: string;
  value: string;
  /** The address among several values, or the empty text if none is one. Absent if there is only one value. */
  address?: string | undefined;
  time: number;
  /** Null if it has no end. */
  until: number | null;
  reason?: string | undefined;
  user?: string | undefined;
  /** `new` has surely not been told before, so it counts even where it cannot be listed. `lift` tells of nothing else. */
  news?: 'new' | 'lift' | undefined;
  lift?: Lift | undefined;
}

/** A time in which this node was not running. */
export interface Downtime {
  from: number;
  to: number;
}

export type HistoryChange = HistoryEntry | Downtime;

/** Values are cut to this, since strangers choose them. */
export function cutText(text: string): string {
  return text.slice(0, limits.history.textLength);
}
