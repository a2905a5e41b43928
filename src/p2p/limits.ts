const KIB = 1024;
const MIB = 1024 * KIB;
const SECOND = 1000;
const MINUTE = 60 * SECOND;

/** Bounds of the formats. Every release must enforce the same ones, or nodes would disagree on what is valid. */
export const FORMAT = {
  idBytes: 128,
  /** One encoded ban or match. */
  recordBytes: 8 * KIB,
  /** Bans and extensions written to one document. */
  documentPuts: 256,
  documentChanges: 64,
  /** All the origin's envelopes of one document. */
  documentBytes: 256 * KIB,
  /** All the lifts of one author in one document. */
  liftBytes: 256 * KIB,
  lifts: 256,
  envelopeBytes: 256 * KIB,
  frameBytes: 2 * MIB,
  batchMatches: 1024,
  probeLifts: 8192,
  listedPeers: 16_384,
  compareRanges: 64,
  fetchDocuments: 64,
  /** Envelopes of one document in one page. */
  pageEnvelopes: 1024,
  /** Membership records in one frame. */
  frameRecords: 256,
  /** The nodes that a survey may pass, and the links in one answer. */
  surveyHops: 32,
  reportedLinks: 128,
} as const;

/** What one listed key may make this node hold or do. */
export const QUOTA = {
  documents: 32_768,
  /** Bans and extensions in documents that have not expired. */
  puts: 1_000_000,
  bytes: 128 * MIB,
  /** Lifts have their own quota, so that a node that has used up `bytes` with bans can still lift. */
  liftBytes: 64 * MIB,
  /** Added to the size of each envelope, for the memory that it takes to keep track of it. */
  envelopeOverhead: KIB,
  /** In units of work: one for each envelope, and one more for each `WORK.unitBytes`. */
  gossip: { perSecond: 1000, burst: 10_000 },
  /** Messages on one link. */
  messages: { perSecond: 500, burst: 2000 },
  linksPerPeer: 4,
  /** After this many invalid envelopes under a good signature, the author is ignored for `muteMs`. */
  strikes: 8,
  muteMs: 10 * MINUTE,
} as const;

/** Bounds of membership records and tokens. Like the quota below, they must be the same in every release. */
export const RECORD_FORMAT = {
  smallBytes: 2 * KIB,
  /** A `remove` or a `revoke`, which list records and envelopes. */
  largeBytes: 1536 * KIB,
  /** Hashes in one `keep`. */
  kept: 32_768,
  /** Envelopes of a node that is removed with its bans kept. */
  marks: 16_384,
  tokenAdmins: 4,
  tokenLength: 4096,
} as const;

/** The membership records of one signer, by kind. A record counts once for each `smallBytes` that it has begun. */
export const RECORD_QUOTA = {
  admin: 1024,
  revoke: 16_384,
  invite: 4096,
  cancel: 4096,
  admit: 4096,
  lease: 8192,
  /** The first removal of each member is not counted. */
  remove: 4096,
  unknown: 1024,
} as const;

export const LEASES = {
  lengthMs: 24 * 60 * MINUTE,
  /** The last lease of a lapsed member is held while it has bans, and at least this long, since clocks differ. */
  lapsedKeptMs: 60 * MINUTE,
  /** An expired invite is held this long, so that a late joiner can be told what is wrong. */
  inviteKeptMs: 24 * 60 * MINUTE,
} as const;

export const MEMBERSHIP = {
  /** How long a single-use token lasts by default, and how many live members a reusable one may have. */
  tokenMs: 60 * MINUTE,
  tokenMembers: 1000,
  /** Links of strangers at one time, and as many of other guests. */
  guests: 64,
  guestMs: 10 * SECOND,
  /** Handshakes of all strangers together, and of each other guest's key, of which this many are remembered. */
  strangerVisits: { perSecond: 8, burst: 128 },
  knownVisits: { perSecond: 1, burst: 16 },
  guestKeys: 1024,
  /** A joiner that is told that the admin is busy waits this long, this many times. */
  busyMs: 2 * SECOND,
  busyTries: 8,
  /** A joiner asks this many members whether its admin was removed, and waits this long for them. */
  witnesses: 3,
  witnessMs: 2 * SECOND,
  welcomeBytes: 64 * MIB,
  /** A frame of several records is at most this large. */
  frameBytes: 256 * KIB,
  heldHashes: 65_536,
  /** The work that one link's records may cause, in signatures checked. */
  work: { perSecond: 64, burst: 8192 },
  /** How often expired records are dropped, and records compared with each neighbour. */
  reviewMs: 10 * MINUTE,
  awaitedLapsed: 8192,
  /** Each admin renews a lease this much later than the one before it. */
  renewalTurnMs: 10 * MINUTE,
  renewalRetryMs: 30 * SECOND,
  /** The wait between two visits that carry records, which doubles, and how many couriers are out at once. */
  firstErrandMs: 2 * SECOND,
  lastErrandMs: 5 * MINUTE,
  couriers: 2,
} as const;

