import { ask } from '../../control/client.ts';
import { parseDuration } from '../../duration.ts';
import { limits } from '../../limits.ts';
import type { HistoryEvent, HistoryGap, HistoryRequest, TopAnswer } from '../../service/history-types.ts';
import { printEvents } from '../event-table.ts';
import { type DaemonOptions, socketOf } from '../options.ts';
import { print, printData, printTable, remark } from '../output.ts';
import { shortTime } from '../times.ts';

interface Options extends DaemonOptions {
  since?: string;
  top?: boolean;
  count?: string;
}

/** A table that nothing narrows has about a screen of events, and so many gaps are told of. */
const [screenful, toldGaps] = [50, 5];

export async function history(value: string | undefined, options: Options): Promise<void> {
  if (value === '') throw new Error('the value is empty: leave it out to see everything');
  if (options.count !== undefined && !/^[1-9]\d*$/.test(options.count))
    throw new Error(`--count must be a whole number above 0, not ${JSON.stringify(options.count)}`);
  const since = options.since === undefined ? undefined : parseDuration(options.since);
  const limit = options.count === undefined ? undefined : Number(options.count);
  const socket = await socketOf(options);
  if (since !== undefined && since > limits.history.age)
    remark('INFO', 'the history goes back no further than 30 days');
  if (!options.top) return list(socket, { value, since, limit }, options);
  const { gaps, ...top } = await ask(socket, { command: 'history-top', value, since, limit });
  if (options.format === 'table') printTop(top, options);
  else await printData(top, options.format);
  tellGaps(gaps);
}

async function list(socket: string, request: HistoryRequest, options: Options): Promise<void> {
  const isPlain = options.format === 'table' && (request.value ?? request.since) === undefined;
  const wanted = request.limit ?? (isPlain ? screenful : Infinity);
  const events: HistoryEvent[] = [];
  const gaps = new Map<string, HistoryGap>();
  let cursor: HistoryRequest['cursor'];
  do {
    const limit = Math.min(wanted - events.length, limits.history.page);
    const answer = await ask(socket, { command: 'history', ...request, limit, cursor });
    events.push(...answer.events);
    for (const gap of answer.gaps) gaps.set(`${gap.to} ${gap.text}`, gap);
    cursor = answer.next;
  } while (cursor && events.length < wanted);

  if (options.format !== 'table') await printData(events, options.format);
  else if (events.length > 0) printEvents(events);
  else print(`Nothing has happened${request.value === undefined ? '' : ` to ${request.value}`} ${period(options)}.`);
  if (cursor && request.limit === undefined) remark('INFO', 'there are older events: add --since 30d to see them all');
  tellGaps([...gaps.values()]);
}

function printTop({ bans, addresses, networks, filters, origins }: Omit<TopAnswer, 'gaps'>, options: Options): void {
  print(`${bans === 0 ? 'No' : bans} ${bans === 1 ? 'ban' : 'bans'} ${period(options)}.`);
  const tables = [
    { header: ['BANS', 'ADDRESS'], rows: addresses.map((row) => [row.bans, row.name]) },
    { header: ['BANS', 'NETWORK', 'ADDRESSES'], rows: networks.map((row) => [row.bans, row.name, row.addresses]) },
    { header: ['BANS', 'FILTER'], rows: filters.map((row) => [row.bans, row.name]) },
    { header: ['BANS', 'ORIGIN'], rows: origins.map((row) => [row.bans, row.name]) },
  ];
  for (const { header, rows } of tables.filter((table) => table.rows.length > 0)) {
    print('');
    printTable(header, rows);
  }
}

function period({ since }: Options): string {
  return `in the last ${since !== undefined && parseDuration(since) < limits.history.age ? since : '30 days'}`;
}

function tellGaps(gaps: readonly HistoryGap[]): void {
  // What was dropped matters more than a time in which this node was down.
  const sorted = gaps.toSorted((a, b) => Number(a.kind === 'down') - Number(b.kind === 'down'));
  for (const { kind, from, to, text } of sorted.slice(0, toldGaps)) {
    const [start, end] = [shortTime(from), shortTime(to)];
    remark(kind === 'down' ? 'INFO' : 'WARN', `${start === end ? `at ${end}` : `from ${start} to ${end}`}, ${text}`);
  }
  if (gaps.length > toldGaps)
    remark('INFO', `the history has ${gaps.length - toldGaps} more gaps: narrow it with --since`);
}
