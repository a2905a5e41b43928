import { join } from 'node:path';

export const defaultSocket = '/run/reaction/reaction.sock';

export function socketIn(runtimeDirectory: string): string {
  return join(runtimeDirectory, 'reaction.sock');
}

/** Node would cut a longer path short in silence, and so use another file. */
export function checkSocketPath(path: string): void {
  if (Buffer.byteLength(path) > 107) throw new Error(`the socket path ${path} is over 107 bytes; choose a shorter one`);
}
