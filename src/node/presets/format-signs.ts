/** How to tell from any line, and not only an offence, whether a preset can read its program's log. */
import type { Sign } from '../lines/format-watch.ts';
import type { LineFrame } from '../lines/frame.ts';
import { isErrorLogLine } from '../lines/syslog-cuts.ts';
import { afterTime } from '../lines/syslog-header.ts';
import { presets } from './presets.ts';

interface Format {
  /** The start of an everyday message in the form that the preset reads. */
  readable: RegExp;
  /** Something that the program's lines hold in any format. */
  anyForm: RegExp;
  /** Whether the program has several formats, so that its tag alone does not make a line readable. */
  configurable?: true;
  advice: string;
}

/** Only the start of a line is searched, which bounds the cost of the regexes here. */
const SEARCHED_LENGTH = 1024;

const request = /\b(?:GET|POST|HEAD)\b(?:"| +"?\/| +https?\b)| HTTP\/[12]|"HTTP\/\d/;
const throughSyslog = 'log through syslog or the journal with a standard template, or write a "regex" for this format';

const sshdMessage = String.raw`(?:(?:Failed|Accepted) \S+ for |Invalid user |(?:Connection closed by|Disconnected from|Received disconnect from) ).{0,200} port \d`;
const postfixMessage = String.raw`(?:(?:dis)?connect from|warning:|NOQUEUE: reject: RCPT from) [\w.-]+\[[\da-f.:]+\]`;
const dovecotMessage = '(?:imap|pop3|submission|managesieve)-login: ';

const syslogFormat = (message: string, advice = throughSyslog): Format => ({
  readable: new RegExp(`^${message}`),
  anyForm: new RegExp(message),
  advice,
});

const sshd = syslogFormat(sshdMessage);
const dovecot = syslogFormat(dovecotMessage, `leave log_timestamp at its default, ${throughSyslog}`);

const combined: Format = {
  readable: /^(?:\S+ )?[\da-f.:]{3,45} - .+? \[[^"\]]{1,64}\] "/,
  anyForm: request,
  configurable: true,
  advice: 'give it an access log in the "combined" format, or write a "regex" or a struct filter for this one',
};

const caddy: Format = {
  readable: /^\{"level":"\w+","ts":[^,]+,"logger":"http\.log\.access[^"]*","msg":"[^"]*","request":\{"/,
  anyForm: /\bhttp\.log\.access\b/,
  configurable: true,
  advice: 'give it Caddy\'s access log with "format json" and the default keys, or write a struct filter for this one',
};

const traefik: Format = {
  readable: /^\{"ClientAddr":"[^"]+:\d+",/,
  anyForm: /"DownstreamStatus":/,
  configurable: true,
  advice: "keep the default fields of Traefik's JSON access log, or write a struct filter for this one",
};

const apache: Format = {
  readable: /^(?:\[\w*:\w+\] \[pid \d+(?::tid \d+)?\] (?:\[(?:client|remote) |AH\d|\()|\[[a-z]+\] \[client )/,
  anyForm: /\bAH\d{5}: /,
  configurable: true,
  advice: 'leave ErrorLogFormat at its default, or write a "regex" for this format',
};

const formats: Record<string, Format[]> = {
  sshd: [sshd],
  'sshd-key-only': [sshd],
  'nginx-auth': [combined],
  'apache-auth': [apache],
  'caddy-auth': [caddy],
  'http-probes': [caddy, traefik, combined],
  postfix: [syslogFormat(postfixMessage)],
  dovecot: [dovecot],
};

const allFormats = [...new Set(Object.values(formats).flat())];

/** Caddy's other lines quote requests too. */
const caddyEntry = /^\{"level":"\w+","ts":[\d.]+,(?!"logger":"http\.log\.access)/;

/** An unknown prefix has one of these in its first two words. A bare message that quotes a client has none. */
const prefixed = /^\S*(?: +\S*)?[\d[{<|=@]/;

const RETAG = 'its tag is not the program\'s name: for a container, set the log option "tag" to docker/{{.Name}}';

/** What a line says of the log that the named preset is given. */
export function signOf(preset: string, frame: LineFrame): Sign {
  const own = formats[preset] ?? [];
  const groups = presets[preset]?.messages ?? [];
  const { text, at, program } = frame;
  const isOwn = groups.some((group) => frame.isFrom(group.program));
  const isForeign = program !== undefined && !isOwn;
  if (isOwn && !own.some(({ configurable }) => configurable)) return 'readable';

  const ownTime = groups.some((group) => group.ownTime);
  const readsFrom = (start: number): boolean => startsAs(own, text, ownTime ? afterTime(text, start) : start);
  // What looks like another program's tag may be the first word of an untagged message.
  if (readsFrom(isForeign ? 0 : at)) return 'readable';
  if (isForeign) return readsFrom(at) ? { preset, advice: RETAG } : undefined;
  if (!isOwn && !prefixed.test(text.slice(0, SEARCHED_LENGTH))) return undefined;
  const format = unreadableFormat(own, frame);
  return format && { preset, advice: format.advice };
}

function startsAs(among: Format[], text: string, start: number): boolean {
  const message = text.slice(start);
  return among.some(({ readable }) => readable.test(message));
}

/** The format whose program wrote the line in another form, unless a stranger may have written what suggests so. */
function unreadableFormat(own: Format[], { text, at, stderr }: LineFrame): Format | undefined {
  const message = text.slice(at, at + SEARCHED_LENGTH);
  const format = own.find(({ anyForm }) => anyForm.test(message));
  if (!format || caddyEntry.test(message)) return undefined;
  if (startsAs(allFormats, text, at) || startsAs([apache, dovecot], text, afterTime(text, at))) return undefined;
  // An error log in place of the access log deserves the warning, but a container's standard error is no mistake.
  if (format === combined) return stderr ? undefined : format;
  const isQuoted = request.test(message.slice(0, message.search(format.anyForm)));
  return isQuoted || (format !== apache && isErrorLogLine(message)) ? undefined : format;
}
