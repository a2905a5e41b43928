import { type Enrolment, enrolled, readEnrolment } from '../cluster/enrolment.ts';
import type { Config } from '../config/config.ts';
import type { Answers } from '../control/protocol.ts';
import { messageOf } from '../log/escape.ts';
import type { LocatedConfig } from '../plugins/plugins.ts';
import { applyConfig } from './assemble.ts';
import type { BanKeeper } from './ban-keeper.ts';
import { filtersToHandOver, reloadable } from './config-changes.ts';
import type { Parts } from './parts.ts';
import { prepareLists } from './prepare-lists.ts';

export type Reading = LocatedConfig & { warnings: string[] };
/** The config's files as they were at one moment. `asMember` reads them for a node that is in a fleet by token. */
export type ConfigFiles = Reading & { paths: string[]; asMember(): Reading };
export type ConfigSource = () => Promise<ConfigFiles>;

/** What the files mean for a node with this enrolment. */
export function readingFor(files: ConfigFiles, enrolment: Enrolment | undefined): Reading {
  if (!enrolment) return files;
  const { config, ...rest } = files.asMember();
  return { ...rest, config: { ...config, cluster: config.cluster && enrolled(config.cluster, enrolment) } };
}

/** Changes the config of a running daemon. Its caller lets only one change run at a time. */
export class Reloader {
  constructor(
    private readonly parts: Parts,
    private readonly keeper: BanKeeper,
    private readonly source: ConfigSource,
    /** The last that were accepted. A join must not put in force an edit that nobody has reloaded. */
    private files: ConfigFiles,
  ) {}

  /** Of the config files in force. */
  get paths(): readonly string[] {
    return this.files.paths;
  }

  /** Applies the config as it now is on disk. If that fails, it throws, and the old one stays in force. */
  async reload(): Promise<Answers['reload']> {
    const { parts } = this;
    const { log, plugins, problems } = parts;
    try {
      const files = await this.source();
      const { config: wanted, locate, warnings } = readingFor(files, readEnrolment(parts.store));
      const { config, needsRestart } = reloadable(parts.config, wanted);
      await plugins.check({ config, locate }).catch((error) => {
        if (!needsRestart.includes('plugins')) throw error;
        throw new Error(`${messageOf(error)}\nchanges to plugins need a restart`);
      });
      await this.#switchTo(config);
      this.files = files;
      await parts.streams.positioned();

      for (const warning of warnings) log.warn(warning);
      this.#awaitRestart(needsRestart);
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

  /** The config that `enrol` would apply. */
  configFor(enrolment: Enrolment | undefined): Config {
    return this.#plan(enrolment).config;
  }

  /** Throws if `enrol` would refuse that config. */
  check(enrolment: Enrolment | undefined): Promise<void> {
    return this.parts.plugins.check(this.#plan(enrolment));
  }

  /** Applies the same files under another enrolment. `change` runs in the same turn, just before, and may throw. */
  async enrol(enrolment: Enrolment | undefined, change: (config: Config) => void): Promise<void> {
    const { config, locate, warnings, needsRestart } = this.#plan(enrolment);
    await this.parts.plugins.check({ config, locate });
    await this.#switchTo(config, change);
    if (enrolment)
      for (const warning of warnings) if (!this.files.warnings.includes(warning)) this.parts.log.warn(warning);
    this.#awaitRestart(needsRestart);
  }

  #plan(enrolment: Enrolment | undefined): Reading & { needsRestart: string[] } {
    const reading = readingFor(this.files, enrolment);
    // The cluster is opened anew, so none of its keys has to wait for a restart.
    return { ...reading, ...reloadable({ ...this.parts.config, cluster: reading.config.cluster }, reading.config) };
  }

  #awaitRestart(keys: readonly string[]): void {
    const { log, warnings } = this.parts;
    if (keys.length > 0) {
      const waiting = `changes to ${keys.join(', ')} need a restart`;
      log.warn(waiting);
      warnings.set('restart', waiting);
    } else warnings.delete('restart');
  }

  /** Starts the plugins of a checked config and applies it. Until its bans are made, the old ones stay in force. */
  async #switchTo(config: Config, change?: (config: Config) => void): Promise<void> {
    const { parts, keeper } = this;
    const { plugins } = parts;
    const enforceLists = await prepareLists(parts, config);
    try {
      await keeper.keep();
      try {
        await plugins.start(config);
        change?.(config);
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
}
