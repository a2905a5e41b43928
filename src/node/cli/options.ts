import { defaultSocket, socketIn } from '../control/socket-path.ts';

export type Format = 'table' | 'json' | 'yaml';

/** Of a command that talks to the daemon. */
export interface DaemonOptions {
  socket?: string;
  config?: string;
  format: Format;
}

export async function socketOf({ socket, config }: DaemonOptions): Promise<string> {
  if (socket !== undefined || config === undefined) return socket ?? defaultSocket;
  const { loadConfig } = await import('../config/load.ts');
  return socketIn((await loadConfig(config)).config.runtimeDirectory);
}
