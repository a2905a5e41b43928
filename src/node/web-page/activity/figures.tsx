import type { ComponentChildren, JSX } from 'preact';
import { useContext } from 'preact/hooks';
import { Daemon, useOverview } from '../data/daemon.ts';
import { count, number, span } from '../parts/words.ts';

export function Figures({ period, bans }: { period: string; bans?: number }): JSX.Element {
  const { filters, cluster, streams, lists, healthy, problems, uptime_seconds: uptime, version } = useOverview().status;
  const isLive = useContext(Daemon).contact === 'live';
  const live = filters.reduce((sum, filter) => sum + filter.bans, 0);

  const listed = lists.reduce((sum, list) => sum + (list.as === 'block' ? list.entries : 0), 0);
  const behind = cluster ? cluster.peers - cluster.in_sync : 0;
  const running = streams.filter(({ alive }) => alive).length;
  return (
    <dl class="figures">
      <Figure name="Live bans" value={number(live)}>
        {listed > 0 ? `and ${number(listed)} on block lists` : 'in force on this node'}
      </Figure>
      <Figure name="New bans" value={bans === undefined ? '–' : number(bans)}>
        in {period}
      </Figure>
      {cluster ? (
        <Figure name="Nodes in sync" value={number(cluster.in_sync + 1)} of={cluster.peers + 1}>
          {behind > 0
            ? `${number(behind)} behind or down`
            : cluster.peers > 0
              ? 'all hold the same bans'
              : 'no peer yet'}
        </Figure>
      ) : (
        <Figure name="Streams running" value={number(running)} of={streams.length}>
          {count(filters.length, 'filter')}
        </Figure>
      )}
      <Figure
        name="Status"
        value={!isLive ? 'Not known' : healthy ? 'Healthy' : count(problems.length, 'problem')}
        tone={healthy ? 'good' : 'bad'}
      >
        up {span(uptime * 1000)}, version {version}
      </Figure>
    </dl>
  );
}

interface FigureProps {
  name: string;
  value: string;
  of?: number;
  tone?: 'good' | 'bad';
  children: ComponentChildren;
}

function Figure({ name, value, of, tone, children }: FigureProps): JSX.Element {
  return (
    <div>
      <dt>{name}</dt>
      <dd class={`figure ${tone ?? ''}`}>
        {value}
        {of !== undefined && <small> of {number(of)}</small>}
      </dd>
      <dd class="muted">{children}</dd>
    </div>
  );
}
