import type { EscalateRule } from '../../../engine/rules.ts';
import { formatDuration, parseDuration } from '../../duration.ts';
import { limits } from '../../limits.ts';
import { quote } from '../../log/escape.ts';
import type { FilterConfig } from '../config.ts';
import type { Spot } from '../report.ts';
import { escalateSchema, type FilterSettings } from '../schema.ts';
import { resolveAction } from './actions.ts';
import type { Context } from './context.ts';
import { banActions, resolveWiden } from './firewall.ts';
import { resolveMatch } from './matching.ts';
import { namedEntries } from './names.ts';
import { resolveSharing } from './sharing.ts';

const DEFAULT_LONGEST_BAN = parseDuration('30d');

export function resolveFilter(name: string, settings: FilterSettings, spot: Spot, context: Context): FilterConfig {
  const { match, captured } = resolveMatch(name, settings, spot, context.patterns);
  checkRetry(settings, spot);

  if (spot.at('actions').empty && !spot.at('ban').written) {
    spot.at('actions').error(`filter ${quote(name)} needs at least one of "actions", or a "ban" such as 24h`);
  }
  if (settings.ban && captured && !captured.includes('ip')) {
    spot.at('ban').lacks(`"ban" blocks <ip>, which filter ${quote(name)} does not capture: put <ip> in its regex`);
  }
  const entries = namedEntries(settings.actions, spot.at('actions'), 'an action');
  const actions = entries
    .map(([action, value, at]) => resolveAction(action, value, at, { ...context, filter: name, captured }))
    .concat(settings.ban ? banActions(settings.ban, Object.keys(settings.actions ?? {}), spot.at('ban'), context) : [])
    .sort((a, b) => a.after - b.after);

  const patterns = captured ?? [];
  const sharing = resolveSharing({ name, patterns, actions }, settings, spot, context.clustered);
  const cluster = settings.dry_run ? { ...sharing, share: false, accept: [], sharedCount: false } : sharing;
  const lifetime = actions.at(-1)?.after || cluster.lifetime;
  const escalate = resolveEscalate(settings.escalate, spot.at('escalate'), lifetime);
  const lifetimeIsFaulty =
    (spot.at('ban').written && !actions.some(({ writtenAt }) => writtenAt)) ||
    spot.at('cluster').at('lifetime').faulty ||
    entries.some(([, , at]) => at.at('after').faulty);
  if (settings.escalate && !lifetime && !lifetimeIsFaulty) {
    spot
      .at('escalate')
      .error(
        '"escalate" needs a ban that ends: give an action an "after", or set "lifetime" in the filter\'s "cluster"',
      );
  }
  const filter: FilterConfig = {
    name,
    match,
    patterns,
    retry: settings.retry ?? 1,
    retryperiod: settings.retryperiod ?? 0,
    duplicate: settings.duplicate,
    ...(escalate && { escalate }),
    ...(settings.dry_run && { dryRun: true }),
    cluster,
    actions,
  };
  if (!settings.widen) return filter;
  if (captured && !captured.includes('ip')) {
    spot
      .at('widen')
      .lacks(`"widen" counts by <ip>, which filter ${quote(name)} does not capture: put <ip> in its regex`);
  } else if (!lifetime && !lifetimeIsFaulty) {
    spot.at('widen').lacks('"widen" counts bans that are in force: give the filter a "ban" such as 24h');
  }
  return { ...filter, widened: resolveWiden(filter, settings.widen, spot.at('widen'), context) };
}

function checkRetry(settings: FilterSettings, spot: Spot): void {
  const retry = spot.at('retry');
  const period = spot.at('retryperiod');
  if (settings.retry && !period.written)
    retry.error('"retry" needs "retryperiod", the time that a match counts: add one');
  if (period.written && !retry.written) period.error('"retryperiod" needs "retry", the number of matches: add one');
  if (settings.retryperiod === 0) period.warn('with a "retryperiod" of 0, matches are forgotten before they add up');
}

function resolveEscalate(
  written: FilterSettings['escalate'],
  spot: Spot,
  lifetime: number | undefined,
): EscalateRule | undefined {
  if (!written || !lifetime) return undefined;
  const { factor, forget, ...settings } = written === true ? escalateSchema.parse({}) : written;
  const max = settings.max ?? Math.min(Math.max(DEFAULT_LONGEST_BAN, 10 * lifetime), limits.longestDuration);
  if (max < lifetime) {
    spot.at('max').error(`"max" is shorter than the first ban, of ${formatDuration(lifetime)}: raise it`);
  }
  return { factor, max, forget };
}
