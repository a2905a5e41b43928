import { iso } from '../clock.ts';
import type { ListConfig } from '../config/config.ts';
import { limits } from './limits.ts';
import type { Source } from './source.ts';

/** An item of `reaction lists -f json`. Times are RFC 3339. */
export interface ListStatus {
  name: string;
  as: ListConfig['as'];
  /** Whether every source has a copy in force. */
  loaded: boolean;
  entries: number;
  /** When the oldest of its copies was last found to be current. */
  updated: string | null;
  error: string | null;
  sources: SourceStatus[];
}

export interface SourceStatus {
  /** A file's path, or a URL's host. */
  source: string;
  entries: number;
  updated: string | null;
  next_fetch: string | null;
  error: string | null;
  warnings: string[];
}

export interface ListsReport {
  lists: ListStatus[];
  problems: string[];
  warnings: string[];
}

export interface List {
  config: ListConfig;
  sources: Source[];
}

export function report(lists: readonly List[], now: number): ListsReport {
  const found: ListsReport = { lists: lists.map(statusOf), problems: [], warnings: [] };
  for (const { config, sources } of lists) {
    for (const source of sources) {
      const { copy, failure } = source;
      if (!copy) found.problems.push(source.describe(`it has not loaded yet${failure ? `: ${failure.message}` : ''}`));
      else if (failure) {
        const isStale = now - copy.checked > Math.max(limits.staleAfter, 3 * config.every);
        const sentence = source.describe(`the copy of ${iso(copy.checked)} stays in force: ${failure.message}`);
        (isStale ? found.problems : found.warnings).push(sentence);
      }
      found.warnings.push(...warningsOf(source).map((warning) => source.describe(warning)));
    }
  }
  return found;
}

function statusOf({ config: { name, as }, sources: all }: List): ListStatus {
  const sources = all.map(sourceStatus);
  const failed = sources.find(({ error }) => error !== null);
  return {
    name,
    as,
    loaded: all.every(({ copy }) => copy),
    entries: sources.reduce((sum, { entries }) => sum + entries, 0),
    updated: sources.flatMap(({ updated }) => updated ?? []).sort()[0] ?? null,
    error: failed ? `${failed.source}: ${failed.error}` : null,
    sources,
  };
}

function sourceStatus(source: Source): SourceStatus {
  const { origin, copy, failure, due } = source;
  return {
    source: origin.label,
    entries: copy?.entries ?? 0,
    updated: copy ? iso(copy.checked) : null,
    next_fetch: due === undefined ? null : iso(due),
    error: failure?.message ?? null,
    warnings: warningsOf(source),
  };
}

function warningsOf({ copy, unsaved }: Source): string[] {
  return [...(copy?.entries === 0 ? ['it is empty'] : []), ...(copy?.warnings ?? []), ...(unsaved ? [unsaved] : [])];
}
