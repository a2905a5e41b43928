/** The bounds of lists. docs/limits.md lists them for users. */

const MiB = 1024 * 1024;
const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

export const limits = {
  /** Of one file or reply, as it comes and once it is unpacked. */
  bytes: 64 * MiB,
  /** A JSON document is parsed in one piece, and takes many times its size while it is. */
  jsonCharacters: 32 * MiB,
  jsonDepth: 32,
  /** Fields whose unreadable values are counted apart. */
  jsonFields: 1000,
  entries: 2_000_000,
  /** The shortest prefixes that an entry may have. */
  widest: { ipv4: 8, ipv6: 16 },
  /** A longer line is unreadable, unless it is the first, which may be the only one. */
  lineLength: 64 * 1024,
  /** Lines that are read in one turn of the event loop. */
  linesAtOnce: 10_000,
  /** A copy that loses over half of its entries, and at least so many, is refused. People edit small files by hand. */
  shrink: { url: 5, file: 1000 },
  /** For one URL, with all its redirects. `reaction lists --refresh` waits for it. */
  fetchTime: 100_000,
  redirects: 5,
  /** Up to this share of each wait is added at random, so that a fleet does not ask all at once. */
  jitter: 0.1,
  /** The waits after each failure in a row, where the next try may well work. The last one repeats. */
  retryDelays: [10_000, MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR],
  /** The wait after a server has refused us, or we its reply. Publishers shut out those who ask more often. */
  refusalDelay: HOUR,
  longestRetryAfter: 24 * HOUR,
  /** A copy that could not be renewed for this long, and for three times its `every`, makes the daemon unhealthy. */
  staleAfter: 7 * 24 * HOUR,
  /** Between two looks at a file. It is the beat of `protect_self`, so that the two share a wake-up. */
  fileCheck: 4500,
  /** A file is read once it has not changed for `pause`, or after so many `tries`. */
  fileSettling: { pause: 300, tries: 10 },
  /** `ignoreregex` is tried on each address of a block list's runs of up to so many. */
  regexRun: 16,
};
