/** Banned addresses and networks on one listener. */
export const MAX_VALUES = 4_194_304;

/** A proxy keeps a connection for each request that it is checking. Further ones are closed. */
export const MAX_CONNECTIONS = 4096;

/** Twice what nginx takes from a client by default, so that no client can make its own check fail. */
export const MAX_HEADER_BYTES = 64 * 1024;

/** Only usage metrics have a body, and it is thrown away. */
export const MAX_BODY_BYTES = 1024 * 1024;

/** A request must have arrived whole after this long, which is looked at so often. */
export const REQUEST_TIMEOUT_MS = 10_000;
export const REQUEST_CHECK_MS = 5000;

/** Longer than nginx, Caddy and Traefik keep an idle connection, so that it is they who close it. */
export const KEEP_ALIVE_MS = 130_000;

/** So many requests wait for the bans to be restored, for so long. The others get 503. */
export const MAX_WAITING = 1024;
export const MAX_WAIT_MS = 5000;

/** Listings that are sent at one time, how long each may take, and the size of its pieces. */
export const MAX_LISTINGS = 64;
export const LISTING_TIMEOUT_MS = 300_000;
export const LISTING_PIECE_BYTES = 64 * 1024;

export const LISTEN_RETRY_MS = 5000;

/** Linux has no room for a longer path in a socket's address. */
export const MAX_SOCKET_PATH_BYTES = 107;

/** The size of the key file and of the page. */
export const MAX_FILE_BYTES = 1024 * 1024;

/** How long `status` warns of a check that came without a usable header. */
export const HEADER_WARNING_MS = 3_600_000;

/** Bouncers whose place in the stream is known, and for how long after they last asked. */
export const MAX_CURSORS = 1024;
export const CURSOR_LIFETIME_MS = 86_400_000;

/** Deletions are kept until every known bouncer has them, and at least this long, but no more than so many. */
export const RECENT_MS = 3_600_000;
export const MAX_DELETIONS = 500_000;
export const PRUNE_INTERVAL_MS = 600_000;

/** A bouncer that starts and is not known gets only the latest deletions, in case it is one that we have forgotten. */
export const MAX_STARTUP_DELETIONS = 1000;

/** If more values change between two polls, all are compared instead. */
export const MAX_CHANGES = 100_000;

/** A bouncer counts a duration from when it has applied it, so its entry may outlast our end by this much. */
export const BOUNCER_DELAY_MS = 5000;

/** The earlier ends that are remembered for one extended ban. Further ones are joined to the last. */
export const MAX_EARLIER_ENDS = 8;

/** What has no end is given one or two of these periods, and sent again in each. ipset takes no more than 24 days. */
export const RENEWAL_MS = 10 * 86_400_000;

/** A piece of a range with at most so many host bits is sent as single addresses, which every bouncer can match. */
export const MAX_SPELLED_OUT_BITS = 3;
