import type { JSX } from 'preact';
import { printable } from '../../log/escape.ts';
import { useOverview } from '../data/daemon.ts';
import { date, span } from './words.ts';

/** Text that a stranger or a peer may have written. What is invisible is spelt out, and it cannot reorder its neighbours. */
export function Text({ children }: { children: string }): JSX.Element {
  return <bdi>{printable(children)}</bdi>;
}

/** The same for a value or a log line, whose characters stay in the order in which they were written. */
export function Code({ children }: { children: string }): JSX.Element {
  return <code>{printable(children) || '""'}</code>;
}

/** How long ago a time is, or how far off. */
export function When({ time }: { time: string }): JSX.Element {
  const ahead = Date.parse(time) - useOverview().now;
  const words = Math.abs(ahead) < 5000 ? 'just now' : ahead > 0 ? `in ${span(ahead)}` : `${span(-ahead)} ago`;
  return (
    <time dateTime={time} title={date(time, 'full')}>
      {words}
    </time>
  );
}

/** A standalone node's origin is "self". */
export function useNodeName(): (origin: string) => string {
  const { status } = useOverview();
  return (origin) => (origin === 'self' && !status.cluster ? 'this node' : origin);
}
