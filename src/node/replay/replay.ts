import { Engine } from '../../engine/engine.ts';

import type { Matcher } from '../../engine/match/matcher.ts';
import { banIds, rulesOf } from '../config/compile.ts';
import type { Config } from '../config/config.ts';
import { limits } from '../limits.ts';
import { protectOffline } from '../lists/offline.ts';
import { describeFormatWarning } from '../streams/format-warning.ts';
import { LogClock } from './log-clock.ts';
import { type FileObserver, type FileReport, readMatches, type TimedMatch } from './read-matches.ts';
import { type FilterReport, type IgnoredValue, ReportBuilder, type WouldBeBan } from './report-builder.ts';

/** `reaction replay -f json`. Times are RFC 3339. */
export interface ReplayReport {
  stream: string;
  files: FileReport[];
  warnings: string[];
  filters: FilterReport[];
  /** How many different values would have been banned. */
  banned: number;
  bans: WouldBeBan[];
  ignored: IgnoredValue[];
}

/** Runs old logs through a stream's filters on the daemon's engine, with no actions, no state and no peers. */
export async function replay(
  config: Config,
  name: string,
  paths: readonly string[],
  progress: (bytes: number) => void,
): Promise<ReplayReport> {
  const stream = config.streams.find((other) => other.name === name);
  if (!stream) {
    throw new Error(`"${name}" is not a stream. The streams are: ${config.streams.map((it) => it.name).join(', ')}`);
  }
  const rules = stream.filters.map((rule) => ({
    ...rule,
    cluster: { ...rule.cluster, share: false, sharedCount: false },
  }));
  const { patterns, matchers: byName } = rulesOf(config);
  const listWarnings = await protectOffline(config, patterns);
  const clock = new LogClock();
  const all = [...rules, ...rules.flatMap((rule) => rule.widened ?? [])];
  const builder = new ReportBuilder(all);
  const engine = new Engine({ patterns, filters: all }, { clock, output: builder, newId: banIds() });
  // Nothing is stored, but this is what starts `widen`.
  engine.restore([]);
  const filters = [...engine.filters.values()];
  const matchers = rules.map((rule) => byName.get(rule.name) as Matcher);
  const files = paths.map((path) => ({ path, lines: 0, lines_too_long: 0, matches: 0, matches_without_timestamp: 0 }));
  const formatWarnings: string[] = [];
  const observer: FileObserver = {
    ignored: (filter, exact, rule) => builder.ignored(filter, exact, rule),
    unreadable: (filter) => void builder.of(filter).unreadable++,
    unknownFormat: (filter, warning, path) =>
      void formatWarnings.push(`${path}: ${describeFormatWarning(builder.of(filter).name, warning)}`),
    progress,
  };

  for await (const batch of inTimeOrder(files.map((file) => readMatches(file, matchers, observer)))) {
    for (const { filter, match, time } of batch) {
      clock.advanceTo(time);
      builder.hit(filter, match.regex, match.count);
      filters[filter]?.match(match, time, clock.now());
      if (all.length > rules.length) engine.settleWidened();
    }
    // A replay stores nothing, so the engine's changes are discarded before they pile up.
    for (const _ of engine.takeChanges());
  }
  const bans = [...builder.bans.values()];
  return {
    stream: name,
    files,
    warnings: [
      ...files.flatMap(warningsOf),
      ...formatWarnings,
      ...listWarnings,
      ...(builder.overflowed ? [`only the first ${limits.replayRows} are listed`] : []),
    ],
    filters: builder.filters,
    banned: new Set(bans.map((ban) => JSON.stringify(ban.values))).size,
    bans,
    ignored: [...builder.ignoredValues.values()],
  };
}

/** Merges the files, so that they may be given in any order and may overlap. */
async function* inTimeOrder(files: AsyncGenerator<TimedMatch[]>[]): AsyncGenerator<TimedMatch[]> {
  const heads: { file: AsyncGenerator<TimedMatch[]>; matches: TimedMatch[] }[] = [];
  const refill = async (file: AsyncGenerator<TimedMatch[]>): Promise<void> => {
    const { done, value } = await file.next();
    if (!done) heads.push({ file, matches: value });
  };
  for (const file of files) await refill(file);
  const startOf = (head?: (typeof heads)[number]): number => head?.matches[0]?.time ?? Infinity;
  while (heads.length > 0) {
    const [first, second] = heads.sort((a, b) => startOf(a) - startOf(b)) as [(typeof heads)[0], ...typeof heads];
    const later = first.matches.findIndex((match) => match.time > startOf(second));
    yield first.matches.splice(0, later < 0 ? Infinity : later);
    if (first.matches.length === 0) await refill((heads.shift() as typeof first).file);
  }
}

function warningsOf({ path, matches, matches_without_timestamp: untimed }: FileReport): string[] {
  if (untimed === 0) return [];
  if (untimed < matches) return [`${path}: ${untimed} matches have no timestamp, and took that of the match before`];
  return [`${path}: found no timestamps, so all its matches count as one moment, and retryperiod limits nothing`];
}
