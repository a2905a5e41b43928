import type { Preset } from './preset.ts';

// log_selector may add milliseconds and the pid, and log_timezone the zone.
const time = String.raw`(?:\d{4}-\d\d-\d\d [\d:.]+ (?:[+-]\d{4} )?)?(?:\[\d+\] )?`;

// With helo_accept_junk_hosts a client writes any text both before and after its address. That address is always in
// brackets, so a line counts only if no other bracket could be it.
const text = String.raw`[^\[]*`;
const helo = String.raw`\((?:${text}|\[[\w.:]+\])\) `;
const client = String.raw`(?:[\w.-]+ )?(?:${helo})?\[<ip>\](?::\d+)?(?: I=\[[\da-f.:]+\]:\d+)?`;

const everyday = String.raw`(?:\S+ authenticator failed for |H=\S|(?:Start|End) queue run|exim [\d.]+ daemon started|\w{6}-\w{6,11}-\w{2,4} (?:<=|=>|Completed))`;

export const exim: Preset = {
  description: 'Exim, main log: failed SMTP logins and relay attempts',
  formats: [
    {
      readable: new RegExp(`^${time}${everyday}`),
      anyForm: / authenticator failed for | rejected RCPT |(?:Start|End) queue run: /,
      advice: 'give it Exim\'s main log as Exim writes it, or write a "regex" for this format',
    },
  ],
  messages: [
    {
      program: 'exim4?',
      regex: [
        String.raw`${time}[\w-]+ authenticator failed for (?:H=)?${client}${text}: 535 Incorrect authentication data(?: \(set_id=${text}\))?$`,
        `${time}H=${client} ${text}rejected RCPT ${text}: [Rr]elay not permitted$`,
      ],
    },
  ],
};