export const WORK = {
  unitBytes: 4 * KIB,
  /** The event loop gets a turn after this many units, or this much time. */
  sliceUnits: 32,
  sliceMs: 8,
  /** What may wait for one neighbour. Gossip beyond it is dropped, and catch-up fetches it later. */
  laneUnits: 2048,
  /** Catch-up stores about this much in one transaction. */
  commitBytes: 64 * KIB,
  /** A byte of a lift is this many times the work of a byte of bans. */
  liftWeight: 8,
  announcementsPerSlice: 2000,
  /** Automerge documents kept loaded because more changes are expected. */
  loadedDocuments: 64,
} as const;

export const PUBLISHING = {
  /** After a send, events gather for this long. The window doubles while the burst lasts. */
  firstWindowMs: 10,
  lastWindowMs: 200,
  waitingBans: 1_000_000,
  openDocuments: 64,
  /** A document is sealed once its records reach this size, which keeps it well inside the format's bounds. */
  sealBytes: 96 * KIB,
  sealIdleMs: 10 * MINUTE,
  narrowestBucketMs: 4096,
  /** An extension waits this long. After `promptExtensions` in a row, the wait doubles each time. */
  extensionWaitMs: SECOND,
  promptExtensions: 8,
  longestExtensionWaitMs: 10 * MINUTE,
} as const;

/** How much of its own quota a node gives to manual bans and allow entries, so that its filters' bans always fit. */
export const ENTRIES = {
  quotaShare: 0.5,
  /** Documents of entries that last for good. They never expire, so a removed entry still counts. */
  lastingDocuments: 8192,
} as const;

export const MATCHES = {
  waiting: 4096,
  batchBytes: 64 * KIB,
  /** Received matches that wait for their batch to be stored as seen. */
  undelivered: 65_536,
  perSlice: 2048,
  /** A batch dated further than this from our clock is refused, so that it need not be remembered for ever. */
  horizonMs: 180 * MINUTE,
  runsPerAuthor: 16,
  /** How many later batches may overtake one before it is given up. */
  reordering: 128,
} as const;

export const LINKS = {
  /** The least time between two ticks. They come this often only while something is awaited. */
  tickMs: SECOND,
  /** How often a link is pinged while there is something to settle. Version 0.1.0 always pings this often. */
  pingMs: 5 * SECOND,
  /** How often it is pinged at rest. This must stay well under the two minutes after which libp2p closes a silent socket. */
  restingPingMs: MINUTE,
  /** The same, for a node that reaches some peers only through others, since a report ages at each hop. */
  relayedPingMs: 30 * SECOND,
  /** After this much silence the kernel probes the connection, ten times a second apart, without waking the process. */
  keepAliveMs: 5 * SECOND,
  /** How long links stay awake after a peer has gone out of reach, so that another route to it is found quickly. */
  reroutingMs: 20 * SECOND,
  /** Neighbours are told this long after the set has changed. */
  noticeMs: 300,
  /** The side that did not dial waits this much longer, since its pong usually makes its own ping needless. */
  secondNoticeMs: 150,
  /** A neighbour that was in sync is still reported so for this long after a change, which it has yet to confirm. */
  confirmingMs: SECOND,
  /** Silence is counted in ticks, not in time, so that a stall of this process does not look like a dead peer. */
  silentTicks: 8,
  /** How long a request may stay unanswered while other messages still arrive. */
  replyTicks: 120,
  dialTimeoutMs: 7 * SECOND,
  firstRedialMs: 250,
  lastRedialMs: 5 * SECOND,
  /** Redialling slows down in proportion when more peers than this are failing. */
  briskRedials: 32,
  /** Up to this many other peers with an address, all are dialled. */
  fullMesh: 16,
  /** Up to this many peers, every ping says who is reachable, and news of that is passed on at once. */
  promptReachability: 64,
  routeMs: 2 * MINUTE,
  /** A link does not rest while a route through it is older than this, or long routes would lapse. */
  staleRouteMs: 75 * SECOND,
  reachabilityPrompts: { perSecond: 0.2, burst: 30 },
  /** A link that has lasted this long starts the back-off afresh. */
  stableMs: 5 * SECOND,
  /** The longest wait between two dials of a member with a lease. */
  leasedRedialMs: 2 * MINUTE,
  resolveMs: 5 * MINUTE,
  addressesPerPeer: 16,
  connections: 4096,
  handshakes: 256,
  writeBufferBytes: 16 * MIB,
  /** How long a peer is given to read what was sent before a link closes. */
  stopMs: SECOND,
  gossipCheckMs: 10 * SECOND,
  heartbeatMs: 5 * SECOND,
  /** How long gossipsub remembers having seen a message. */
  seenMs: 30 * SECOND,
  /** A new neighbour is relayed all gossip for this long, by when a heartbeat has put it in a mesh. */
  newNeighbourMs: 15 * SECOND,
} as const;

