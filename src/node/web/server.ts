import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { messageOf } from '../log/escape.ts';
import type { Asset } from './assets.ts';
import { admit, newSecret, safetyHeaders } from './guard.ts';
import { limits } from './limits.ts';
import { type ListenAddress, spellAddress } from './listen-address.ts';

export interface Site {
  assets: ReadonlyMap<string, Asset>;
  /** By their paths. Each takes a request's JSON, and what it gives or throws is the reply. */
  calls: ReadonlyMap<string, (body: unknown) => Promise<unknown>>;
}

export interface WebServer {
  server: Server;
  address: ListenAddress;
  /** With the secret. */
  url: string;
}

interface Response extends Asset {
  status: number;
  headers?: Record<string, string>;
}

/** Serves a site to whoever has its URL. It logs no request, since each holds the secret. */
export async function serveSite(listen: ListenAddress, site: Site): Promise<WebServer> {
  const secret = newSecret();
  const strangers = new Set<Socket>();
  let waiting = 0;

  const respond = async (request: IncomingMessage): Promise<Response> => {
    const admission = admit(request, secret);
    if ('refusal' in admission) return plain(403, admission.refusal);
    strangers.delete(request.socket);
    const { path } = admission;
    // The page's own links are relative, so they need the slash.
    if (path === '') return { ...plain(307, 'The URL ends in a slash.'), headers: { location: `/${secret}/` } };
    const [asset, call] = [site.assets.get(path), site.calls.get(path)];
    if (asset) return /^(GET|HEAD)$/.test(request.method ?? '') ? { status: 200, ...asset } : only('GET, HEAD');
    if (!call) return plain(404, 'There is no such page.');
    if (request.method !== 'POST') return only('POST');
    // No form can send this type, and no other origin can without first asking.
    if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) return plain(415, 'Send JSON.');
    if (waiting >= limits.waiting) return plain(503, 'Too many requests are waiting for the daemon.');
    waiting++;
    try {
      return await answer(request, call);
    } finally {
      waiting--;
    }
  };

  const timeouts = { requestTimeout: limits.requestTime, connectionsCheckingInterval: limits.requestTime / 2 };
  const server = createServer({ ...timeouts, headersTimeout: limits.requestTime }, (request, response) => {
    respond(request).then(
      ({ status, type, body, headers }) => {
        const described = { 'content-type': type, 'content-length': Buffer.byteLength(body) };
        response.writeHead(status, { ...safetyHeaders, ...described, ...headers }).end(body);
      },
      () => response.destroy(),
    );
  });
  server.maxConnections = limits.connections;
  server.on('connection', (socket) => {
    strangers.add(socket.once('close', () => strangers.delete(socket)));
    const [oldest] = strangers;
    if (oldest && strangers.size > limits.strangers) strangers.delete(oldest.destroy());
  });

  await once(server.listen(listen), 'listening').catch((error) => {
    throw new Error(
      `cannot listen on ${spellAddress(listen)}: ${messageOf(error)}. Choose another port with --listen.`,
    );
  });
  const address = { host: listen.host, port: (server.address() as AddressInfo).port };
  return { server, address, url: `http://${spellAddress(address)}/${secret}/` };
}

async function answer(request: IncomingMessage, call: (body: unknown) => Promise<unknown>): Promise<Response> {
  // Node reads no more than the length that was announced, so a body that announces none is refused as well.
  if (!(Number(request.headers['content-length']) <= limits.bodyBytes))
    return plain(413, `A request must give its length, of at most ${limits.bodyBytes} bytes.`);
  const text = Buffer.concat(await request.toArray()).toString();
  const type = 'application/json; charset=utf-8';
  try {
    return { status: 200, type, body: JSON.stringify({ answer: await call(JSON.parse(text)) }) };
  } catch (error) {
    // The call has failed, and HTTP has not. An error status would fill the browser's console while the daemon is down.
    return { status: 200, type, body: JSON.stringify({ error: messageOf(error) }) };
  }
}

function plain(status: number, text: string): Response {
  return { status, type: 'text/plain; charset=utf-8', body: `${text}\n`, headers: { connection: 'close' } };
}

function only(methods: string): Response {
  return { ...plain(405, `Use ${methods}.`), headers: { allow: methods, connection: 'close' } };
}
