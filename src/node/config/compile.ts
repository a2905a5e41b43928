import { randomBytes } from 'node:crypto';
import { patternsFor, type Rules } from '../../engine/engine.ts';
import { Matcher } from '../../engine/match/matcher.ts';
import { Pattern } from '../../engine/match/pattern.ts';
import { framings } from '../presets/framings.ts';
import type { Config, FilterConfig } from './config.ts';

export function filtersOf(config: Config): FilterConfig[] {
  const written = config.streams.flatMap((stream) => stream.filters);
  const implied = [...written.map((filter) => filter.widened), config.follow, config.manual];
  return [...written, ...implied.filter((filter) => filter !== undefined)];
}

export interface CompiledRules extends Rules {
  /** By filter name. */
  matchers: ReadonlyMap<string, Matcher>;
}

/** The matchers are built here, before any value is judged, because a filter's `(?i)` widens what its patterns take. */
export function rulesOf(config: Config): CompiledRules {
  const patterns = new Map(config.patterns.map((rule) => [rule.name, new Pattern(rule)]));
  const filters = filtersOf(config);
  return {
    patterns,
    filters,
    matchers: new Map(
      config.streams
        .flatMap((stream) => stream.filters)
        .map((rule) => [rule.name, new Matcher(rule.match, patternsFor(rule, patterns), framings)]),
    ),
  };
}

/** Ban ids start with something random, so that a restored or copied disk cannot repeat one. */
export function banIds(): () => string {
  const run = randomBytes(6).toString('base64url');
  let count = 0;
  return () => run + (count++).toString(36);
}
