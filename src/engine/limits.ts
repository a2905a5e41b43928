/** The engine's bounds. docs/limits.md lists them for users. */
export const limits = {
  /** Values with matches below `retry`, per filter. The oldest tenth is evicted past it. */
  trackedValues: 250_000,
  /** Offence numbers, and bans that are lifted here alone, per filter. */
  rememberedValues: 1_000_000,
  /** Live bans per filter. Past it new ones are refused, because a live one is never dropped. */
  bans: 1_000_000,
  /** In those tables, a value takes one more place for each so many characters. */
  charactersPerPlace: 128,
  /** A peer that holds one value more often than this keeps only its longest bans of it. */
  holdersPerOrigin: 16,
  /** Values whose `first` line waits for its `second`, per filter, and for how long. Past it all are forgotten. */
  unpairedValues: 20_000,
  pairTime: 600_000,
  /** After a line of backlog, how long old matches and offence numbers are kept for the lines that may follow. */
  backlogPause: 60_000,
  /** What a filter's bans share one copy of: the names of origins, each origin's names of filters, and lists of actions. */
  sharedOrigins: 4096,
  sharedFilters: 64,
  sharedLists: 64,
  /** The shortest prefixes that a manual ban or `widen` may block. */
  widestTarget: { ipv4: 8, ipv6: 16 },
  /** Characters in the reason of a manual ban, and in the name of the account that made it. */
  reasonLength: 200,
  userLength: 32,
  /** Lines kept as evidence for one ban. */
  evidenceLines: 5,
  /** Due entries handled in one turn of the event loop. */
  scheduleSlice: 1000,
  /** Timers cannot see the wall clock jump forward, so none runs longer than this before it looks again. */
  longestSleep: 60_000,
  /** A smaller step of the wall clock could be a pause between two readings, so it is not treated as a jump. */
  clockJump: 5000,
};
