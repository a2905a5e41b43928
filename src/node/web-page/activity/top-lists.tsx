import type { ComponentChildren, JSX } from 'preact';
import type { TopAnswer, TopRow } from '../../service/history-types.ts';
import { useOverview } from '../data/daemon.ts';
import { useCommands } from '../parts/commands.ts';
import { Code, Text } from '../parts/text.tsx';
import { number } from '../parts/words.ts';

export function TopLists({ top }: { top: TopAnswer }): JSX.Element {
  const { explain, search } = useCommands();
  const { cluster } = useOverview().status;
  const code = (name: string): JSX.Element => <Code>{name}</Code>;
  const text = (name: string): JSX.Element => <Text>{name}</Text>;
  if (top.bans === 0)
    return <p class="muted padded">The addresses and networks with the most bans will be listed here.</p>;
  return (
    <div class="top-lists">
      <TopList title="Addresses" rows={top.addresses} show={code} open={(value) => explain({ value })} />
      <TopList title="Networks" rows={top.networks} show={code} open={search} />
      <TopList title="Filters" rows={top.filters} show={text} open={search} />
      {cluster && <TopList title="Nodes" rows={top.origins} show={text} open={search} />}
    </div>
  );
}

interface Props {
  title: string;
  rows: readonly TopRow[];
  show(name: string): ComponentChildren;
  open(name: string): void;
}

function TopList({ title, rows, show, open }: Props): JSX.Element {
  const most = rows[0]?.bans ?? 1;
  return (
    <div>
      <h3>
        {title} <span>Bans</span>
      </h3>
      {rows.length === 0 && <p class="muted">None</p>}
      <ol>
        {rows.map(({ name, bans }) => (
          <li key={name}>
            <button type="button" onClick={() => open(name)}>
              <span style={{ '--share': `${(100 * bans) / most}%` }}>{show(name)}</span>
              <b>{number(bans)}</b>
            </button>
          </li>
        ))}
      </ol>
    </div>
  );
}
