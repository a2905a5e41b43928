/** What can be asked about the past, and the answers. Times are RFC 3339, and durations are in milliseconds. */

/** One row of `reaction history -f json`. */
export interface HistoryEvent {
  time: string;
  /** `unban`: the ban has expired. `lift`: it was ended before its time, or an allow entry was removed. */
  event: 'ban' | 'unban' | 'lift' | 'allow' | 'would_ban';
  /** Several values are joined by spaces. */
  value: string;
  /** The filter that made the ban, as its origin calls it. */
  filter: string;
  /** The node that made the ban or the entry, also in the event of its end. */
  origin: string;
  /** The end that was last set. Null for an end itself, for what lasts for good, and if the filter keeps no bans. */
  until: string | null;
  /** What the administrator has said. For a lift, why it was lifted, unless that was a plain flush. */
  reason: string | null;
  /** The account that ran the command, where that is known. */
  user?: string | null;
  /** The node that lifted it, where one did. */
  lifted_by?: string | null;
}

/** Something that the history lacks, in the time that was asked for. */
export interface HistoryGap {
  /** `flood`: events were only counted. `full`: the oldest were dropped. `down`: this node of a fleet was not running. */
  kind: 'flood' | 'full' | 'down';
  from: string;
  to: string;
  /** What is missing, in words that follow "From ... to ...,". */
  text: string;
}

export interface HistoryRequest {
  /** An address, a network, or any other value. */
  value?: string;
  /** How far back. */
  since?: number;
  limit?: number;
  /** The `next` of an earlier answer. */
  cursor?: [time: number, order: number];
}

export interface HistoryAnswer {
  /** Newest first. */
  events: HistoryEvent[];
  /** Set if there are older ones. */
  next?: [time: number, order: number];
  gaps: HistoryGap[];
}

export type TopRequest = Omit<HistoryRequest, 'cursor'>;

export interface TopRow {
  name: string;
  bans: number;
}

/** `reaction history --top -f json`, but for `gaps`. Each list has the most bans first. */
export interface TopAnswer {
  bans: number;
  addresses: TopRow[];
  /** Each /24 and /48, with how many different addresses were banned in it. */
  networks: (TopRow & { addresses: number })[];
  filters: TopRow[];
  origins: TopRow[];
  gaps: HistoryGap[];
}

export interface BanCountsRequest {
  since: number;
  /** The length of one step. Steps begin at its multiples since the epoch. */
  step: number;
}

export interface BanCounts {
  /** When the first step begins. The last one holds the present. */
  start: string;
  step: number;
  /** The bans that began in each step. */
  total: number[];
  /** The same for the few with the most bans, most first. A last one with the name null has all the others. */
  filters: { name: string | null; counts: number[] }[];
  origins: { name: string | null; counts: number[] }[];
}

export interface LiveBansRequest {
  /** Words that must all fit: an address, a network, the start of a value, or a part of a filter, origin or reason. */
  search?: string;
  offset?: number;
  limit?: number;
}

/** A ban that is in force on this node. */
export interface LiveBan {
  /** This node's filter, and its values by pattern. */
  filter: string;
  values: Readonly<Record<string, string>>;
  /** The one to ask `why` about: the address, if there is one. */
  value: string;
  since: string;
  until: string;
  origins: string[];
  /** The origins' own names for the filter, which differ from `filter` under `follow`. */
  origin_filters: string[];
  offence: number;
  /** Of a manual ban. */
  reason: string | null;
  user: string | null;
  /** It is only what a filter with `dry_run` would have banned. */
  dry_run: boolean;
}

export interface LiveBans {
  /** How many fit the search. */
  total: number;
  /** Newest first. */
  bans: LiveBan[];
}
