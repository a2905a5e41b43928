import { isNginxError } from '../lines/nginx-errors.ts';

/** The formats of the commonest logs. A preset that is loaded on demand keeps its own beside its messages. */
import type { Forgery, Format } from './preset.ts';

export const request = /\b(?:GET|POST|HEAD)\b(?:"| +"?\/| +https?\b)| HTTP\/[12]|"HTTP\/\d/;
const throughSyslog = 'log through syslog or the journal with a standard template, or write a "regex" for this format';

const sshdMessage = String.raw`(?:(?:Failed|Accepted) \S+ for |Invalid user |(?:Connection closed by|Disconnected from|Received disconnect from) ).{0,200} port \d`;
const postfixMessage = String.raw`(?:(?:dis)?connect from|warning:|NOQUEUE: reject: RCPT from) [\w.-]+\[[\da-f.:]+\]`;
const dovecotMessage = '(?:imap|pop3|submission|managesieve)-login: ';

export const syslogFormat = (message: string, advice = throughSyslog): Format => ({
  readable: new RegExp(`^${message}`),
  anyForm: new RegExp(message),
  advice,
});

export const sshd = syslogFormat(sshdMessage);
export const postfix = syslogFormat(postfixMessage);
export const dovecot = syslogFormat(dovecotMessage, `leave log_timestamp at its default, ${throughSyslog}`);

// Only without a tag: syslog escapes the line breaks that would start a forged line.
export const nginxErrorLog: Forgery = {
  shows: (_, line) => isNginxError(line),
  skippedOnStderr: true,
  advice: 'keep nginx\'s error log out of this stream, as a glob such as "*access.log" does',
};

export const traefikCommonLog: Forgery = {
  shows: (message) => /" \d+ "[^"]*" "[^"]*" \d+ms$/.test(message),
  advice: 'give Traefik\'s access log the format "json", since its common format copies line breaks from a user name',
};

export const combined: Format = {
  readable: /^(?:\S+ )?[\da-f.:]{3,45} - .+? \[[^"\]]{1,64}\] "/,
  anyForm: request,
  configurable: true,
  advice: 'give it an access log in the "combined" format, or write a "regex" or a struct filter for this one',
  forgeries: [nginxErrorLog, traefikCommonLog],
};

export const caddy: Format = {
  readable: /^\{"level":"\w+","ts":[^,]+,"logger":"http\.log\.access[^"]*","msg":"[^"]*","request":\{"/,
  anyForm: /\bhttp\.log\.access\b/,
  configurable: true,
  advice: 'give it Caddy\'s access log with "format json" and the default keys, or write a struct filter for this one',
};

export const traefik: Format = {
  readable: /^\{"ClientAddr":"[^"]+:\d+",/,
  anyForm: /"DownstreamStatus":/,
  configurable: true,
  advice: "keep the default fields of Traefik's JSON access log, or write a struct filter for this one",
};

export const apache: Format = {
  readable: /^(?:\[\w*:\w+\] \[pid \d+(?::tid \d+)?\] (?:\[(?:client|remote) |AH\d|\()|\[[a-z]+\] \[client )/,
  anyForm: /\bAH\d{5}: /,
  configurable: true,
  advice: 'leave ErrorLogFormat at its default, or write a "regex" for this format',
};
