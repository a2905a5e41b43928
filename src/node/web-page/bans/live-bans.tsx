import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { LiveBan } from '../../service/history-types.ts';
import { useAnswer } from '../data/answer.ts';
import { useOverview } from '../data/daemon.ts';
import { limits } from '../data/limits.ts';
import { Answered, Card, Empty } from '../parts/card.tsx';
import { subjectOf, useCommands } from '../parts/commands.ts';
import { Icon } from '../parts/icon.tsx';
import { Pager } from '../parts/pager.tsx';
import { Code, Text, When } from '../parts/text.tsx';

export const searchField = 'search';

/** The daemon searches and cuts the page, so the browser holds a dozen rows however many bans there are. */
export function LiveBans({ search, onSearch }: { search: string; onSearch(text: string): void }): JSX.Element {
  const { explain } = useCommands();
  const inFleet = useOverview().status.cluster !== null;
  const [query, setQuery] = useState({ search, offset: 0 });
  const asked = useAnswer('bans', { ...query, limit: limits.pageRows });
  const total = asked.answer?.total ?? 0;
  const turn = (offset: number): void => setQuery({ ...query, offset });
  const wanted = search.trim();
  useEffect(() => {
    const timer = setTimeout(() => setQuery({ search: wanted, offset: 0 }), limits.typingPause);
    return () => clearTimeout(timer);
  }, [wanted]);
  // The last page may have lost its bans.
  useEffect(() => {
    if (!asked.isOld && query.offset > 0 && query.offset >= total)
      turn(Math.max(0, Math.ceil(total / limits.pageRows) - 1) * limits.pageRows);
  });

  const field = (
    <label class="search">
      <Icon name="search" />
      <input
        id={searchField}
        type="search"
        aria-label="Search the live bans"
        placeholder="Address, network, filter or node"
        autocomplete="off"
        autocapitalize="off"
        spellcheck={false}
        value={search}
        onInput={({ currentTarget }) => onSearch(currentTarget.value)}
      />
      {!search && <kbd>/</kbd>}
    </label>
  );
  const nothing = query.search ? (
    <Empty icon="search" title="No live ban fits">
      <button type="button" onClick={() => explain({ value: query.search })}>
        Look up <Code>{query.search}</Code>
      </button>
    </Empty>
  ) : (
    <Empty icon="allow" title="Nobody is banned">
      A ban appears here as soon as {inFleet ? 'any node' : 'a filter'} makes one.
    </Empty>
  );
  return (
    <Card title="Live bans" class="wide live-bans" tools={field}>
      <Answered asked={asked}>
        {({ bans }) => (total === 0 ? nothing : <Table bans={bans} inFleet={inFleet} />)}
      </Answered>
      <Pager offset={query.offset} total={total} rows={limits.pageRows} turn={turn} />
    </Card>
  );
}

function Table({ bans, inFleet }: { bans: readonly LiveBan[]; inFleet: boolean }): JSX.Element {
  const { explain, propose } = useCommands();
  const openedAt = useRef(useOverview().now);
  return (
    <table class="bans">
      <thead>
        <tr>
          <th>Value</th>
          <th>Filter</th>
          {inFleet && <th>Node</th>}
          <th class="time">Banned</th>
          <th class="time">Expires</th>
          <th class="act">
            <span class="unseen">Unban</span>
          </th>
        </tr>
      </thead>
      <tbody>
        {bans.map((ban) => {
          const subject = subjectOf(ban.value, ban.values);
          const others = Object.entries(ban.values).filter(([name]) => name !== subject.pattern);
          const note = [...others.map(([name, value]) => `${name}=${value}`), ban.reason].filter(Boolean).join(' ');
          return (
            <tr
              key={JSON.stringify([ban.filter, ban.values, ban.since])}
              class={Date.parse(ban.since) > openedAt.current ? 'new' : undefined}
            >
              <td class="value">
                <button type="button" class="link" onClick={() => explain(subject)}>
                  <Code>{ban.value}</Code>
                </button>
                {ban.dry_run && <span class="tag warning">dry run</span>}
                {ban.offence > 1 && <span class="tag">offence {ban.offence}</span>}
                {note && (
                  <span class="muted">
                    <Text>{note}</Text>
                  </span>
                )}
              </td>
              <td class="filter">
                <Text>
                  {(ban.origin_filters.includes(ban.filter) ? undefined : ban.origin_filters[0]) ?? ban.filter}
                </Text>
              </td>
              {inFleet && (
                <td class="origin">
                  <Text>{ban.origins[0] ?? ''}</Text>
                  {ban.origins.length > 1 && <span class="muted"> +{ban.origins.length - 1}</span>}
                </td>
              )}
              <td class="since">
                <When time={ban.since} />
              </td>
              <td class="until">
                <When time={ban.until} />
              </td>
              <td class="act">
                <button type="button" class="quiet" onClick={() => propose({ kind: 'unban', subject })}>
                  Unban
                  <span class="unseen">
                    {' '}
                    <Text>{ban.value}</Text>
                  </span>
                </button>
              </td>
            </tr>
          );
        })}
      </tbody>
    </table>
  );
}
