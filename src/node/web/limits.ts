export const limits = {
  /** A browser opens six to a host, so this is room for a few of them. */
  connections: 64,
  /** Of those, the ones that have not shown the secret. The oldest makes way, so that no local user can fill them all. */
  strangers: 24,
  /** For the whole of a request to arrive, in milliseconds. */
  requestTime: 10_000,
  bodyBytes: 16_384,
  /** Requests that wait for the daemon. Its socket serves 64 clients, and the other commands must still get through. */
  waiting: 16,
  /** The rows of a table that one request may ask for. */
  rows: 200,
  /** The characters of a search, or of a value that is looked up. */
  text: 4096,
} as const;
