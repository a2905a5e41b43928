import type { Config } from '../config/config.ts';
import type { Answers } from '../control/protocol.ts';
import { messageOf } from '../log/escape.ts';
import type { LocatedConfig } from '../plugins/plugins.ts';
import { applyConfig } from './assemble.ts';
import type { BanKeeper } from './ban-keeper.ts';
import { filtersToHandOver, reloadable } from './config-changes.ts';
import type { Parts } from './parts.ts';
import { prepareLists } from './prepare-lists.ts';

export type ConfigSource = () => Promise<LocatedConfig & { warnings: string[] }>;

/** Applies the config as it now is on disk. If that fails, it throws, and the old one stays in force. */
export async function reload(parts: Parts, source: ConfigSource, keeper: BanKeeper): Promise<Answers['reload']> {
  const { log, plugins, problems } = parts;
  try {
    const { config: wanted, locate, warnings } = await source();
    const { config, needsRestart } = reloadable(parts.config, wanted);
    await plugins.check({ config, locate }).catch((error) => {
      if (!needsRestart.includes('plugins')) throw error;
      throw new Error(`${messageOf(error)}\nchanges to plugins need a restart`);
    });
    await switchTo(config, parts, keeper);
    await parts.streams.positioned();

    for (const warning of warnings) log.warn(warning);
    if (needsRestart.length > 0) {
      const waiting = `changes to ${needsRestart.join(', ')} need a restart`;
      log.warn(waiting);
      parts.warnings.set('restart', waiting);
    } else parts.warnings.delete('restart');
    log.info('reloaded the config');
    problems.delete('reload');
    return { warnings, needs_restart: needsRestart };
  } catch (error) {
    const lines = messageOf(error).split('\n');
    const verdict = 'the reload was refused, and the old config stays in force';
    for (const line of [...lines, verdict]) log.error(line);
    // The next restart, perhaps months from now, would fail in the same way.
    problems.set('reload', `the last reload was refused: ${lines[0]}`);
    throw new Error([...lines, verdict].join('\n'));
  }
}

/** Starts the plugins of a checked config and applies it. Until its bans are made, the old ones stay in force. */
async function switchTo(config: Config, parts: Parts, keeper: BanKeeper): Promise<void> {
  const { plugins } = parts;
  const enforceLists = await prepareLists(parts, config);
  try {
    await keeper.keep();
    try {
      await plugins.start(config);
    } catch (error) {
      // A plugin that had already taken the new config has dropped what that did not need, so it gets its bans again.
      const disturbed = (await plugins.start(parts.config)).map(({ stream, filter }) => `${stream}.${filter}`);
      if (disturbed.length > 0) applyConfig(parts, parts.config, new Set(disturbed));
      throw error;
    }
    applyConfig(parts, config, filtersToHandOver(parts.config, config));
    await enforceLists();
  } finally {
    keeper.releaseWhenRestored();
  }
}
