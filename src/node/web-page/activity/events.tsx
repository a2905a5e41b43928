import type { JSX } from 'preact';
import type { HistoryEvent } from '../../service/history-types.ts';
import { useAnswer } from '../data/answer.ts';
import { limits } from '../data/limits.ts';
import { Answered, Card, Empty } from '../parts/card.tsx';
import { useCommands } from '../parts/commands.ts';
import { Icon, type IconName } from '../parts/icon.tsx';
import { Code, Text, useNodeName, When } from '../parts/text.tsx';
import { looksLikeAddress, span } from '../parts/words.ts';

const kinds: Record<HistoryEvent['event'], [verb: string, icon: IconName]> = {
  ban: ['Banned', 'ban'],
  unban: ['Expired', 'clock'],
  lift: ['Lifted', 'unban'],
  allow: ['Allowed', 'allow'],
  would_ban: ['Would ban', 'info'],
};

export function RecentEvents(): JSX.Element {
  const asked = useAnswer('history', { limit: limits.recentEvents });
  return (
    <Card title="Recent events" class="recent">
      <Answered asked={asked}>
        {({ events }) =>
          events.length > 0 ? (
            <Events events={events} opens />
          ) : (
            <Empty icon="clock" title="Nothing has happened yet">
              Bans, their ends and allow entries are kept for 30 days.
            </Empty>
          )
        }
      </Answered>
    </Card>
  );
}

/** With `opens`, each value leads to its `why`. */
export function Events({ events, opens }: { events: readonly HistoryEvent[]; opens?: boolean }): JSX.Element {
  const { explain } = useCommands();
  const nameOf = useNodeName();
  const seen = new Map<string, number>();
  return (
    <ol class="events">
      {events.map((event) => {
        const { time, value } = event;
        const [verb, icon] = kinds[event.event];
        // A row keeps its element, and so the focus, while new ones come in above it.
        const key = JSON.stringify(event);
        seen.set(key, (seen.get(key) ?? 0) + 1);
        const open = (): void => explain({ value: value.split(' ').find(looksLikeAddress) ?? value });
        return (
          <li key={`${key}${seen.get(key)}`} class={`event-${event.event}`}>
            <Icon name={icon} />
            <div class="what">
              {verb}{' '}
              {opens ? (
                <button type="button" class="link" onClick={open}>
                  <Code>{value}</Code>
                </button>
              ) : (
                <Code>{value}</Code>
              )}
            </div>
            <When time={time} />
            <p class="muted details">
              {detailsOf(event, nameOf).map((detail, index) => (
                <Text key={index}>{detail}</Text>
              ))}
            </p>
          </li>
        );
      })}
    </ol>
  );
}

function detailsOf(event: HistoryEvent, nameOf: (origin: string) => string): string[] {
  const { time, until, filter, origin, user, reason } = event;
  const who = event.event === 'lift' ? '' : `${user ? `${user} on ` : ''}${nameOf(origin)}`;
  const length = until ? `for ${span(Date.parse(until) - Date.parse(time))}` : '';
  return [event.event === 'allow' ? '' : filter, who, length, reason ?? ''].filter(Boolean);
}
