import { iso } from '../../clock.ts';
import { formatDuration } from '../../duration.ts';
import { type Batch, countOnly, type Dropped, type Notice, sizeOf } from './backlog.ts';
import { limits } from './limits.ts';
import { fill, inert, type Markup } from './markup.ts';

export interface Style {
  markup: Markup;
  /** The most that a message may have. */
  bytes: number;
}

/** A notice that has waited longer than this says when it happened. */
const LATE_MS = 2 * 60_000;
/** The most bytes of a summary's first line, and of its last. */
const FRAME_BYTES = 300;

/** The text of one message: a notice, or a summary that accounts for every notice of the batch. */
export function textOf(batch: Batch, { markup, bytes }: Style, now: number): string {
  const { notices, dropped } = batch;
  const [first] = notices;
  if (first && sizeOf(batch) === 1) {
    const when = now - first.time > LATE_MS ? ` (${minuteOf(first.time)})` : '';
    return cut(lineOf(first, markup), bytes - when.length) + when;
  }
  let room = bytes - 2 * FRAME_BYTES;
  const lines: string[] = [];
  for (const notice of notices.slice(0, limits.summaryLines)) {
    const line = lines.length === 0 ? cut(lineOf(notice, markup), room - 1) : lineOf(notice, markup);
    room -= Buffer.byteLength(line) + 1;
    if (room < 0) break;
    lines.push(line);
  }
  const rest = [...notices.slice(lines.length).map(countOnly), ...dropped];
  const heading = cut(headingOf(batch, markup), FRAME_BYTES - 1);
  return [heading, ...lines, ...(rest.length > 0 ? [cut(restOf(rest, markup), FRAME_BYTES)] : [])].join('\n');
}

function lineOf({ event, values, filter, origin, length, text }: Notice, markup: Markup): string {
  const duration = length === undefined ? undefined : formatDuration(Math.ceil(length / 1000) * 1000);
  if (text !== undefined) return fill(text, { filter, node: origin, duration: duration ?? '-', ...values }, markup);
  const code = (value: string): string => fill('<value>', { value }, markup);
  const { ip, ...others } = values;
  const named = Object.entries(others).map(([name, value]) => `${inert(name, markup)} ${code(value)}`);
  const details = named.length > 0 ? ` (${named.join(', ')})` : '';
  const what = ip === undefined ? named.join(', ') || 'a line' : code(ip) + details;
  const where = `${inert(filter, markup)} on ${inert(origin, markup)}`;
  if (event === 'trigger') return `${where} was triggered by ${what}`;
  if (event === 'unban') return `The ban of ${what} by ${where} has ended`;
  return `Banned ${what}${duration ? ` for ${duration}` : ''} by ${where}`;
}

function headingOf(batch: Batch, markup: Markup): string {
  const all = [...batch.notices, ...batch.dropped];
  const [{ event, node }] = all as [Notice | Dropped];
  const noun = all.every((each) => each.event === event) ? event : 'event';
  const size = sizeOf(batch);
  const since = minuteOf(Math.min(...all.map(({ time }) => time)));
  return `${size} ${noun}${size === 1 ? '' : 's'} on ${inert(node, markup)} since ${since}:`;
}

function restOf(rest: readonly Dropped[], markup: Markup): string {
  const byFilter = new Map<string, number>();
  for (const { filter, count } of rest) byFilter.set(filter, (byFilter.get(filter) ?? 0) + count);
  const most = [...byFilter].sort(([, a], [, b]) => b - a).slice(0, limits.summaryFilters);
  const counts = most.map(([filter, count]) => `${byFilter.size > 1 ? `${count} ` : ''}by ${inert(filter, markup)}`);
  const total = sizeOf({ notices: [], dropped: [...rest] });
  return `${total} not listed here, ${counts.join(', ')}. See reaction history.`;
}

function minuteOf(time: number): string {
  return `${iso(time).slice(0, 16).replace('T', ' ')} UTC`;
}

function cut(text: string, bytes: number): string {
  if (Buffer.byteLength(text) <= bytes) return text;
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(bytes - '...`'.length));
  const start = text.slice(0, read);
  return `${start}...${start.split('`').length % 2 === 0 ? '`' : ''}`;
}
