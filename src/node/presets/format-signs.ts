/** How to tell from any line, and not only an offence, whether a preset can read its program's log. */
import type { Sign } from '../lines/format-watch.ts';
import type { LineFrame } from '../lines/frame.ts';
import { isErrorLogLine } from '../lines/syslog-cuts.ts';
import { afterTime } from '../lines/syslog-header.ts';
import { apache, caddy, combined, dovecot, postfix, request, sshd, traefik } from './formats.ts';
import type { Format } from './preset.ts';
import { presets } from './presets.ts';

/** Only the start of a line is searched, which bounds the cost of the regexes here. */
const SEARCHED_LENGTH = 1024;

const allFormats = [sshd, combined, apache, caddy, traefik, postfix, dovecot];

/** Caddy's other lines quote requests too. */
const caddyEntry = /^\{"level":"\w+","ts":[\d.]+,(?!"logger":"http\.log\.access)/;

/**
 * An unknown prefix has one of these characters in its first two words, or is a time with a weekday. A bare message that
 * quotes a client is neither.
 */
const prefixed = /^\S*(?: +\S*)?[\d[{<|=@]|^[A-Z][a-z]{2} [A-Z][a-z]{2} [ \d]\d \d\d:/;

const RETAG = 'its tag is not the program\'s name: for a container, set the log option "tag" to docker/{{.Name}}';

/** What a line says of the log that the named preset is given. */
export function signOf(preset: string, frame: LineFrame): Sign {
  const own = presets[preset]?.formats ?? [];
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

/** The warning for a line which shows that a client can have any address banned through the preset's log. */
export function forgeryIn(preset: string, frame: LineFrame): Sign {
  const { text, at, stderr, program } = frame;
  const { formats = [], messages = [] } = presets[preset] ?? {};
  const isForeign = program !== undefined && !messages.some((group) => frame.isFrom(group.program));
  const message = isForeign ? '' : text.slice(at);
  const forgery = formats
    .flatMap(({ forgeries }) => forgeries ?? [])
    .find(({ shows, skippedOnStderr }) => !(stderr && skippedOnStderr) && shows(message, text));
  return forgery && { preset, advice: forgery.advice, forgeable: true };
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
  if (format.isCertain) return format;
  if (startsAs(allFormats, text, at) || startsAs([apache, dovecot], text, afterTime(text, at))) return undefined;
  // An error log in place of the access log deserves the warning, but a container's standard error is no mistake.
  if (format === combined) return stderr ? undefined : format;
  const isQuoted = request.test(message.slice(0, message.search(format.anyForm)));
  return isQuoted || (format !== apache && isErrorLogLine(message)) ? undefined : format;
}
