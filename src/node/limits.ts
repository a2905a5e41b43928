/** The daemon's bounds. docs/limits.md lists them for users. */
export const limits = {
  /** Long enough to stand for "never", and short enough that every end is a date with a four-digit year. */
  longestDuration: 1_000_000 * 86_400_000,
  /** Past this many waiting actions, streams are no longer read. Nothing is dropped. */
  queuedActions: 100_000,
  /** Past this many of any kind, peers' bans are left in the ban set until the queue is empty. */
  queuedForPeers: 1_000_000,
  /** More new bans than this at once are a burst, and the next new ban goes ahead of them. */
  burst: 32,
  /** Calls to plugin actions in flight. They batch, so this is far above `concurrency`. */
  pluginCalls: 20_000,
  /** The tail of a command's stderr that is kept. */
  commandOutput: 2048,
  /** Actions that have all the command slots for this long while others wait make the daemon unhealthy. */
  stalledActions: 30_000,
  /** So does a line of waiting commands that has not been empty for this long. */
  actionBacklog: 300_000,
  /** The waits before a failed action is tried again. */
  retryDelays: [5000, 30_000, 120_000, 600_000],
  /** Values whose failed actions are remembered. More are only counted, and not tried again. */
  failedActions: 100_000,
  /** How long a failed action is told of when there is no ban whose end would settle it, as with an unban. */
  failureMemory: 7 * 86_400_000,
  /** After a signal, how long waiting actions still start. The rest run at the next start. */
  exitDrain: 2000,
  /** From TERM to KILL for a stream's command. */
  streamGrace: 15_000,
  /** How long matches and extensions may wait for the disk. Triggers wait only in a flood. */
  saveDelay: 200,
  /** After a save comes a rest of this many times its own length, up to `shortRest`. */
  restPerSaveTime: 20,
  shortRest: 40,
  /** From this many changed records on, so many milliseconds are added for each, up to the longest rest. */
  floodChanges: 500,
  restPerChange: 0.1,
  longestRest: 1000,
  /** The same as `saveDelay` for a stream's position, when its lines changed nothing else. */
  positionDelay: 5000,
  /** What takes the place of those two for lines that a restart would read again, and count at their own times. */
  rereadableSaveDelay: 60_000,
  rereadablePositionDelay: 300_000,
  /** Saves of up to so many `rows`, and `bytes` for the cluster, wait in `slots` of one page before they reach their tables. */
  recentSaves: { slots: 16, slotsEach: 3, rows: 48, bytes: 8192 },
  /** How long a start or reload waits for new streams to find the end of their logs. */
  positioning: 5000,
  /** Lines and lifts kept for `why`, in all. */
  notes: 200_000,
  /** How long a lift is remembered. */
  liftMemory: 30 * 86_400_000,
  /** Characters kept of a line. Longer values get no notes. */
  noteLength: 500,
  history: {
    age: 30 * 86_400_000,
    expiryInterval: 86_400_000,
    /** Bans and allow entries in all, and those of one filter, node and hour. More of the latter are only counted. */
    rows: 200_000,
    rowsInHour: 20_000,
    /** What such an hour keeps when the table is full, and how many hours are kept track of in memory. */
    keptInHour: 100,
    trackedHours: 256,
    /** Characters kept of a value, a name or a reason. */
    textLength: 200,
    /** How long, and how many, rows wait for a save when nothing else asks for one. */
    saveDelay: 60_000,
    unsavedRows: 5000,
    /** From this many on, extensions do not go with every save, and wait as long. */
    floodExtensions: 20,
    /** A node of a fleet that was down for less does not mention it. */
    shortestDowntime: 60_000,
    /** Rows read in one turn of the event loop. */
    slice: 2000,
    /** In one answer: events, gaps, steps of time, series of counts, and the events that `why` lists. */
    page: 5000,
    gaps: 50,
    steps: 1000,
    series: 8,
    inWhy: 20,
  },
  /** Live bans in one answer, and the words of a search that count. */
  liveBans: { page: 500, words: 8 },
  /** Bans or values that a search looks at in one turn of the event loop. */
  searchSlice: 5000,
  /** Log output waiting for a slow reader. Past it, lines are dropped and counted. */
  logBuffer: 4 * 1024 * 1024,
  logMessage: 4096,
  requestBytes: 8 * 1024 * 1024,
  /** For a client to send its request. */
  requestTime: 10_000,
  clients: 64,
  /** Between two looks at this machine's addresses, gateways and resolvers. */
  ownAddressCheck: 4500,
  /** How much of a table of routes is searched for the default ones. */
  routeBytes: 256 * 1024,
  /** The warning that a proxy hides the clients needs so many `matches` from one of so many `addresses`, among the last few. */
  hiddenClients: { matches: 10, addresses: 64, memory: 200 },
  /**
   * So many offences in a row through a proxy that names no client give a warning, which stays for `memory`. The latest
   * `bans` decide whether most look like a proxy's, and no more are looked at in a minute.
   */
  proxyWarnings: { unnamed: 3, memory: 7 * 86_400_000, bans: 10 },
  /** Between attempts to open the cluster's or the metrics port. */
  listenRetry: 5000,
  /** `cluster.token_file`: how often the need to join is checked, the waits between attempts, and the size of the file. */
  tokenFile: { check: 5000, firstRetry: 1000, longestRetry: 30_000, afterRefusal: 600_000, bytes: 16_384 },
  /** Nodes that have left the roster and whose quorum group is still remembered. */
  formerGroups: 4096,
  /** Manual bans and allow entries that `remove` lists. More are only counted. */
  listedEntries: 1000,
  /** How long the reading of the ban set waits for a restart to restore many bans. */
  restoreFirst: 3000,
  /** How long, after the start, bans made from backlog are kept from the fleet if no peer can be caught up with. */
  backlogWait: 30_000,
  /** How often it is asked meanwhile whether one has been. */
  backlogCheck: 250,
  /** A step of the clock this large may be a correction. It is compared with the peers' clocks soon, and until they agree. */
  clockCorrection: 60_000,
  skewSettling: 12_000,
  skewRecheck: 60_000,
  /** Values that `trigger` sends in one request. */
  triggerBatch: 1000,
  /** Addresses and networks that `ban` and `unban` read from a list, and send in one request. */
  listedTargets: 1_000_000,
  targetBatch: 100_000,
  /** Flushed addresses of which it is said that a wider ban still blocks them. */
  coveredTargets: 20,
  /** Values that `flush` lifts, or `ban` bans, in one turn of the event loop. */
  flushSlice: 1000,
  /** How long `flush` waits for peers to confirm a lift. */
  liftConfirmation: 3000,
  /** Allow entries that one node may have made, and the longest wait between two looks at whether one has expired. */
  allowEntries: 10_000,
  allowCheck: 60_000,
  /** Removals that a standalone node remembers, in case it returns to a fleet that still holds those entries. */
  removedAllowEntries: 1000,
  /** Peers' filter names for which unaccepted bans are counted one by one. */
  unacceptedNames: 100,
  /** Bans, and ignored values, that `replay` lists. More are only counted. */
  replayRows: 500_000,
  /** How much of a log `presets --suggest` reads, once it is unpacked. */
  suggestBytes: 64 * 1024 * 1024,
  /** Bytes of the original's `reaction.db`. */
  importBytes: 1024 * 1024 * 1024,
};
