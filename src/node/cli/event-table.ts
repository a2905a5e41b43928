import type { HistoryEvent } from '../service/history-types.ts';
import { authorOf } from './describe-entry.ts';
import { printTable } from './output.ts';
import { roughly, shortTime } from './times.ts';

const colours = { ban: 'red', unban: undefined, lift: 'green', allow: 'green', would_ban: 'yellow' } as const;

/** Events of the history, as `history` and `why` print them. */
export function printEvents(events: readonly HistoryEvent[]): void {
  printTable(
    ['TIME', 'EVENT', 'VALUE', 'FILTER', 'ORIGIN', 'NOTE'],
    events.map((it) => [
      shortTime(it.time, 'seconds'),
      { text: it.event, colour: colours[it.event] },
      it.value,
      it.filter,
      it.origin,
      noteOf(it),
    ]),
  );
}

function noteOf({ event, time, until, reason, user, lifted_by: node }: HistoryEvent): string {
  const length = until ? roughly(Date.parse(until) - Date.parse(time)) : event === 'allow' && 'good';
  // A standalone node has no name, and there is no other that it could have been.
  const author = authorOf({ user, origin: node === 'self' ? undefined : node });
  const facts = [length && `for ${length}`, author && `by ${author}`].filter(Boolean).join(', ');
  return [facts, reason].filter(Boolean).join(': ');
}
