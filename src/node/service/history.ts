import { parseTarget } from '../../engine/match/network.ts';
import { overlapTest } from '../../engine/selection.ts';
import { iso } from '../clock.ts';
import { limits } from '../limits.ts';
import { cutText } from '../store/history-entry.ts';
import type { HistoryRow, ValueTest } from '../store/history-reader.ts';
import { describeGaps, type HistoryNeeds, nameOf, openHistory, within } from './history-reading.ts';
import type { HistoryAnswer, HistoryEvent, HistoryRequest } from './history-types.ts';
import { checkNotMistyped, type Why, withoutPatternName } from './why.ts';

/** What has happened to the fleet's bans and allow entries, newest first. */
export async function history(needs: HistoryNeeds, request: HistoryRequest): Promise<HistoryAnswer> {
  const answer = await read(needs, request);
  const { value } = request;
  if (value !== undefined && answer.events.length === 0)
    checkNotMistyped(needs.engine, withoutPatternName(needs.engine, value));
  return answer;
}

/** Adds a value's latest events to what `why` says of its present. */
export async function withPast(needs: HistoryNeeds, why: Why): Promise<Why> {
  const { events, next } = await read(needs, { value: why.value, limit: limits.history.inWhy });
  return { ...why, history: events, more_history: next !== undefined };
}

async function read(needs: HistoryNeeds, request: HistoryRequest): Promise<HistoryAnswer> {
  const { reader, now, since } = openHistory(needs, request.since);
  const limit = within(request.limit ?? 100, 1, limits.history.page);
  const [time, order] = request.cursor ?? [now, Infinity];
  const values = valueTest(needs, request.value);
  const moments = await reader.newest(since, { time: Math.min(time, now), order }, limit + 1, values);
  const last = moments.length > limit ? moments[limit - 1] : undefined;
  if (!values && !request.cursor) needs.history.expectExpiry(await reader.nextEnd(now));
  // A gap that lies before the last event of this page has taken nothing from it.
  const gaps = reader.gaps(last?.time ?? since).filter(({ start }) => start <= time);
  return {
    events: reader.rowsOf(moments.slice(0, limit)).map((it) => eventOf(needs, it.row, it.time, it.isEnd)),
    next: last && [last.time, last.order],
    gaps: describeGaps(needs, gaps, since),
  };
}

/** An address or a network selects all that holds it or lies inside it. Any other text must be a whole value. */
export function valueTest({ engine }: Pick<HistoryNeeds, 'engine'>, asked: string | undefined): ValueTest | undefined {
  if (asked === undefined) return undefined;
  const value = withoutPatternName(engine, asked);
  const [network, overlaps] = [parseTarget(value), overlapTest(value)];
  if (!network || !overlaps) {
    const text = cutText(value);
    const test: ValueTest['test'] = (whole, address) =>
      whole === text || (address !== null && ` ${whole} `.includes(` ${text} `));
    return { hint: text, test };
  }
  const ipv4Hint = network.length >= 8 ? `${network.base[0]}.` : '.';
  const hint = network.base.length === 4 ? ipv4Hint : ':';
  return { hint, test: (whole, address) => overlaps(address ?? whole) };
}

function eventOf(needs: HistoryNeeds, row: HistoryRow, time: number, isEnd: boolean): HistoryEvent {
  const { kind, value, filter, until } = row;
  const event = (name: HistoryEvent['event'], end: number | null, reason: string | null): HistoryEvent => ({
    time: iso(time),
    event: name,
    value,
    filter,
    origin: nameOf(needs, row.origin),
    until: end === null ? null : iso(end),
    reason,
  });
  if (!isEnd) {
    const begun = kind === 'harmless' ? event('ban', until, 'it blocks nothing') : event(kind, until, row.reason);
    return { ...begun, user: row.user ?? undefined };
  }
  if (row.lifted === null) return event('unban', null, null);
  const by = row.lifted_by === null ? undefined : nameOf(needs, row.lifted_by);
  return { ...event('lift', null, row.lift_reason), user: row.lift_user ?? undefined, lifted_by: by };
}
