import type { Preset } from './preset.ts';

const errorLogLine = /^\d{4}-\d\d-\d\d +[\d:]{7,8} \d+ \[Warning\] (?:Access denied for user|Aborted connection) /;
const advice =
  'set "plugin_load_add=server_audit", "server_audit_logging=ON", "server_audit_events=CONNECT", "server_audit_output_type=syslog" and "skip_name_resolve", and read syslog or the journal';

// Not the error log, nor the audit plugin's own file: MariaDB copies a user name's line breaks into both, so any client
// can write a whole line there that blames someone else.
export const mariadb: Preset = {
  description: 'MariaDB, its audit plugin through syslog (not the error log): failed logins',
  formats: [
    {
      readable: /^(?:[\w.-]* )?[\w.-]+,.*,(?:[\d.]+|[\da-f]*:[\da-f:]+|localhost),\d+,0,(?:FAILED_|DIS)?CONNECT,/,
      anyForm: /\[Warning\] (?:Access denied for user|Aborted connection) |,\d+,0,(?:FAILED_|DIS)?CONNECT,/,
      configurable: true,
      advice,
      forgeries: [{ shows: (_, line) => errorLogLine.test(line), skippedOnStderr: true, advice }],
    },
  ],
  messages: [
    {
      program: 'mysql-server_auditing',
      needsTag: true,
      stdoutOnly: true,
      // Commas in a name are not escaped, so a line counts only with the right number of fields. An unknown user gets
      // either code.
      regex: [String.raw`[^,]*,[^,]*,<ip>,\d+,0,FAILED_CONNECT,[^,]*,[^,]*,(?:1045|1698)$`],
    },
    // Nothing counts under the server's own tag. It is named so that the error log alone gives the format warning.
    { program: 'mariadbd?|mysqld', regex: [] },
  ],
};
