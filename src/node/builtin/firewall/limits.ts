/**
 * How often the firewall is compared with what it should hold. It shares its beat with `protect_self`, and is under half
 * of the 10 s in which a wipe must be undone.
 */
export const CHECK_INTERVAL_MS = 4500;

/** How often entries that the kernel refused are tried again. */
export const RETRY_INTERVAL_MS = 60_000;

/** After this many repairs in a row, something else is taken to be fighting over the firewall. */
export const MAX_REPAIRS_IN_A_ROW = 3;

/** Entries in one kernel set. */
export const MAX_SET_ENTRIES = 4_194_304;

export const MAX_IPSET_NAME_LENGTH = 31;

/** Entries in one call of a tool. At worst this makes an argv of 1 MB, half of what Linux allows by default. */
export const MAX_CALL_ENTRIES = 10_000;

/** Entries in one argument, which Linux limits to 128 KiB. */
export const MAX_ARGUMENT_ENTRIES = 1500;

/** Entries in one netlink datagram. At worst this makes 160 kB, and a socket takes 208 KiB by default. */
export const MAX_DATAGRAM_ENTRIES = 1000;

/**
 * The sizes of transaction that are tried for a block list, since some kernels walk a whole interval set at each
 * commit. Only the machine's own root may enlarge a socket's buffer for the first, and the last fits by default.
 */
export const LIST_TRANSACTION_BYTES = [2_000_000, 400_000, 200_000] as const;

/** The kernel cuts a longer listing into datagrams of at most this size. */
export const NETLINK_REPLY_BYTES = 32 * 1024;

/** From this many entries on, filling the sets twice over netlink is quicker than having nft replace them. */
export const MIN_REFILL_ENTRIES = 5000;

/** The most that nft replaces in one call. Linux allows 2 MiB of arguments by default. More takes two fillings. */
export const MAX_REPLACE_BYTES = 1_900_000;
export const MAX_REPLACE_ENTRIES = 150_000;

/** Staged copies of our sets that daemons which died while restoring can leave. A further one replaces the last. */
export const MAX_STAGES = 4;

/** After this long, `status` warns that unbans are still waiting for the bans to be restored. */
export const SLOW_RESTORE_MS = 60_000;

/** A saved iptables or ipset file that is larger is not searched for our sets. */
export const MAX_SAVED_RULES_BYTES = 16 * 1024 * 1024;

/** Calls spent on telling the bad entries of one failed call from the good ones. */
export const MAX_SIFTING_CALLS = 256;

export const TOOL_TIMEOUT_MS = 30_000;
export const MAX_TOOL_OUTPUT_BYTES = 64 * 1024 * 1024;

/** How much of a tool's stderr goes into an error. */
export const MAX_ERROR_LINES = 3;
export const MAX_ERROR_LINE_LENGTH = 200;

/** An entry this close to its timeout may be gone by the time a check looks for it. */
export const SAMPLE_MARGIN_MS = 5000;

/** The kernel lets go of an ipset a moment after the last rule that names it is deleted. */
export const DESTROY_ATTEMPTS = 10;
export const DESTROY_PAUSE_MS = 100;
