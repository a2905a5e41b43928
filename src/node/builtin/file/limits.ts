/** Files that one stream keeps open, and bookmarks that it keeps of files it has lost sight of. */
export const MAX_FILES = 1024;

/** Directories that one scan of a stream's globs may list. */
export const MAX_DIRECTORIES = 4096;

export const READ_BYTES = 256 * 1024;

/** A file is known by its first bytes and by the last ones read. */
export const HEAD_BYTES = 128;
export const TAIL_BYTES = 1024;

/** So many equal bytes show that a new file continues an old one. Fewer may be a new log that repeats a line. */
export const MIN_PROOF_BYTES = 256;

/** The largest gzipped log that is unpacked, in memory, to finish it. */
export const MAX_UNPACKED_BYTES = 64 * 1024 * 1024;

/** The safety poll, for changes that the kernel does not announce, as on NFS. It shares its beat with `protect_self`. */
export const POLL_INTERVAL_MS = 4500;

/** So many polls in a row may do without a scan, if every path is local and `still`, or only a file is `growing`. */
export const SKIPPED_POLLS = { still: 66, growing: 13 };

/** A busy path is looked at this often. It is busy once it has had so many more events than it would have had looks. */
export const BUSY_LOOK_MS = 500;
export const BUSY_EVENTS = 20;

/** So many bytes of a busy log may wait for the next poll, if none of their lines can match. */
export const GLANCE_BYTES = 16 * 1024;

/** The looks at a busy directory after which its watch is tried again. */
export const DIRECTORY_LOOKS = 60;

/** Matches may wait for the disk if their lines are dated this close to now. In a larger block that is not checked. */
export const REREADABLE_ERROR_MS = 5000;
export const REREADABLE_BYTES = 32 * 1024;

/** The least time between two scans, however busy a directory is. */
export const SCAN_GAP_MS = 25;

/** How long a file that no longer matches may stay silent before it is closed. A deleted one takes up disk space. */
export const ROTATED_LINGER_MS = 3_600_000;
export const DELETED_LINGER_MS = 60_000;

/** How long such a file must be silent before a last line without a newline counts as complete. */
export const LAST_LINE_WAIT_MS = 2000;

/** Files named in a stream's problem. */
export const MAX_REPORTED_PROBLEMS = 5;

/** How often the search for a rotated file starts over because names change under it. */
export const MAX_SEARCH_ATTEMPTS = 4;

/** A line is live if its file had been read to the end this recently. It must be well above the poll's interval. */
export const LIVE_MS = 15_000;

/** What is written to a new or truncated file within this time may be old content that is being copied in. */
export const COPY_IN_MS = 1000;

/** The backlog that is read at once from all of a stream's files together, and the least from each. */
export const ROUND_BYTES = 4 * 1024 * 1024;
export const MIN_ROUND_SHARE_BYTES = 4096;

/** The last lines of a file that are all remembered. Of earlier ones, one is for each doubling of the distance. */
export const RECENT_LINES = 32;
/** The lines that are remembered of each block in the middle of a long backlog. */
export const PASSING_LINES = 2;

/** Bytes at each end of a long line that go into its fingerprint. */
export const FINGERPRINT_BYTES = 256;

/** A rewrite counts as finished once the file has been still for this long, and is waited for no longer than that. */
export const REWRITE_PAUSE_MS = 100;
export const REWRITE_WAIT_MS = 10_000;

/** How long the warning stands that lines were lost. */
export const LOSS_WARNING_MS = 86_400_000;

/** A stream is probably on a log that nothing writes any more if none of its files has changed for so many days. */
export const STALE_DAYS = 30;

/** A program that still writes to its old log this long after the new one was made has not been told to reopen it. */
export const REOPEN_MS = 60_000;
