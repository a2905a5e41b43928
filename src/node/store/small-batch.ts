import type { Change } from '../../engine/records.ts';
import { limits } from '../limits.ts';
import type { Batch, Note, StoredJob } from './batch.ts';
import type { HistoryChange } from './history-entry.ts';

/** A batch as JSON, with the cluster's bytes in base64. This shape is part of the state format. */
export interface SmallBatch {
  records: Change[];
  jobs: (StoredJob | number)[];
  notes: readonly Note[];
  history: readonly HistoryChange[];
  settings: (readonly [string, unknown])[];
  cluster: [key: string, value: string | null][];
}

/** Looks at no more of a batch than a small one may hold. `whole` stands in for it, since it may be a generator. */
export function examine(batch: Batch): { whole: Batch; small?: SmallBatch } {
  const { rows, bytes } = limits.recentSaves;
  const { notes = [], history = [], cluster = [] } = batch;
  const [jobs, settings] = [[...(batch.jobs ?? [])], [...(batch.settings ?? [])]];
  const rest = (batch.records ?? [])[Symbol.iterator]();
  const records: Change[] = [];
  for (let next = rest.next(); !next.done; next = rest.next()) if (records.push(next.value) > rows) break;
  const whole = { records: chain(records, rest), jobs, notes, history, settings, cluster };
  if (records.length + jobs.length + notes.length + history.length + cluster.length > rows) return { whole };
  if (cluster.reduce((sum, [, value]) => sum + (value?.length ?? 0), 0) > bytes) return { whole };
  const encoded: SmallBatch['cluster'] = cluster.map(([key, value]) => [
    key,
    value ? Buffer.from(value).toString('base64') : null,
  ]);
  return { whole, small: { records, jobs, notes, history, settings, cluster: encoded } };
}

export function batchOf(small: SmallBatch): Batch {
  return {
    ...small,
    cluster: small.cluster.map(([key, value]) => [key, value === null ? undefined : Buffer.from(value, 'base64')]),
  };
}

function* chain(first: Change[], rest: Iterator<Change>): Generator<Change> {
  yield* first;
  for (let next = rest.next(); !next.done; next = rest.next()) yield next.value;
}
