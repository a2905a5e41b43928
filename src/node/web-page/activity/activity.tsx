import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useAnswer } from '../data/answer.ts';
import { useOverview } from '../data/daemon.ts';
import { limits } from '../data/limits.ts';

import { Answered, Card } from '../parts/card.tsx';
import { Choice } from '../parts/choice.tsx';
import { Chart } from './chart.tsx';
import { Figures } from './figures.tsx';
import { Gaps } from './gaps.tsx';
import { TopLists } from './top-lists.tsx';

const [minute, hour, day] = [60_000, 3_600_000, 86_400_000];
const periods = {
  '1h': { since: hour, step: minute, words: 'the last hour' },
  '24h': { since: day, step: 30 * minute, words: 'the last 24 hours' },
  '7d': { since: 7 * day, step: 3 * hour, words: 'the last 7 days' },
  '30d': { since: 30 * day, step: 12 * hour, words: 'the last 30 days' },
};
const periodNames = Object.keys(periods) as (keyof typeof periods)[];

/** The upper half of the page, around the fleet's card. One period holds for the figures, the chart and the top lists. */
export function Activity({ fleet }: { fleet: JSX.Element }): JSX.Element {
  const { cluster } = useOverview().status;
  const [period, setPeriod] = useState<keyof typeof periods>('24h');
  const [split, setSplit] = useState<'By filter' | 'By node'>('By filter');
  const { since, step, words } = periods[period];
  const counts = useAnswer('counts', { since, step }, 20_000);
  const top = useAnswer('top', { since, limit: limits.topRows });
  const tools = (
    <>
      {cluster && <Choice label="Split" options={['By filter', 'By node']} value={split} onChange={setSplit} />}
      <Choice label="Period" options={periodNames} value={period} onChange={setPeriod} />
    </>
  );
  return (
    <>
      <Figures period={words} bans={top.isOld ? undefined : top.answer?.bans} />
      <Card title="Bans over time" class="wide" tools={tools}>
        <Answered asked={counts}>
          {(answer) => (
            <Chart counts={answer} by={cluster && split === 'By node' ? 'origins' : 'filters'} period={words} />
          )}
        </Answered>
        <Gaps gaps={top.answer?.gaps ?? []} />
      </Card>
      {fleet}
      <Card title="Top offenders" note={`in ${words}`} class="full">
        <Answered asked={top}>{(answer) => <TopLists top={answer} />}</Answered>
      </Card>
    </>
  );
}
