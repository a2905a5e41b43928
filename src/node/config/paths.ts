import { join } from 'node:path';

/** Where things are unless the config or a flag says otherwise. Commands use these without loading the schema. */

export const defaultConfig = '/etc/reaction';
export const defaultStateDirectory = '/var/lib/reaction';

export const defaultRuntimeDirectory = '/run/reaction';

export const defaultClusterName = 'reaction';

/** Where `import-fail2ban --bans` leaves bans for the daemon that will read this config file. */
export const waitingBansPath = (configFile: string): string => `${configFile}.bans`;

export function keyFileIn(stateDirectory: string): string {
  return join(stateDirectory, 'node.key');
}
