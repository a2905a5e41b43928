import type { JSX } from 'preact';
import { useOverview } from '../data/daemon.ts';
import { Card } from '../parts/card.tsx';
import { When } from '../parts/text.tsx';
import { count } from '../parts/words.ts';

/** Shows that the logs are being read, which on a quiet server nothing else does. */
export function Streams(): JSX.Element {
  const { streams, filters } = useOverview().status;
  return (
    <Card title="Streams" note="on this node, since it started" class="wide">
      {streams.length === 0 && <p class="muted padded">This node reads no log.</p>}
      <ul class="streams">
        {streams.map(({ name, state, error, last_line: lastLine }) => (
          <li key={name}>
            <p class="node-title">
              <i class={`dot ${error || state !== 'running' ? 'down' : 'in_sync'}`} />
              <strong>{name}</strong>
              <span class="muted">
                {state !== 'running' ? `${state}, ` : error && 'has a problem, '}
                {lastLine ? (
                  <>
                    last line <When time={lastLine} />
                  </>
                ) : (
                  'no line yet'
                )}
              </span>
            </p>
            {filters
              .filter((filter) => filter.name.startsWith(`${name}.`))
              .map((filter) => (
                <p key={filter.name} class="muted details">
                  <span>{filter.name.slice(name.length + 1)}</span>
                  <span>{count(filter.matches, 'match', 'matches')}</span>
                  <span>{count(filter.triggers, 'trigger')}</span>
                  {filter.would_ban !== undefined && <span>dry run</span>}
                </p>
              ))}
          </li>
        ))}
      </ul>
    </Card>
  );
}
