import { connect } from 'node:net';
import type { Answers, Reply, Request } from './protocol.ts';
import { checkSocketPath } from './socket-path.ts';

/** Longer than the slowest request, a reload that waits for Jsonnet and a firewall. */
const patience = { time: 120_000, words: 'two minutes' };
/** Banning or lifting 100,000 across a fleet takes minutes on a slow machine, and goes on if the command gives up. */
const bulkPatience = { time: 1_800_000, words: 'half an hour' };

/** Nothing listens on the socket. */
export class NoDaemon extends Error {}

/** Asks the running daemon. Throws with its error, or with why it could not be reached. */
export function ask<Sent extends Request>(path: string, request: Sent): Promise<Answers[Sent['command']]> {
  checkSocketPath(path);
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    const socket = connect({ path }, () => socket.write(`${JSON.stringify(request)}\n`));
    const { time, words } = /^(ban|unban|flush)/.test(request.command) ? bulkPatience : patience;
    socket.setTimeout(time, () => socket.destroy(new Error(`it has not answered for ${words}`)));
    socket.on('data', (chunk) => chunks.push(chunk));
    socket.on('error', (error) => reject(unreachable(path, error)));
    socket.on('end', () => {
      try {
        const reply = JSON.parse(Buffer.concat(chunks).toString()) as Reply;
        if ('error' in reply) reject(new Error(reply.error));
        else resolve(reply.answer as Answers[Sent['command']]);
      } catch {
        reject(new Error(`no answer on ${path}: the daemon is stopping, or is another program than this reaction`));
      }
    });
  });
}

/** The name under which a selection is sent, so that a daemon which would ignore part of it refuses it all. */
export function narrowed<Name extends string>(
  command: Name,
  { origin, since }: { origin?: string; since?: number },
): Name | `${Name}-narrowed` {
  return origin === undefined && since === undefined ? command : `${command}-narrowed`;
}

function unreachable(path: string, { code, message }: NodeJS.ErrnoException): Error {
  if (code === 'ENOENT' || code === 'ECONNREFUSED') {
    return new NoDaemon(
      `no daemon is running on ${path}. Start one, or name its socket with -s or its config with -c.`,
    );
  }
  if (code === 'EACCES')
    return new Error(`permission denied on ${path}. Run this as the daemon's user, usually with sudo.`);
  return new Error(`cannot talk to the daemon on ${path}: ${message}`);
}
