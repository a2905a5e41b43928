/**
 * A busy log has many lines in each minute, and their stamps differ only in the seconds. Once one of them has been read
 * in full, the others are dated by comparing bytes. This knows only the commonest stamps, and only forms in which
 * nothing further on in the line can change what `findTime` makes of them.
 */
import type { LineBytes } from '../../engine/match/line.ts';

const DOT = 0x2e;
const COLON = 0x3a;
const ZERO = 0x30;
const IPV6_BYTES = bytesOf(/[\da-f:]/);
const USER_BYTES = bytesOf(/[\w.@-]/);

/** Each captures what stands before the seconds, the seconds, their fraction, and what must follow. */
const FORMS = [
  // Classic syslog.
  /^([A-Z][a-z]{2} [ \d]\d \d\d:\d\d:)([0-5]\d)()( )/,
  // RFC 3339.
  /^(\d{4}-\d\d-\d\dT\d\d:\d\d:)([0-5]\d)((?:\.\d{1,9})?)((?:Z|[+-]\d\d:\d\d) )/,
  // nginx's error log.
  /^(\d{4}\/\d\d\/\d\d \d\d:\d\d:)([0-5]\d)()( \[)/,
  // An access log's line from an address, with a plain user name or none.
  /^(?:\d+\.\d+\.\d+\.\d+|[\da-f]{0,4}:[\da-f:]+) - [\w.@-]+( \[\d\d\/[A-Z][a-z]{2}\/\d{4}:\d\d:\d\d:)([0-5]\d)()( [+-]\d{4}\] ")/,
];

export class KnownMinute {
  private constructor(
    private readonly minute: number,
    private readonly afterClient: boolean,
    private readonly before: string,
    private readonly hasFraction: boolean,
    private readonly after: string,
  ) {}

  /** The minute of a line whose time is known, if its stamp has one of the forms. */
  static of(line: string, time: number): KnownMinute | undefined {
    for (const form of FORMS) {
      const found = form.exec(line);
      if (!found) continue;
      const [, before = '', second = '', fraction = '', after = ''] = found;
      const minute = time - Number(second) * 1000 - Number(fraction.slice(1, 4).padEnd(3, '0'));
      return new KnownMinute(minute, before.startsWith(' '), before, fraction !== '', after);
    }
    return undefined;
  }

  /** Undefined unless the line has a stamp of the same form, in the same minute. */
  timeOf({ bytes, start, end }: LineBytes): number | undefined {
    const { before, after } = this;
    let at = this.afterClient ? userEnd(bytes, start, end) : start;
    if (at < 0 || !standsAt(before, bytes, at, end)) return undefined;
    at += before.length;
    const tens = digitAt(bytes, at++, end);
    const ones = digitAt(bytes, at++, end);
    if (tens < 0 || tens > 5 || ones < 0) return undefined;
    let milliseconds = tens * 10_000 + ones * 1000;
    if (this.hasFraction && bytes[at] === DOT) {
      const first = ++at;
      for (; digitAt(bytes, at, end) >= 0; at++) milliseconds += digitAt(bytes, at, end) * (PLACES[at - first] ?? 0);
      if (at === first || at - first > PLACES.length) return undefined;
    }
    return standsAt(after, bytes, at, end) ? this.minute + milliseconds : undefined;
  }
}

/** What each digit of a fraction is worth in whole milliseconds. */
const PLACES = [100, 10, 1, 0, 0, 0, 0, 0, 0];

/** The value of the digit at `at`, or -1. */
function digitAt(bytes: Uint8Array, at: number, end: number): number {
  const digit = at < end ? (bytes[at] as number) - ZERO : -1;
  return digit >= 0 && digit <= 9 ? digit : -1;
}

function standsAt(text: string, bytes: Uint8Array, at: number, end: number): boolean {
  if (at + text.length > end) return false;
  for (let index = 0; index < text.length; index++) if (bytes[at + index] !== text.charCodeAt(index)) return false;
  return true;
}

/** A table with 1 for each byte that is such a character. */
function bytesOf(character: RegExp): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => Number(character.test(String.fromCharCode(byte))));
}

function runEnd(allowed: Uint8Array, bytes: Uint8Array, from: number, end: number): number {
  let at = from;
  while (at < end && allowed[bytes[at] as number] === 1) at++;
  return at;
}

/** The end of `ADDRESS - USER`, or -1. */
function userEnd(bytes: Uint8Array, from: number, end: number): number {
  const client = Math.max(ipv4End(bytes, from, end), ipv6End(bytes, from, end));
  if (client < 0 || !standsAt(' - ', bytes, client, end)) return -1;
  const user = runEnd(USER_BYTES, bytes, client + 3, end);
  return user > client + 3 ? user : -1;
}

/** The end of hexadecimal digits and colons, if there is a colon among the first five and more after it, or -1. */
function ipv6End(bytes: Uint8Array, from: number, end: number): number {
  const last = runEnd(IPV6_BYTES, bytes, from, end);
  for (let at = from; at < last - 1 && at < from + 5; at++) if (bytes[at] === COLON) return last;
  return -1;
}

/** The end of four numbers of up to three digits with dots between them, or -1. */
function ipv4End(bytes: Uint8Array, from: number, end: number): number {
  for (let at = from, part = 0; ; part++) {
    const first = at;
    while (at - first < 3 && digitAt(bytes, at, end) >= 0) at++;
    if (at === first) return -1;
    if (part === 3) return at;
    if (bytes[at++] !== DOT) return -1;
  }
}
