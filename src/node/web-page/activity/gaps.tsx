import type { JSX } from 'preact';
import type { HistoryGap } from '../../service/history-types.ts';
import { count, date } from '../parts/words.ts';

/** What the history lacks, so that a quiet stretch is not taken for a quiet night. */
export function Gaps({ gaps }: { gaps: readonly HistoryGap[] }): JSX.Element | null {
  if (gaps.length === 0) return null;
  return (
    <details class="gaps">
      <summary>The history of this period has {count(gaps.length, 'gap')}</summary>
      <ul>
        {gaps.map(({ kind, from, to, text }) => (
          <li key={kind + from}>
            From {date(from)} to {date(to)}, {text}.
          </li>
        ))}
      </ul>
    </details>
  );
}
