import { type IncomingMessage, type OutgoingHttpHeaders, request as plainRequest, STATUS_CODES } from 'node:http';
import { type RequestOptions, request as secureRequest } from 'node:https';
import { checkServerIdentity } from 'node:tls';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { getProxyForUrl } from 'proxy-from-env';

export interface HttpRequest {
  headers: OutgoingHttpHeaders;
  /** With one it is a POST, and without a GET. */
  body?: string;
  signal: AbortSignal;
}

/** A failure on the way to the server. Unlike Node's own errors, it holds no part of the URL. */
export class RouteError extends Error {}

/** One request on a connection of its own, through `https_proxy` if that applies. It follows no redirect. */
export function request(url: URL, { headers, body, signal }: HttpRequest): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const options = { method: body === undefined ? 'GET' : 'POST', headers, signal };
    // Through a proxy, plain HTTP would show the headers.
    const sent =
      url.protocol === 'https:'
        ? secureRequest(url, { ...options, ...routeTo(url, signal) })
        : plainRequest(url, { ...options, agent: false });
    // The library would pass the proxy's own answer off as the server's.
    sent.on('proxyConnect', ({ statusCode }: { statusCode: number }) => {
      if (statusCode !== 200) reject(new RouteError(`the proxy answered ${statusText(statusCode)}`));
    });
    sent.on('response', resolve).on('error', reject).end(body);
    sent.on('close', () => reject(new RouteError('the connection closed without an answer')));
  });
}

/** `404 Not Found`, in our words and not the server's. */
export function statusText(status: number): string {
  return `${status} ${STATUS_CODES[status] ?? ''}`.trim();
}

/** The wait in milliseconds that a `Retry-After` header asks for, in seconds or as a date. It is 0 for any other text. */
export function retryAfter(header: string | undefined, now: number): number {
  const text = header ?? '';
  const wait = /^\d+(\.\d+)?$/.test(text) ? 1000 * Number(text) : Date.parse(text) - now;
  return Number.isNaN(wait) ? 0 : Math.max(wait, 0);
}

/** Undefined if it is over `most` bytes. */
export async function bodyOf(reply: IncomingMessage, most: number): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of reply as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > most) return undefined;
      chunks.push(chunk);
    }
  } catch {
    throw new Error('the reply was cut short');
  }
  return Buffer.concat(chunks);
}

function routeTo(url: URL, signal: AbortSignal): RequestOptions {
  const found = getProxyForUrl(url.href);
  if (found === '') return { agent: false };
  // A proxy that is given without a scheme speaks plain HTTP, as for curl. The library has put "https://" before it.
  const proxy = Object.values(process.env).includes(found) ? found : found.replace(/^https:/, 'http:');
  if (!/^https?:/i.test(proxy) || !URL.canParse(proxy))
    throw new RouteError('https_proxy is not the URL of an HTTP proxy');
  return {
    agent: new HttpsProxyAgent(proxy, { signal }),
    // For a host that is an address, the certificate would otherwise be checked against the proxy's name.
    checkServerIdentity: (_, certificate) => checkServerIdentity(url.hostname.replace(/^\[|\]$/g, ''), certificate),
  };
}
