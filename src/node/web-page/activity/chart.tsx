import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type uPlot from 'uplot';
import type { BanCounts } from '../../service/history-types.ts';
import { Empty } from '../parts/card.tsx';
import { Text } from '../parts/text.tsx';
import { useTheme } from '../parts/theme.ts';
import { count, date, number } from '../parts/words.ts';
import { createPlot, type Series, stack } from './plot.ts';

interface Props {
  counts: BanCounts;
  by: 'filters' | 'origins';
  period: string;
}

/** The pointer or the arrow keys choose a step, whose counts are then shown. */
export function Chart({ counts, by, period }: Props): JSX.Element {
  const element = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const [chosen, setChosen] = useState<number>();
  const theme = useTheme();
  const slots = useRef<Record<Props['by'], string[]>>({ filters: [], origins: [] });
  const series = useMemo(() => seriesOf(counts[by], slots.current[by]), [counts, by]);
  const colours = series.map(({ colour }) => colour);
  const { step, total } = counts;
  const start = Date.parse(counts.start);

  useLayoutEffect(() => {
    const box = element.current as HTMLDivElement;
    const made = createPlot(box, colours, setChosen);
    const observer = new ResizeObserver(() => made.setSize({ width: box.clientWidth, height: box.clientHeight }));
    observer.observe(box);
    plot.current = made;
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [theme, colours.join()]);
  useLayoutEffect(() => plot.current?.setData(stack(start, step, total.length, series)), [theme, series]);

  const point = (index: number | undefined): void => {
    const left = index === undefined ? -10 : (plot.current?.valToPos(start + (index + 0.5) * step, 'x') ?? 0);
    plot.current?.setCursor({ left, top: index === undefined ? -10 : 1 });
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const [last, from] = [total.length - 1, chosen ?? total.length];
    const to = { ArrowLeft: from - 1, ArrowRight: from + 1, Home: 0, End: last }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    point(Math.max(0, Math.min(last, to)));
  };
  const index = Math.min(chosen ?? Infinity, total.length - 1);
  const when = `${date(start + index * step)} to ${date(start + (index + 1) * step, 'minute')}`;
  const bans = count(total[index] ?? 0, 'ban');
  // The box stands beside the step, on the side that has more room.
  const share = (100 * (index + 0.5)) / total.length;
  const beside = share < 50 ? { left: `calc(${share}% + 40px)` } : { right: `calc(${100 - share}% + 16px)` };

  return (
    <>
      <div class="chart">
        <div
          ref={element}
          class="plot"
          role="slider"
          tabIndex={0}
          aria-label="Bans over time"
          aria-valuemin={0}
          aria-valuemax={total.length - 1}
          aria-valuenow={index}
          aria-valuetext={`${bans}, ${when}`}
          onKeyDown={onKeyDown}
          onBlur={() => point(undefined)}
        />
        {series.length === 0 && <Empty icon="chart" title={`No ban in ${period}`} />}
        {series.length > 0 && chosen !== undefined && (
          <div class="chart-step" style={beside}>
            <strong>{bans}</strong>
            <p class="muted">{when}</p>
            <Legend series={series.filter((it) => it.counts[index]).reverse()} index={index} />
          </div>
        )}
      </div>
      <Legend series={series} />
    </>
  );
}

/** With an index, it also gives the counts of that step. */
function Legend({ series, index }: { series: readonly Series[]; index?: number }): JSX.Element {
  return (
    <ul class="legend">
      {series.map(({ name, counts, colour }) => (
        <li key={colour}>
          <i style={{ background: `var(${colour})` }} />
          <Text>{name}</Text>
          {index !== undefined && <b>{number(counts[index] ?? 0)}</b>}
        </li>
      ))}
    </ul>
  );
}

/** `slots` remembers which name has which colour, so that two series do not swap them when one overtakes the other. */
function seriesOf(given: BanCounts['filters'], slots: string[]): Series[] {
  const names = given.flatMap(({ name }) => name ?? []);
  for (const name of names.filter((it) => !slots.includes(it))) {
    const free = slots.findIndex((held) => !names.includes(held));
    slots[free < 0 ? slots.length : free] = name;
  }
  return given
    .map(({ name, counts }) => ({
      name: name ?? 'others',
      counts,
      colour: `--series-${name === null ? 'rest' : slots.indexOf(name)}`,
    }))
    .sort((one, other) => one.colour.localeCompare(other.colour));
}