export const DNS = {
  /** A look-up that takes longer than this is slow, and other names stop waiting for it. */
  slowMs: 500,
  /** How long a dial waits for a fresh answer: with an earlier one to fall back on, and without. */
  refreshWaitMs: SECOND,
  firstWaitMs: 4 * SECOND,
  /** Look-ups that run as child processes. Names that were slow last time may take half of them. */
  children: 32,
  childMs: 2 * MINUTE,
  names: 4096,
} as const;

export const CLOCKS = {
  /** Two clocks that are further apart than this disagree. */
  skewMs: 5 * MINUTE,
  /** A neighbour's clock is remembered for this long after its last ping, which covers a restart. */
  sampleMs: 2 * MINUTE,
  /** How long a tie must last to be a problem, while some peer that could break it has not been heard. */
  tieMs: 15 * SECOND,
  /** The wall clock was set if it moves by this much against the monotonic one between two looks. */
  stepMs: 5 * SECOND,
  /** How often a node looks for a step while its clock may be wrong, and so be set at any moment. */
  lookMs: SECOND,
  /** For this long after a step, the clock may be wrong. */
  doubtMs: 60 * MINUTE,
  /** After a step, how long catch-up may take before the bans are announced again regardless. */
  catchUpMs: 30 * SECOND,
} as const;

export const CATCH_UP = {
  /** A range with more documents than this is split rather than listed. */
  listedDocuments: 24,
  listedLifts: 4096,
  pageBytes: 128 * KIB,
  pageDocuments: 16,
  wantedDocuments: 32_768,
  /** Comparisons in one round. */
  comparisons: 1024,
  /** A document that was fetched and could not be used is not asked for again until this has passed. */
  retryMs: 4 * MINUTE,
  /** A document is kept this long after it expires, so that two nodes can compare as of the same moment. */
  graceMs: 10 * SECOND,
  /** Also how long an idle node may take to notice a step of its clock, which no timer can see. */
  sweepMs: 10 * SECOND,
} as const;

export const PROBES = {
  routes: 1024,
  receipts: 4096,
  firstRetryMs: 250,
  lastRetryMs: 2 * SECOND,
  duplicateKeyMs: 20 * SECOND,
} as const;

/** Asking other nodes for their links, which happens only while someone looks at the fleet. */
export const SURVEY = {
  asks: { perSecond: 16, burst: 64 },
  /** The least time between two questions to one node. */
  repeatMs: 3 * SECOND,
  waitMs: SECOND,
  /** The answers are forgotten once nobody has looked for this long. */
  keptMs: 2 * MINUTE,
  /** All that a node sends for others' surveys, in units of work. It is well inside the quota of one link. */
  serving: { perSecond: 100, burst: 500 },
} as const;

export const HEALTH = {
  /** How long a problem is shown after its last occurrence. */
  problemMs: 5 * MINUTE,
  duplicateKeyMs: MINUTE,
  /** How long a peer may be out of reach before that is a problem: with a failed dial, and without. */
  failingMs: 15 * SECOND,
  absentMs: MINUTE,
  problems: 256,
  logOnlyTopics: 16,
  recentEnvelopes: 4096,
} as const;
