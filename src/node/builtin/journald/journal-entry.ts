import { withoutColours } from '../../lines/colours.ts';
import { syslogLine } from '../../lines/syslog-line.ts';

/** One journal entry, as far as a stream needs it. */
export interface JournalEntry {
  cursor: string;
  /** In microseconds since the epoch. */
  time: number;
  /** The unit that logged it, or that systemd itself logged it about. */
  units: string[];
  identifier: string | undefined;
  host: string;
  program: string;
  pid: string | undefined;
  byRoot: boolean;
  message: string;
  /** Set if a container runtime passed it on. */
  container?: { id: string; name: string; stderr: boolean };
  /** Set if its writer's lines can be cut into several entries. */
  part?: Part;
  /** Set if it is journald's own notice that it has dropped entries of this unit. */
  suppressedUnit?: string;
}

export interface Part {
  /** The same for all the parts of one line. */
  writer: string;
  /** Who cut the line after this entry. Undefined if the line ends here. */
  cutBy: 'journald' | 'runtime' | undefined;
  /** It is known not to be the first part. */
  later: boolean;
}

export const SUPPRESSED_MESSAGE_ID = 'a596d6fe7bfa4994828e72309e95d61e';

export const FIELDS = [
  ...['MESSAGE', 'MESSAGE_ID', 'PRIORITY', 'SYSLOG_IDENTIFIER', 'SYSLOG_PID', 'UNIT'],
  ...['_COMM', '_HOSTNAME', '_LINE_BREAK', '_PID', '_STREAM_ID', '_SYSTEMD_UNIT', '_TRANSPORT', '_UID'],
  ...['CONTAINER_ID', 'CONTAINER_NAME', 'CONTAINER_PARTIAL_MESSAGE', 'CONTAINER_PARTIAL_ORDINAL'],
];

/** Reads one line of `journalctl --output=json`. Nothing if it is not an entry. */
export function parseEntry(json: string): JournalEntry | undefined {
  const fields = fieldsOf(json.trim());
  const cursor = fields.get('__CURSOR');
  const time = Number(fields.get('__REALTIME_TIMESTAMP'));
  if (typeof cursor !== 'string' || !Number.isSafeInteger(time)) return undefined;

  const identifier = textOf(fields.get('SYSLOG_IDENTIFIER'));
  const units = [
    textOf(fields.get('_SYSTEMD_UNIT')),
    fields.get('_PID') === '1' ? textOf(fields.get('UNIT')) : undefined,
  ];
  const entry: JournalEntry = {
    cursor,
    time,
    units: units.filter((unit) => unit !== undefined),
    identifier,
    host: textOf(fields.get('_HOSTNAME')) ?? 'localhost',
    program: identifier ?? textOf(fields.get('_COMM')) ?? 'unknown',
    pid: textOf(fields.get('_PID')) ?? textOf(fields.get('SYSLOG_PID')),
    byRoot: fields.get('_UID') === '0',
    message: textOf(fields.get('MESSAGE')) ?? '',
  };
  const id = textOf(fields.get('CONTAINER_ID'))?.slice(0, 12);
  const stream = fields.get('_STREAM_ID');
  if (id !== undefined) {
    const stderr = fields.get('PRIORITY') === '3';
    entry.container = { id, name: textOf(fields.get('CONTAINER_NAME')) ?? '', stderr };
    entry.part = {
      // Any user can send these fields, but not under another's user id.
      writer: `${fields.get('_UID')} ${id} ${stderr}`,
      cutBy: fields.get('CONTAINER_PARTIAL_MESSAGE') === 'true' ? 'runtime' : undefined,
      later: Number(fields.get('CONTAINER_PARTIAL_ORDINAL')) > 1,
    };
  } else if (typeof stream === 'string') {
    // journald also ends a line at a NUL byte, which may be a client's.
    const cut = fields.get('_LINE_BREAK') === 'line-max' || fields.get('_LINE_BREAK') === 'nul';
    entry.part = { writer: stream, cutBy: cut ? 'journald' : undefined, later: false };
  }
  if (fields.get('MESSAGE_ID') === SUPPRESSED_MESSAGE_ID && fields.get('_TRANSPORT') === 'driver') {
    entry.suppressedUnit = /[^ /]+$/.exec(entry.message)?.[0];
  }
  return entry;
}

/** An entry in syslog's short form, without colour codes, as journalctl prints it. It has no newline. */
export function lineOf({ time, host, program, pid, message }: JournalEntry): string {
  return syslogLine({ time: time / 1000, host, program, pid, message: withoutFinalBreaks(withoutColours(message)) });
}

/**
 * journalctl gives each entry's fields in a new random order, and V8 would make a new class of object for each. So the
 * object is read as a list of names and values. Only a name can end in this way, since a value's quotes are escaped.
 */
function fieldsOf(json: string): Map<string, unknown> {
  const fields = new Map<string, unknown>();
  if (!json.startsWith('{') || !json.endsWith('}')) return fields;
  try {
    const list = JSON.parse(`[${json.slice(1, -1).replace(/(\w") ?:/g, '$1,')}]`);
    for (let at = 0; at < list.length; at += 2) fields.set(list[at], list[at + 1]);
  } catch {
    // It is no entry.
  }
  return fields;
}

/** A field is text, or bytes if it is not printable UTF-8, or a list of either if the entry has it twice. */
function textOf(field: unknown): string | undefined {
  if (typeof field === 'string') return field;
  if (!Array.isArray(field)) return undefined;
  return typeof field[0] === 'number' ? Buffer.from(field).toString() : textOf(field[0]);
}

function withoutFinalBreaks(message: string): string {
  let end = message.length;
  while (message[end - 1] === '\n' || message[end - 1] === '\r') end--;
  return message.slice(0, end);
}
