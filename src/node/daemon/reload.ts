import { ConfigError } from '../config/problem.ts';
import type { Answers } from '../control/protocol.ts';
import { messageOf } from '../log/escape.ts';
import type { LocatedConfig } from '../plugins/plugins.ts';
import { configureActions } from './assemble.ts';
import { rulesOf } from './compile.ts';
import { filtersToHandOver, reloadable } from './config-changes.ts';
import type { Parts } from './parts.ts';

export type ConfigSource = () => Promise<LocatedConfig & { warnings: string[] }>;

/** Applies the config as it now is on disk. If that fails, it throws, and the old one stays in force. */
export async function reload(parts: Parts, source: ConfigSource): Promise<Answers['reload']> {
  const { log, plugins, problems } = parts;
  try {
    const { config: wanted, locate, warnings } = await source();
    const { config, needsRestart } = reloadable(parts.config, wanted);
    await plugins.check({ config, locate }).catch((error) => {
      if (!needsRestart.includes('plugins')) throw error;
      throw new Error(`${messageOf(error)}\nchanges to plugins need a restart`);
    });
    await plugins.start(config).catch(async (error) => {
      await plugins.start(parts.config);
      throw error;
    });
    apply(parts, config);

    for (const warning of warnings) log.warn(warning);
    if (needsRestart.length > 0) log.warn(`changes to ${needsRestart.join(', ')} need a restart`);
    log.info('reloaded the config');
    problems.delete('reload');
    return { warnings, needs_restart: needsRestart };
  } catch (error) {
    const lines = messageOf(error).split('\n');
    const verdict = `reload refused${error instanceof ConfigError ? '' : ' or failed'}; the old config stays in force`;
    for (const line of [...lines, verdict]) log.error(line);
    // The next restart, perhaps months from now, would fail in the same way.
    problems.set('reload', `the last reload was refused: ${lines[0]}`);
    throw new Error([...lines, verdict].join('\n'));
  }
}

/** In one turn of the event loop, so that no line falls between the old filters and the new. */
function apply(parts: Parts, config: Parts['config']): void {
  const { log, engine, streams, membership } = parts;
  const rules = rulesOf(config);
  const handOver = filtersToHandOver(parts.config, config);
  parts.config = config;
  log.level = config.logLevel;
  log.format = config.logFormat;
  configureActions(parts);
  if (config.cluster) membership?.protect(config.cluster, rules.patterns);
  engine.reconfigure(rules, handOver);
  if (config.cluster) membership?.link.reconfigure(config.cluster);
  streams.configure(config.streams, rules.matchers);
}
