import type { Preset } from './preset.ts';

const vsftpdStart = String.raw`(?:\w{3} \w{3} [ \d]\d [\d:]{8} \d{4} \[pid \d+\] )?`;

export const vsftpd: Preset = {
  description: 'vsftpd: failed logins',
  formats: [
    {
      readable: new RegExp(String.raw`^${vsftpdStart}(?:\[.*\] )?(?:CONNECT|(?:OK|FAIL) [A-Z]+|FTP \w+): Client "`),
      // With the end of a line of the transfer log, and PAM's lines in syslog, since neither log has the logins.
      anyForm: /(?:CONNECT|LOGIN): Client "| [ab] _ [iod] [agr] \S+ ftp [01] \S+ [ci]$|^pam_unix\(vsftpd:/,
      configurable: true,
      advice: 'set "xferlog_enable=YES" and "xferlog_std_format=NO", and give it the vsftpd_log_file',
    },
  ],
  // Other lines end in a quoted file name or command, so the address must be in the line's first quotes.
  messages: [{ program: 'vsftpd', regex: [String.raw`${vsftpdStart}\[[^"]*\] FAIL LOGIN: Client "<ip>"$`] }],
};

// The server's name, then the client's. ProFTPD keeps spaces and brackets out of a name that it got from the DNS.
const session = (address: string): string => String.raw`\S+ \([^ \[\]]+\[${address}\]\)(?::| -) `;
const anySession = session(String.raw`[\da-f.:]+`);

// Not the reasons that follow a right password or a fault of the server.
const refusals = [
  String.raw`USER .* \(Login failed\): (?:Incorrect password|No such user found|Limit access denies login)$`,
  String.raw`USER .*: no such user found from \S+ \[[\da-f.:]+\] to \S+$`,
  String.raw`SECURITY VIOLATION: Root login attempted\.?$`,
];

const systemLogLine = /^\d{4}-\d\d-\d\d [\d:]{8},\d+ \S+ proftpd\[\d+\]:? /;
const noSystemLog =
  'take "SystemLog" out of proftpd.conf and read syslog or the journal: a client can forge lines in that file';

// Not the SystemLog or standard error: ProFTPD copies a user name's line breaks there, so any client can forge a line.
export const proftpd: Preset = {
  description: 'ProFTPD, through syslog (not its SystemLog): failed logins',
  formats: [
    {
      readable: new RegExp(`^${anySession}`),
      // With a SystemLog, syslog gets only PAM's lines.
      anyForm: new RegExp(String.raw`${anySession}|^pam_unix\(proftpd:`),
      configurable: true,
      advice: noSystemLog,
      forgeries: [{ shows: (_, line) => systemLogLine.test(line), skippedOnStderr: true, advice: noSystemLog }],
    },
  ],
  messages: [
    {
      program: 'proftpd',
      needsTag: true,
      stdoutOnly: true,
      regex: refusals.map((refusal) => `${session('<ip>')}${refusal}`),
    },
  ],
};

const clientByName = /^\(\?@[\w.-]*[A-Za-z][\w.-]*\) \[INFO\] New connection from /;
const dontResolve =
  'turn on "DontResolve" (-H), or a client can have any address banned, and read the journal or the ftp facility of syslog';

// Without -H, Pure-FTPd logs whatever the client's reverse DNS says, unchecked, and that may be somebody else's address.
// No line tells the two apart, so the preset's name has to.
export const pureFtpdNoDns: Preset = {
  description: 'Pure-FTPd, only with DontResolve (-H): failed logins',
  formats: [
    {
      readable: /^\([^@]*@(?:[\d.]+|[\da-f]*:[\da-f.:]+)\) \[[A-Z]+\] /,
      anyForm: /\(\?@[\w.:-]+\) \[(?:INFO|WARNING)\] |^pam_unix\(pure-ftpd:/,
      configurable: true,
      advice: dontResolve,
      forgeries: [{ shows: (message) => clientByName.test(message), advice: dontResolve }],
    },
  ],
  messages: [{ program: 'pure-ftpd', regex: [String.raw`\(\?@<ip>\) \[WARNING\] Authentication failed for user \[`] }],
};
