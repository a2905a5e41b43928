import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { onTestFinished } from 'vitest';

/** A publisher of lists on loopback. `answer` is the body, or a function that writes the whole reply. */
export async function listServer(answer = '', tls = undefined) {
  const publisher = { answer, requests: [] };
  const handle = (request, reply) => {
    publisher.requests.push({ url: request.url, headers: request.headers });
    if (typeof publisher.answer === 'function') publisher.answer(request, reply);
    else reply.end(publisher.answer);
  };
  const server = (tls ? createSecureServer(tls, handle) : createServer(handle)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const { port } = server.address();
  return Object.assign(publisher, { server, port, url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}` });
}

/** So many addresses of the benchmark range, none beside another. */
export function spacedAddresses(count) {
  return Array.from({ length: count }, (_, index) => `198.18.${index >> 7}.${(index & 127) * 2}\n`).join('');
}
