import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { limits } from '../limits.ts';
import type { NetworkView } from './own-addresses.ts';

export const realNetwork: NetworkView = {
  interfaces: () =>
    Object.entries(networkInterfaces()).flatMap(([name, all = []]) => all.map(({ address }) => ({ name, address }))),
  read: (path) => (path.startsWith('/proc/') ? readKept(path) : readAnew(path)),
};

const buffer = Buffer.allocUnsafeSlow(4096);

/** Opening a file of /proc costs more than reading it, and none is ever replaced, so they stay open. */
const kept = new Map<string, number>();

function readKept(path: string): string {
  const file = kept.get(path) ?? open(path);
  if (file === undefined) return '';
  kept.set(path, file);
  return readStart(file);
}

function readAnew(path: string): string {
  const file = open(path);
  if (file === undefined) return '';
  const text = readStart(file);
  closeSync(file);
  return text;
}

function open(path: string): number | undefined {
  try {
    // Most of these files are missing, and an exception is costly.
    return existsSync(path) ? openSync(path, 'r') : undefined;
  } catch {
    // It has just been replaced, or is closed to this user.
    return undefined;
  }
}

/** A router's table can have a million routes, and this is read every few seconds. */
function readStart(file: number): string {
  let text = '';
  try {
    for (let size = 1; size > 0 && text.length < limits.routeBytes; text += buffer.toString('latin1', 0, size)) {
      size = readSync(file, buffer, 0, buffer.length, text.length);
    }
  } catch {
    // What was read so far still counts.
  }
  return text;
}
