/** The bounds of webhooks. docs/notifications.md lists them for users. */

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;

export const limits = {
  /** Notices that wait for one endpoint. Further ones are only counted. */
  waiting: 1000,
  /** In characters. */
  value: 256,
  text: 1000,
  /** The notices that a summary spells out, and the filters by which it counts the rest. */
  summaryLines: 10,
  summaryFilters: 5,
  /** How long the first notice waits for others of the same burst. */
  gather: 250,
  /** The least time between two messages. Slack takes one a second. The gap doubles while notices keep coming. */
  firstGap: 1100,
  longestGap: MINUTE,
  /** ntfy.sh takes 250 messages a day. This gap, and the shorter ones that lead up to it, allow 216. */
  longestNtfyGap: 7 * MINUTE,
  requestTime: 15 * SECOND,
  replyBytes: 16 * 1024,
  /** The waits after each failure in a row, and after each refusal. The last one repeats. */
  retryDelays: [5 * SECOND, 15 * SECOND, MINUTE, 5 * MINUTE, 15 * MINUTE],
  refusalDelays: [MINUTE, 15 * MINUTE, HOUR],
  longestRetryAfter: 24 * HOUR,
  /** Failures are a warning at first, and a problem after this long. */
  failingFor: 15 * MINUTE,
  /** How long a stop or a reload gives the last message. */
  closingTime: 3 * SECOND,
};
