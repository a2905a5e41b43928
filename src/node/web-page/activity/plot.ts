import uPlot from 'uplot';
import { colourOf } from '../parts/theme.ts';
import { date, number } from '../parts/words.ts';

export interface Series {
  name: string;
  counts: readonly number[];
  /** The name of a CSS variable. */
  colour: string;
}

/** Each bar stands in the middle of its step, and each series on those before it. The tallest is drawn first. */
export function stack(start: number, step: number, steps: number, series: readonly Series[]): uPlot.AlignedData {
  const times = Array.from({ length: steps }, (_, index) => start + (index + 0.5) * step);
  let below = times.map(() => 0);
  const tops = series.map(({ counts }) => {
    below = below.map((sum, index) => sum + (counts[index] ?? 0));
    return below;
  });
  return [times, ...tops.reverse()];
}

/** Stacked bars that fill an element. `onPoint` gets the step under the pointer. */
export function createPlot(
  element: HTMLElement,
  colours: readonly string[],
  onPoint: (index: number | undefined) => void,
): uPlot {
  const font = `11px ${getComputedStyle(element).fontFamily}`;
  const axis = { stroke: colourOf('--muted'), font, ticks: { show: false } };
  const paths = uPlot.paths.bars?.({ size: [0.72, 40], radius: 0 });
  const wholeNumbers = [1, 10, 100, 1e3, 1e4, 1e5, 1e6].flatMap((power) => [power, 2 * power, 5 * power]);
  const options: uPlot.Options = {
    width: element.clientWidth,
    height: element.clientHeight,
    ms: 1,
    padding: [10, 14, 0, colours.length > 0 ? 0 : 20],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
    scales: {
      x: {
        range: ({ data: [times] }, first, last) => {
          const half = (last - first) / Math.max(1, times.length - 1) / 2;
          return [first - half, last + half];
        },
      },
      y: { range: (_plot, _least, most) => [0, Math.max(4, (most ?? 0) * 1.04)] },
    },
    axes: [
      {
        ...axis,
        size: 26,
        gap: 6,
        space: 64,
        grid: { show: false },
        border: { show: true, stroke: colourOf('--edge'), width: 1 },
        values: (_, times) => times.map(timeLabel),
      },
      {
        ...axis,
        show: colours.length > 0,
        gap: 6,
        space: 32,
        incrs: wholeNumbers,
        size: (_, labels) => 12 + 7 * Math.max(1, ...(labels ?? []).map((label) => label.length)),
        values: (_, counts) => counts.map(number),
        grid: { stroke: colourOf('--line'), width: 1 },
      },
    ],
    series: [
      {},
      ...colours.toReversed().map((colour) => ({ paths, fill: colourOf(colour), width: 0, points: { show: false } })),
    ],
    hooks: { setCursor: [({ cursor }) => onPoint(cursor.idx ?? undefined)] },
  };
  return new uPlot(options, [[], ...colours.map(() => [])], element);
}

function timeLabel(time: number): string {
  const clock = date(time, 'minute');
  return clock === '00:00' ? date(time, 'day') : clock;
}
