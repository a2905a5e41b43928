/**
 * The start of a line, up to the message: nothing, or the program, perhaps after a classic or RFC 3339 time and host.
 * No part of it takes free text, so a message that quotes another program's line cannot pose as it.
 */
export function lineStart(program: string): string {
  return String.raw`^(?:(?:(?:\w{3} [ \d]\d [\d:.]+|\d{4}-\S+) [\w.-]+ )?${program}(?:\[\d+\])?: )?`;
}

/** rsyslog folds identical lines into one: this, the message, then `]`. */
export const repeats = String.raw`(?:message repeated (?P<repeated>\d+) times: \[ )?`;
