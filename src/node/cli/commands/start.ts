import { systemClock } from '../../clock.ts';
import { Daemon } from '../../daemon/daemon.ts';
import type { ConfigSource, Reading } from '../../daemon/reload.ts';
import type { LogLevel } from '../../log/logger.ts';
import { Logger } from '../../log/logger.ts';
import { LogOutput, stdoutIsJournal } from '../../log/output.ts';
import { readConfigWithModules } from '../read-config.ts';

export async function start(options: { config: string; socket?: string; loglevel?: LogLevel }): Promise<void> {
  const output = new LogOutput();
  const log = new Logger((line) => output.write(line), systemClock, stdoutIsJournal());
  const source: ConfigSource = async () => {
    const { locate, asMember, config, warnings, files } = await readConfigWithModules(options.config);
    const reading = (read: ReturnType<typeof asMember>): Reading => ({
      config: { ...read.config, logLevel: options.loglevel ?? read.config.logLevel },
      locate,
      warnings: read.warnings.map(({ place, message }) => `${place}: ${message}`),
    });
    return { ...reading({ config, warnings }), paths: files, asMember: () => reading(asMember()) };
  };
  const daemon = new Daemon({
    source,
    socket: options.socket,
    clock: systemClock,
    log,
    droppedLogLines: () => output.dropped,
  });

  // A command ends when its reader is gone, but the daemon must not, whatever a plugin prints.
  process.stdout.removeAllListeners('error').on('error', () => {});
  process.on('SIGTERM', () => daemon.signal('SIGTERM'));
  process.on('SIGINT', () => daemon.signal('SIGINT'));
  process.on('SIGQUIT', () => daemon.signal('SIGQUIT', { restart: true }));
  // The outcome is in the log.
  process.on('SIGHUP', () => daemon.reload().catch(() => {}));
  // Node would answer this one by opening a debugger port into a root process.
  process.on('SIGUSR1', () => {});
  process.on('uncaughtException', (error) => daemon.fail(`unexpected error: ${error.stack ?? error}`));
  // A promise that a plugin or a library forgot has broken nothing that protects.
  process.on('unhandledRejection', (error) => log.error(`unexpected error: ${(error as Error)?.stack ?? error}`));
  try {
    await daemon.run();
  } finally {
    await output.flush();
  }
}
