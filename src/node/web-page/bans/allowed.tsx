import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { AllowRow } from '../../service/allow-rows.ts';
import { useAnswer } from '../data/answer.ts';
import { limits } from '../data/limits.ts';
import { Answered, Card } from '../parts/card.tsx';
import { useCommands } from '../parts/commands.ts';
import { Pager } from '../parts/pager.tsx';
import { Code, Text } from '../parts/text.tsx';
import { date } from '../parts/words.ts';

export function Allowed(): JSX.Element {
  const [offset, turn] = useState(0);
  const rows = limits.topRows;
  const asked = useAnswer('allowed', { offset, limit: rows });
  const total = asked.answer?.total ?? 0;
  // The last entry of the last page may have gone.
  useEffect(() => {
    if (asked.answer && offset >= total) turn(0);
  }, [asked.answer, offset, total]);
  return (
    <Card title="Allowed">
      <Answered asked={asked}>
        {({ entries }) =>
          total > 0 ? <AllowEntries entries={entries} /> : <p class="muted padded">There are no allow entries.</p>
        }
      </Answered>
      {total > rows && <Pager offset={offset} total={total} rows={rows} turn={turn} />}
    </Card>
  );
}

export function AllowEntries({ entries }: { entries: readonly AllowRow[] }): JSX.Element {
  const { propose } = useCommands();
  return (
    <ul class="allowed">
      {entries.map(({ target, origin, user, since, until, reason, local }) => (
        <li key={`${target} ${origin} ${since}`}>
          <div>
            <Code>{target}</Code>
            <p class="muted details">
              {reason && <Text>{reason}</Text>}
              <Text>{`${user ? `${user} on ` : ''}${origin}${local ? ' only' : ''}`}</Text>
              <Text>{until ? `until ${date(until)}` : 'for good'}</Text>
            </p>
          </div>
          <button
            type="button"
            class="quiet"
            onClick={() => propose({ kind: 'remove-allow', subject: { value: target }, local })}
          >
            Remove<span class="unseen"> {target}</span>
          </button>
        </li>
      ))}
    </ul>
  );
}
