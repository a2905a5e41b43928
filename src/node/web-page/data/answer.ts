import { useContext, useEffect, useRef, useState } from 'preact/hooks';
import type { AnswerOf, CallName, RequestOf } from '../../web/calls.ts';
import { call } from './call.ts';
import { Daemon } from './daemon.ts';
import { limits } from './limits.ts';

export interface Asked<Answer> {
  answer?: Answer;
  error?: string;
  /** What is here answers an earlier request, or is overdue. */
  isOld: boolean;
}

interface Last {
  key: string;
  revision: string;
  /** By `performance.now`. */
  time: number;
  took: number;
}

/**
 * Keeps the answer to a request current. It is asked again when the daemon's revision has changed, and in any case
 * after `every` milliseconds. One request is under way at a time, and none unless the page is live.
 */
export function useAnswer<Name extends CallName>(
  name: Name,
  request: RequestOf<Name>,
  every = 60_000,
): Asked<AnswerOf<Name>> {
  const { contact, overview, epoch } = useContext(Daemon);
  const key = JSON.stringify([request, epoch]);
  const [result, setResult] = useState<{ key?: string; answer?: AnswerOf<Name>; error?: string }>({});
  const last = useRef<Last | undefined>(undefined);
  const askedAt = useRef<number | undefined>(undefined);

  // This runs at every beat, since each draws the page again.
  useEffect(() => {
    if (contact !== 'live' || !overview || askedAt.current !== undefined) return;
    const { revision } = overview;
    const started = performance.now();
    if (last.current && !isDue(last.current, key, revision, result.error ? limits.beat : every)) return;
    askedAt.current = started;
    const settle = (outcome: Omit<typeof result, 'key'>): void => {
      const time = performance.now();
      [last.current, askedAt.current] = [{ key, revision, time, took: time - started }, undefined];
      setResult({ key, ...outcome });
    };
    call(name, request).then(
      (answer) => settle({ answer }),
      (error: Error) => settle({ error: error.message }),
    );
  });

  const isOverdue = askedAt.current !== undefined && performance.now() - askedAt.current > limits.silence;
  return { answer: result.answer, error: result.error, isOld: result.key !== key || isOverdue };
}

function isDue(last: Last, key: string, revision: string, every: number): boolean {
  if (key !== last.key) return true;
  const age = performance.now() - last.time;
  const hasRested = age >= Math.min(last.took * limits.restFactor, limits.longestRest);
  return hasRested && (revision !== last.revision || age >= every);
}
