/** The bounds of the import. */

/** How long `fail2ban-client -d` may take, and how much it may print. */
export const DUMP_TIME_MS = 60_000;
export const MAX_DUMP_BYTES = 64 * 1024 * 1024;

/** How deep includes and `%(name)s` are followed in the jail files, and lists in the dump. */
export const MAX_NESTING = 16;

/** How many regexes one `failregex` may become, when its alternatives have an address each. */
export const MAX_WAYS = 32;

/** How many files of a jail are sampled to try the translation on, and how much of the end of each. */
export const SAMPLED_FILES = 4;
export const SAMPLE_BYTES = 128 * 1024;

/** What a permanent ban becomes: a hundred years. */
export const PERMANENT_MS = 36_500 * 86_400_000;
