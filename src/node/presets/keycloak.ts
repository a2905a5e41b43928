import type { Preset } from './preset.ts';

const entry = String.raw`\{"timestamp":(?:"[^"\\]*"|\d+),(?:"\w+":(?:"[^"\\]*"|\d+),)*"loggerName":"org\.keycloak\.events",`;

// A client chooses clientId. Keycloak escapes its quotes but not its backslashes, so no value here may hold either.
const fields = String.raw`(?:\w+=\\"[^"\\]*\\", )*`;

// The other errors follow a right password, an expired page or a client application's mistake.
const failure = String.raw`ipAddress=\\"<ip>\\", error=\\"(?:invalid_user_credentials|user_not_found)\\"`;

// Not the plain format: other messages copy a request's parameters into it with their line breaks.
export const keycloak: Preset = {
  description: 'Keycloak, JSON log: wrong passwords and one-time codes, and unknown users',
  formats: [
    {
      readable: /^\{"timestamp":[^,]+,"sequence":/,
      anyForm: /[["]org\.keycloak\./,
      configurable: true,
      advice: 'set log-console-output to "json" at once: a client can forge lines in the plain format',
    },
  ],
  isWeb: true,
  messages: [
    {
      program: String.raw`keycloak|kc\.sh`,
      regex: [String.raw`${entry}"level":"\w+","message":"type=\\"LOGIN_ERROR\\", ${fields}${failure}`],
    },
  ],
};
