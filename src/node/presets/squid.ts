import type { Preset } from './preset.ts';

// The time, and how long the request took.
const start = String.raw`\d+\.\d{3} +\d+ `;

// A request with no credentials, which is how every client begins, has a dash in this place.
const user = '(?:[^ -]|-[^ ])';

export const squid: Preset = {
  description: 'Squid, access log: wrong passwords and unknown users',
  formats: [
    {
      readable: new RegExp(String.raw`^${start}[\da-f.:]+ [A-Z_]+/\d{3} `),
      // The end of a line in its formats "common" and "combined".
      anyForm: / (?:TCP|NONE)_[A-Z_]+:[A-Z_]+$/,
      configurable: true,
      isCertain: true,
      advice: 'give it an access log in the default format, "squid"',
    },
  ],
  messages: [
    {
      program: 'squid',
      regex: [String.raw`${start}<ip> TCP_DENIED\w*/407 \d+ [A-Z]+ \S+ ${user}`],
    },
  ],
};
