import type { JSX } from 'preact';
import { Icon } from './icon.tsx';
import { number } from './words.ts';

interface Props {
  offset: number;
  total: number;
  /** On a page. */
  rows: number;
  turn(offset: number): void;
}

export function Pager({ offset, total, rows, turn }: Props): JSX.Element {
  // A disabled button would drop the focus on the last page.
  const button = (name: 'previous' | 'next', to: number, isOff: boolean): JSX.Element => (
    <button
      type="button"
      class="square"
      aria-label={`${name} page`}
      aria-disabled={isOff}
      onClick={() => isOff || turn(to)}
    >
      <Icon name={name} />
    </button>
  );
  return (
    <div class="pager" hidden={total === 0}>
      <span class="muted">
        {number(Math.min(offset + 1, total))} to {number(Math.min(offset + rows, total))} of {number(total)}
      </span>
      {total > rows && button('previous', offset - rows, offset === 0)}
      {total > rows && button('next', offset + rows, offset + rows >= total)}
    </div>
  );
}
