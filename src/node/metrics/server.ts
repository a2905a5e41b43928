import { createServer, type IncomingMessage } from 'node:http';
import { status } from '../control/answers/status.ts';
import type { Parts } from '../daemon/parts.ts';
import { limits } from '../limits.ts';
import { registryOf } from './registry.ts';

/** Serves /metrics and /healthz. A port that is taken is a problem to show, not a reason to stop protecting. */
export async function serveMetrics(parts: Parts, { host, port }: { host: string; port: number }): Promise<() => void> {
  const server = createServer({ requestTimeout: limits.requestTime }, async (request, response) => {
    const [code, body, type = 'text/plain; charset=utf-8'] = await respond(parts, request);
    response.writeHead(code, { 'content-type': type }).end(body);
  });
  server.maxConnections = limits.clients;
  server.timeout = limits.requestTime;
  let cancelRetry: (() => void) | undefined;
  await new Promise<void>((resolve) => {
    server.on('listening', () => {
      parts.problems.delete('metrics');
      resolve();
    });
    server.on('error', (error) => {
      const problem = `metrics: cannot listen on ${host}:${port}: ${error.message}`;
      if (!parts.problems.has('metrics')) parts.log.error(`${problem}; trying again`);
      if (server.listening) return;
      parts.problems.set('metrics', problem);
      cancelRetry = parts.clock.after(limits.listenRetry, () => server.listen(port, host));
      resolve();
    });
    server.listen(port, host);
  });
  return () => {
    cancelRetry?.();
    server.close().closeAllConnections();
  };
}

async function respond(parts: Parts, { method, url }: IncomingMessage): Promise<[number, string, string?]> {
  const path = url?.split('?')[0];
  if (path !== '/metrics' && path !== '/healthz') return [404, 'see /metrics and /healthz\n'];
  if (method !== 'GET' && method !== 'HEAD') return [405, 'use GET\n'];
  const current = status(parts);
  // The problems quote commands and addresses, and this port has no authentication.
  if (path === '/healthz') return current.healthy ? [200, 'ok\n'] : [503, 'unhealthy: run reaction status\n'];
  const registry = registryOf(current);
  return [200, await registry.metrics(), registry.contentType];
}
