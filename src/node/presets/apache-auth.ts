import * as formats from './formats.ts';
import type { Preset } from './preset.ts';

// 2.4 always appends the port, without brackets even for IPv6. 2.2 never does. Over HTTP/2 it calls the client
// "remote", as it does a proxy's backend, but the messages below are only ever about a client's request.
const client24 = String.raw`\[\w+:error\] \[pid \d+(?::tid \d+)?\] \[(?:client|remote) <ip>:\d+\]`;
const client22 = String.raw`\[error\] \[client <ip>\]`;

const codes = [
  // A wrong password and an unknown user: with Basic, and with a form.
  '0161[78]',
  '0180[78]',
  // With Digest: an unknown user, a refused one, and a wrong password in the forms of RFC 2069 and RFC 2617.
  '0179[0124]',
  // A Digest algorithm or quality of protection that was not offered. Not a wrong nonce or realm, which a browser sends
  // after a restart of the server, and not missing fields, since a nonce from before an upgrade is logged as that.
  '01789',
  '01793',
  '10560',
];

export const apacheAuth: Preset = {
  description: 'Apache httpd, error log: wrong passwords and unknown users, with Basic, Digest or a form',
  formats: [formats.apache],
  isWeb: true,
  messages: [
    {
      program: 'apache2|httpd',
      ownTime: true,
      regex: [
        // The code says it all, so a user name that is long enough to cut the line short hides nothing.
        `${client24} AH(?:${codes.join('|')}): `,
        `${client22} (?:Digest: )?user .*(?: not found: |: authentication failure for |: password mismatch: )`,
      ],
    },
  ],
};
