/** Times are in milliseconds. */
export const limits = {
  /** Between two looks at the daemon, while the tab is visible. */
  beat: 1500,
  /** With no answer for so long, what is shown is no longer called live. */
  silence: 6000,
  /** An answer that took some time is not asked for again within so many times that, so the daemon stays mostly idle. */
  restFactor: 10,
  /** However slow the last answer was, the next is asked for within this. */
  longestRest: 10_000,
  /** Between the last key and the search. */
  typingPause: 120,
  /** For which an outcome with no warning stays on the screen. */
  outcomeTime: 8000,
  pageRows: 12,
  topRows: 5,
  recentEvents: 10,
  /** The links of each state that are drawn, beside those of the chosen node. */
  drawnLinks: 1500,
} as const;
