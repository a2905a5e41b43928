import * as formats from './formats.ts';
import type { Preset } from './preset.ts';

// Alpine names its builds with PAM and with Kerberos apart.
const program = String.raw`sshd(?:-session|-auth)?(?:\.pam|\.krb5)?`;

// Not "invalid user NAME" or "illegal user NAME". Such a connection counts at its first line, marked `first`, which
// then stands for its first wrong password, marked `second`.
const account = String.raw`(?:\S+|[^i].*|\S+ [^u].*)`;

// What Linux-PAM, OpenPAM and Solaris call a refusal. The others are the server's own faults.
const refusal = [
  '[Aa]uthentication (?:failure|error|failed)',
  '[Pp]ermission denied',
  'User not known to the underlying authentication module',
  'Have exhausted maximum number of retries for service',
].join('|');

// Where the client's text comes before the address, the regex runs to the end of the line, which sshd writes.
export const sshd: Preset = {
  description: 'OpenSSH: wrong passwords, unknown and refused users, too many attempts, other protocols',
  formats: [formats.sshd],
  messages: [
    {
      program,
      regex: [
        String.raw`Failed password for ${account} from <ip> port \d+ ssh2$`,
        String.raw`Failed password for invalid user .* from <ip> port \d+ ssh2(?P<second>)$`,
        // A keyboard-interactive failure leaves either or both of these, by the log level and the attempt's number.
        `error: PAM: (?:${refusal}) for ${account} from <ip>(?P<first>)$`,
        String.raw`Failed (?:keyboard-interactive(?:/\w+)?|bsdauth) for .* from <ip> port \d+ ssh2(?P<second>)$`,
        String.raw`Invalid user .* from <ip>(?: port \d+)?(?P<first>)$`,
        String.raw`User .+ from <ip> not allowed because [\w' ]+(?P<first>)$`,
        String.raw`error: maximum authentication attempts exceeded for ${account} from <ip> port \d+ ssh2(?: \[preauth\])?$`,
        String.raw`banner exchange: Connection from <ip> port \d+: (?:invalid format|could not read protocol version)$`,
        String.raw`Bad protocol version identification '.*' from <ip>(?: port \d+)?$`,
        String.raw`Protocol major versions differ for <ip>(?: port \d+)?: `,
        // Not "host key type": ssh-keyscan asks for every type in turn.
        String.raw`(?:fatal: )?Unable to negotiate with <ip>(?: port \d+)?: no matching (?:key exchange method|cipher|MAC) found`,
      ],
    },
  ],
};

// A refused key leaves only the line that ends the connection. The same line follows a wrong password, which would
// then count twice, so this is a preset of its own.
export const sshdKeyOnly: Preset = {
  description: 'OpenSSH with passwords turned off: all of sshd, and real users who leave without an accepted key',
  formats: [formats.sshd],
  messages: [
    ...sshd.messages,
    {
      program,
      regex: [
        String.raw`(?:Connection closed by|Connection reset by|Disconnected from) authenticating user .+ <ip> port \d+ \[preauth\]$`,
        String.raw`Disconnecting authenticating user \S+ <ip> port \d+: Change of username or service not allowed`,
      ],
    },
  ],
};
