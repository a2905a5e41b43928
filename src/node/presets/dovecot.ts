import * as formats from './formats.ts';
import type { Preset } from './preset.ts';

// Dovecot's own log files have a level after the service's name.
const start = '(?:imap|pop3|submission|managesieve)-login: [^<]*';

// The user name and the method are the client's text, so the address is the last `rip`, with no `>` left to close.
const client = String.raw`(?: \(\w+\))?: user=<.*, rip=<ip>, lip=[^<>]*(?:<[^<>]*>[^<>]*)?$`;

// Dovecot sums up a connection under its last failure, so a client could hide its guesses behind any of these.
// The reasons that are left out follow a right password or a fault of the server.
const failure = [
  '(?:auth|authorization) failed',
  'proxy dest (?:auth failed|authentication failure)',
  'auth aborted by client',
  'aborted authentication',
  "client didn't finish SASL auth",
  'sent invalid base64 in response',
  'tried to use (?:unsupported auth mechanism|disallowed (?:plain|clear)text auth)',
  '(?:user|anonymous logins) disabled',
].join('|');

// Before 2.4, most reasons come without the number of attempts.
const attempts = String.raw`(?:, (?P<repeated>\d+) attempts in \d+ secs|, waited \d+ secs)?`;

// Only a wrong password is answered late, so a guesser need not wait. Whoever waited for 30 seconds met an outage.
const impatient = String.raw`disconnected while authenticating, waited [12]?\d secs`;

export const dovecot: Preset = {
  description: 'Dovecot: failed IMAP, POP3, submission and ManageSieve logins',
  formats: [formats.dovecot],
  messages: [
    {
      program: 'dovecot',
      ownTime: true,
      regex: [
        String.raw`${start}\((?:${failure})${attempts}\)${client}`,
        String.raw`${start}\(${impatient}\)${client}`,
        String.raw`${start}Too many (?:invalid|bad) commands\.? \(no auth attempts in \d+ secs\)${client}`,
      ],
    },
  ],
};
