import * as formats from './formats.ts';
import type { Preset } from './preset.ts';

// Instances and services add to the name: postfix-out/smtpd, postfix/submission/smtpd.
const program = String.raw`postfix[\w/-]*/(?:smtpd|postscreen)`;
const submission = String.raw`postfix[\w-]*/(?:submissions?|smtps)/smtpd`;

// Postfix checks the host name's syntax, and puts the address before anything that the client has sent.
const client = String.raw`[\w.-]+\[<ip>\](?::\d+)?`;

// The reasons are listed, so that an outage of the authentication server does not ban every user. The first is the
// last challenge in Base64, or nothing.
const clientsFault = [
  String.raw`[\w+/=]*`,
  String.raw`\(reason unavailable\)`,
  String.raw`[Aa]uthentication fail(?:ure|ed\.?)`,
  'Invalid .*',
  // The rest are Cyrus SASL's. It reports invalid Base64 as a missing step.
  'authorization failure',
  'bad protocol / cancel',
  'another step is needed in authentication',
].join('|');

// A client may name any mechanism, even one with spaces in quotes.
const unknownMechanism = '(?:Invalid authentication mechanism|no mechanism available)';

const rejected = String.raw`\w+: reject: RCPT from ${client}: [45]54 [45]\.7\.1 <.*>:`;

export const postfix: Preset = {
  description: 'Postfix: failed SASL logins, relay attempts, clients that do not speak SMTP',
  formats: [formats.postfix],
  messages: [
    {
      program,
      regex: [
        String.raw`warning: ${client}: SASL \S+ authentication failed: ?(?:${clientsFault})(?:, sasl_username=.*)?$`,
        `warning: ${client}: SASL .* authentication (?:failed: ${unknownMechanism}|aborted)`,
        `${rejected} Relay access denied;`,
      ],
    },
    // Only on the submission ports, so the program's name is needed: on port 25 this is a policy that real servers meet.
    {
      program: submission,
      needsTag: true,
      regex: [`${rejected} (?:Recipient address|Client host) rejected: Access denied;`],
    },
    {
      program,
      regex: [
        `warning: non-SMTP command from ${client}: `,
        `too many errors after UNKNOWN from ${client}`,
        String.raw`PREGREET \d+ after [\d.]+ from \[<ip>\]:\d+: (?:EHLO|HELO)`,
      ],
    },
  ],
};
