import type { Preset } from './preset.ts';

// A client's text stays inside JSON strings, where quotes are escaped, so it cannot imitate a key.
const text = String.raw`(?:[^"\\]|\\.)*`;
const fields = String.raw`(?:"\w+":(?:"${text}"|\w+),)*`;

// The address in the message follows the user name, so it is taken from the field before both.
const entry = String.raw`\{"reqId":"${text}",${fields}"remoteAddr":"<ip>",${fields}`;

export const nextcloud: Preset = {
  description: 'Nextcloud, nextcloud.log: wrong passwords and second factors, also from WebDAV and sync clients',
  formats: [
    {
      readable: /^\{"reqId":"/,
      anyForm: /"remoteAddr":".*"app":/,
      configurable: true,
      advice: 'give it nextcloud.log, which Nextcloud writes while "log_type" is "file"',
    },
  ],
  isWeb: true,
  messages: [
    {
      program: '[Nn]extcloud',
      regex: [
        // A wrong password for an email address on the web form leaves two lines, of which the first quotes the name.
        String.raw`${entry}"method":"POST","url":"[^"?]*/login(?:\?${text})?",${fields}"message":"Login failed: '(?P<first>)`,
        `${entry}"message":"Login failed: '`,
        `${entry}"message":"Login failed: (?P<second>)`,
        `${entry}"message":"Two-factor challenge failed: `,
      ],
    },
  ],
};
