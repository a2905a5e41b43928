import { once } from 'node:events';
import { chmodSync, lstatSync, mkdirSync, unlinkSync } from 'node:fs';
import { createServer, type IncomingMessage, type RequestListener, type ServerResponse } from 'node:http';
import { connect, type Socket } from 'node:net';
import { dirname } from 'node:path';
import type { Check } from './check.ts';
import {
  KEEP_ALIVE_MS,
  MAX_BODY_BYTES,
  MAX_CONNECTIONS,
  MAX_HEADER_BYTES,
  REQUEST_CHECK_MS,
  REQUEST_TIMEOUT_MS,
} from './limits.ts';
import type { Endpoint } from './options.ts';
import { answerPlainChecks } from './plain-checks.ts';

/**
 * Listens, with requests bounded in size, number and time. `ready` gives the check once it may be asked. Resolves to the
 * function that closes the server and its connections.
 */
export async function serve(
  endpoint: Endpoint,
  answer: RequestListener,
  ready: () => Check | undefined,
): Promise<() => void> {
  const options = {
    maxHeaderSize: MAX_HEADER_BYTES,
    headersTimeout: REQUEST_TIMEOUT_MS,
    requestTimeout: REQUEST_TIMEOUT_MS,
    connectionsCheckingInterval: REQUEST_CHECK_MS,
    keepAliveTimeout: KEEP_ALIVE_MS,
    requireHostHeader: false,
  };
  const server = createServer(options, (request, response) => {
    if (admitsBody(request, response)) answer(request, response);
  });
  server.maxConnections = MAX_CONNECTIONS;
  // Node would drop those after the 2,000th in silence, and a client could push the proxy's own header out.
  server.maxHeadersCount = 0;
  const sockets = new Set<Socket>();
  const [speakHttp] = server.listeners('connection');
  server.removeAllListeners('connection').on('connection', (socket: Socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
    answerPlainChecks(socket, ready, () => speakHttp?.call(server, socket));
  });
  if ('path' in endpoint) await makeRoom(endpoint.path);
  await once(server.listen(endpoint), 'listening');
  // The proxy runs as another user. As on a port, it is the key that guards all but the check.
  if ('path' in endpoint) chmodSync(endpoint.path, 0o666);
  // A connection that cannot be accepted, for want of file descriptors, must not end the daemon.
  server.on('error', () => {});
  return () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
}

/** In the form that CrowdSec's bouncers log. */
export function refuse(response: ServerResponse, status: number, message: string): void {
  response.statusCode = status;
  response.setHeader('content-type', 'application/json; charset=utf-8').end(JSON.stringify({ message }));
}

function admitsBody(request: IncomingMessage, response: ServerResponse): boolean {
  if (Number(request.headers['content-length'] ?? 0) > MAX_BODY_BYTES) {
    refuse(response.setHeader('connection', 'close'), 413, 'the body is too large');
    return false;
  }
  if (request.headers['transfer-encoding'] === undefined) return true;
  let bytes = 0;
  request.on('data', (piece: Buffer) => {
    bytes += piece.length;
    if (bytes > MAX_BODY_BYTES) request.socket.destroy();
  });
  return true;
}

/** Removes the socket of a daemon that was killed, and nothing else. */
async function makeRoom(path: string): Promise<void> {
  mkdirSync(dirname(path), { recursive: true });
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSocket()) return;
  const probe = connect(path);
  const [outcome] = await once(probe, 'connect').catch((error) => [error.code]);
  probe.destroy();
  if (outcome === 'ECONNREFUSED') unlinkSync(path);
}
