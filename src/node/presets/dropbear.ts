import type { Preset } from './preset.ts';

// What Dropbear puts before a message on standard error.
const start = String.raw`(?:\[\d+\] \w{3} \d\d [\d:]{8} )?`;

const everyday = String.raw`(?:Child connection from |Exit (?:before auth|\(\S+\)) from <|Bad (?:PAM )?password attempt for ')`;

// Dropbear logs the names of real accounts only, so these lines hold no text of a client's.
export const dropbear: Preset = {
  description: 'Dropbear: wrong passwords and unknown users',
  formats: [
    {
      readable: new RegExp(`^${start}${everyday}`),
      anyForm: new RegExp(everyday),
      advice: 'log through syslog or the journal with a standard template, or write a "regex" for this format',
    },
  ],
  messages: [
    {
      program: 'dropbear',
      regex: [
        String.raw`${start}(?:Bad|Too-long) (?:PAM )?password attempt for '[^']+' from <ip>:\d+$`,
        String.raw`${start}Login attempt for nonexistent user from <ip>:\d+(?P<first>)$`,
        // Some versions, such as 2022.83, leave the address out of the line above. This is then the only trace.
        String.raw`${start}Exit before auth from <<ip>:\d+>: Max auth tries reached - user 'is invalid'(?P<second>)$`,
      ],
    },
  ],
};
