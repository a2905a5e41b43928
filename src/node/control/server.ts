import { lstatSync, mkdirSync, rmSync } from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { dirname } from 'node:path';
import { limits } from '../limits.ts';
import { messageOf } from '../log/escape.ts';
import { parseRequest, type Reply, type Request } from './protocol.ts';
import { checkSocketPath } from './socket-path.ts';

export type Answerer = (request: Request) => Promise<unknown>;

/** Listens on a Unix socket that only this user can use. */
export async function serveControl(path: string, answer: Answerer): Promise<Server> {
  checkSocketPath(path);
  await removeStale(path);
  const server = createServer({ allowHalfOpen: true }, (socket) => serveClient(socket, answer));
  server.maxConnections = limits.clients;
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    await new Promise<void>((resolve, reject) => {
      // A chmod after binding would leave a moment in which anyone could connect.
      const umask = process.umask(0o177);
      try {
        server.on('error', reject).listen({ path }, resolve);
      } finally {
        process.umask(umask);
      }
    });
  } catch (error) {
    throw new Error(`cannot listen on ${path}: ${messageOf(error)}. Check runtime_directory, or use --socket.`);
  }
  return server;
}

async function removeStale(path: string): Promise<void> {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return;
  if (!stats.isSocket()) throw new Error(`${path} exists and is not a socket; move it, or use --socket`);
  const code = await new Promise((resolve) => {
    const probe = connect({ path }, () => resolve(probe.destroy() && 'alive'));
    probe.on('error', (error: NodeJS.ErrnoException) => resolve(error.code));
  });
  if (code === 'ECONNREFUSED') rmSync(path, { force: true });
  else if (code === 'alive')
    throw new Error(`another reaction is already running on the socket ${path}. Stop it first.`);
}

function serveClient(socket: Socket, answer: Answerer): void {
  const chunks: Buffer[] = [];
  let size = 0;
  const reply = (message: Reply): void => {
    socket.setTimeout(0).end(`${JSON.stringify(message)}\n`, () => socket.destroy());
  };
  const respond = async (): Promise<void> => {
    socket.off('data', collect).off('end', respond).setTimeout(0);
    try {
      if (size > limits.requestBytes) throw new Error(`the request is over ${limits.requestBytes} bytes`);
      reply({ answer: await answer(parseRequest(Buffer.concat(chunks))) });
    } catch (error) {
      reply({ error: messageOf(error) });
    }
  };
  const collect = (chunk: Buffer): void => {
    chunks.push(chunk);
    size += chunk.length;
    if (chunk.includes(0x0a) || size > limits.requestBytes) void respond();
  };
  socket.on('data', collect).on('end', respond);
  socket.on('error', () => socket.destroy());
  socket.setTimeout(limits.requestTime, () => socket.destroy());
}
