import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import type { BuiltIns } from '../../plugin-api/built-in.ts';
import type { Config, FilterConfig } from '../config.ts';
import type { Spot } from '../report.ts';
import type { Settings } from '../schema.ts';
import { resolveCluster } from './cluster.ts';
import { resolveCommand } from './commands.ts';
import { impliedPatterns, resolveFirewalls, resolveFollow, resolveManual } from './firewall.ts';
import { resolveLists } from './lists.ts';
import { resolveMetrics } from './metrics.ts';
import { namedEntries } from './names.ts';
import { resolvePatterns, warnOfOpenPatterns } from './patterns.ts';
import { resolvePlugins } from './plugins.ts';
import { markWhatBans } from './protection.ts';
import { resolveProxies } from './proxies.ts';
import { warnOfUnmetSharing } from './sharing.ts';
import { resolveStream } from './streams.ts';

/**
 * Checks the rules that span keys, and fills in the defaults that depend on other keys. It goes on past an error to
 * find the others, so its result means something only if none was reported.
 */
export function resolveConfig(settings: Settings, root: Spot, builtIns: BuiltIns, member = false): Config {
  const stateDirectory = resolve(settings.state_directory);
  const defined = resolvePatterns(settings.patterns, root.at('patterns'));
  const patterns = [...defined, ...impliedPatterns(settings, defined)];
  const firewalls = resolveFirewalls(settings.firewall, root.at('firewall'), builtIns);
  const plugins = resolvePlugins(settings.plugins, root.at('plugins'), builtIns);
  const cluster = settings.cluster && resolveCluster(settings.cluster, root.at('cluster'), stateDirectory, member);
  const metrics = settings.metrics && resolveMetrics(settings.metrics.listen, root.at('metrics').at('listen'));

  const blocksLists = Object.values(settings.lists ?? {}).some(({ as }) => as !== 'allow' && as !== 'proxy');
  if (root.at('streams').empty && root.at('follow').empty && !blocksLists) {
    root.at('streams').lacks('there is nothing to watch: add "streams", or let "reaction init" write a first config');
  }
  const context = { builtIns, firewalls, patterns, hasModules: plugins.length > 0, clustered: cluster !== undefined };
  const streams = namedEntries(settings.streams, root.at('streams'), 'a stream').map(([name, stream, spot]) =>
    resolveStream(name, stream, spot, context),
  );
  const filters = streams.flatMap((stream) => stream.filters);
  const follow = resolveFollow(settings, filters, root.at('follow'), context);
  const manual = resolveManual(settings, filters, root.at('firewall'), context);
  const protects = ({ name }: FilterConfig): boolean | undefined => {
    const [stream = '', filter = ''] = name.split('.');
    return settings.streams?.[stream]?.filters?.[filter]?.protect;
  };
  markWhatBans(follow ? [...filters, follow] : filters, protects, context);
  warnOfOpenPatterns(defined, filters, root.at('patterns'));
  if (cluster) warnOfUnmetSharing(filters, cluster, settings.cluster?.quorum ?? 1, root, member);

  const lists = resolveLists(settings.lists, root.at('lists'), context);

  const commands = (key: 'start' | 'stop') =>
    settings[key].map((command, index) => resolveCommand(command, root.at(key).at(index)));
  return {
    concurrency: settings.concurrency || availableParallelism(),
    logLevel: settings.log_level === 'FATAL' ? 'ERROR' : settings.log_level,
    logFormat: settings.log_format,
    stateDirectory,
    runtimeDirectory: resolve(settings.runtime_directory),
    stateRotationInterval: settings.state_rotation_interval,
    start: commands('start'),
    stop: commands('stop'),
    patterns,
    streams,
    ...(follow && { follow }),
    ...(manual && { manual }),
    ...(firewalls?.length && { firewalls: firewalls.map(({ traits, ...firewall }) => firewall) }),
    protectSelf: settings.protect_self,
    ...(lists.length > 0 && { lists }),
    ...(settings.proxies.length > 0 && { proxies: resolveProxies(settings.proxies, root.at('proxies')) }),
    plugins,
    ...(cluster && { cluster }),
    ...(metrics && { metrics }),
  };
}
