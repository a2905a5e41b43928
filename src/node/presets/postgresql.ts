import type { Preset } from './preset.ts';

// Through syslog, a long message comes in numbered parts, and any but the first may start with a client's text.
const start = String.raw`(?:\[\d+-1\] )?\d{4}-\d\d-\d\d [\d:.]+ [\w+-]+ \[\d+\] `;
const port = String.raw`(?:\(\d+\))?`;

const jsonStart = String.raw`\{"timestamp":"[^"]+",`;
const jsonNames = String.raw`(?:"(?:user|dbname)":"(?:[^"\\]|\\.)*",)*`;

const advice = `set "log_line_prefix" to '%m [%p] %h ' and no more, or read a jsonlog: with %u or %d a client can forge lines`;

/** A prefix with `%u@%d`, as Debian's has. */
const userAndDatabase = new RegExp(String.raw`^${start}(?:\S+ )?\S*@\S* [A-Z]+\d?:  `);

// PostgreSQL indents the further lines of a message, but copies %u, %d and %a into the prefix with their line breaks.
// So a prefix that has one is not read, even if it has the address too.
export const postgresql: Preset = {
  description: "PostgreSQL, with jsonlog or log_line_prefix = '%m [%p] %h ': wrong passwords",
  formats: [
    {
      readable: new RegExp(
        String.raw`^(?:${start}(?:[\da-f.:]*|\[local\])${port} [A-Z]+\d?:  |${jsonStart}.*"error_severity":)`,
      ),
      anyForm: /\b(?:LOG|FATAL|ERROR): {2}|,(?:LOG|FATAL|ERROR),\w{5},"/,
      configurable: true,
      advice,
      forgeries: [{ shows: (message) => userAndDatabase.test(message), advice }],
    },
  ],
  messages: [
    {
      program: String.raw`postgres(?:ql)?(?:-[\d.]+)?|postmaster`,
      regex: [
        `${start}<ip>${port} FATAL:  (?:28P01: )?password authentication failed for user "`,
        String.raw`${jsonStart}${jsonNames}"pid":\d+,"remote_host":"<ip>",.*"error_severity":"FATAL","state_code":"28P01",`,
      ],
    },
  ],
};
