/** What the cluster needs from the process around it, and what it gives back. Nodes are named by peer id. */

export type Trust = 'full' | 'own' | 'listen';

export interface PeerSettings {
  name: string;
  id: string;
  /** As the config has it: `host:port`, `[v6]:port` or a multiaddr. */
  address?: string;
  trust: Trust;
}

/** A node whose bans may count here: this one, a peer of the config, a member of the fleet, or a former member. */
export interface RosterEntry extends PeerSettings {
  admin?: boolean;
  /** The reusable token that admitted it. All the nodes of one group are one node for a quorum. */
  group?: string;
  /** It is no peer any more, and its bans run to their end: its lease lapsed, or it was removed with its bans kept. */
  former?: boolean;
}

/** This node's place in a fleet. `lapsed`: its lease ran out. `void`: its admission no longer counts. Both may join again. */
export type Standing = 'none' | 'member' | 'lapsed' | 'void' | 'removed';

export interface ClusterSettings {
  name: string;
  /** May include this node. */
  peers: PeerSettings[];
}

/** An event is data, never a command. Times are milliseconds since the epoch, on the origin's clock. */
export interface SharedBan {
  /** Unique per origin. An extension keeps the id, and has a later `time` and `end`. */
  id: string;
  /** `stream.filter` on the origin. */
  filter: string;
  /** By pattern name. Addresses are unmasked. */
  values: Readonly<Record<string, string>>;
  time: number;
  end: number;
  offence: number;
  /** Its filter shuts nobody out, as with port knocking. Version 0.1.0 neither sends nor reads this. */
  harmless?: true;
  /** Set on an administrator's manual ban or allow entry, as its id says. `values.ip` is its address or network. */
  manual?: { reason: string; user?: string };
}

/** A flush has cleared the offence number of these values. The set keeps it until `end`. */
export type SharedPardon = Pick<SharedBan, 'id' | 'filter' | 'values' | 'end'>;

export interface SharedMatch {
  filter: string;
  values: Readonly<Record<string, string>>;
  time: number;
}

export type ReleaseCause = { kind: 'lifted'; by: string } | { kind: 'untrusted' };

/** Told of each change to the derived ban set. A ban that simply reaches its end is not announced. */
export interface ClusterListener {
  /**
   * A live ban of a trusted origin is new or extended. This node's own bans come here only from the store or
   * from other nodes, never as the echo of `publish`. `extended`: the set had this ban before, with another end.
   */
  hold(origin: string, ban: SharedBan, via: 'gossip' | 'catch-up' | 'store', extended?: boolean): void;
  /** A ban is gone before its end. This node's own bans are included, and so are its own lifts. */
  release(origin: string, ban: SharedBan, cause: ReleaseCause): void;
  /** A ban has come together with its lift, so it is never held. */
  cameLifted?(origin: string, ban: SharedBan, by: string): void;
  /** An allow entry of this node, or of a peer with full trust. It comes again at each start. */
  allow?(origin: string, entry: SharedBan): void;
  /** An allow entry has been removed, or its origin is no longer trusted. */
  disallow?(origin: string, entry: SharedBan): void;
  /** A pardon by a trusted node, this one included. It comes again at each start. */
  pardon(origin: string, pardon: SharedPardon): void;
  /** Matches of another trusted node. Each is delivered at most once. */
  matches(origin: string, matches: readonly SharedMatch[]): void;
  /** All the IP addresses that the other listed peers have or connect from, whenever that list changes. */
  addresses(addresses: readonly string[]): void;
  /** The whole roster: at `load`, and whenever it or the standing changes, before the holds and releases that follow. */
  roster?(entries: readonly RosterEntry[], standing: Standing): void;
}

export interface Clock {
  /** Wall time, in milliseconds since the epoch. It may jump. */
  now(): number;
  /** Milliseconds since some fixed moment. It never jumps. */
  monotonic(): number;
  /** Calls back once, in a later turn of the event loop. Returns the function that cancels it. */
  after(delay: number, callback: () => void): () => void;
}

/** An ordered table of bytes, in the node's state file. */
export interface ClusterStorage {
  get(key: string): Uint8Array | undefined;
  /** Sorted. */
  keys(prefix: string): string[];
  /** Atomic, and on disk when it returns. `undefined` deletes a key. */
  write(changes: readonly (readonly [key: string, value: Uint8Array | undefined])[]): void;
}

export interface Log {
  debug(message: string): void;
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}

/** One row of `reaction peers -f json`. A field that is not known is null. */
export interface PeerStatus {
  name: string;
  id: string;
  address: string | null;
  self: boolean;
  admin: boolean;
  connected: boolean;
  in_sync: boolean;
  rtt_ms: number | null;
  /** RFC 3339. */
  last_seen: string | null;
  clock_skew_ms: number | null;
  version: string | null;
  bans: number;
  error: string | null;
}
