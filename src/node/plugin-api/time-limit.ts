import type { Clock } from '../clock.ts';
import { formatDuration } from '../duration.ts';

export class TimedOut extends Error {}

/** Runs an exchange with a server, whose signal aborts after `limit` milliseconds, or with `stopped`. */
export async function inTime<Result>(
  clock: Clock,
  limit: number,
  stopped: AbortSignal,
  exchange: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  stopped.throwIfAborted();
  const running = new AbortController();
  const abort = (): void => running.abort();
  const cancel = clock.after(limit, abort);
  stopped.addEventListener('abort', abort);
  try {
    return await exchange(running.signal);
  } catch (error) {
    if (running.signal.aborted) throw new TimedOut(`no whole reply came in ${formatDuration(limit)}`);
    // With several addresses for one name, Node gives an error for each, and no message.
    throw error instanceof AggregateError ? error.errors[0] : error;
  } finally {
    cancel();
    stopped.removeEventListener('abort', abort);
  }
}
