import { type IncomingMessage, type OutgoingHttpHeaders, request as plainRequest, STATUS_CODES } from 'node:http';
import { type RequestOptions, request as secureRequest } from 'node:https';
import { checkServerIdentity } from 'node:tls';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { getProxyForUrl } from 'proxy-from-env';
import { inMiB } from '../config/limits.ts';
import { isSafeUrl } from '../config/list-urls.ts';
import { version } from '../version.ts';
import { type Download, Refusal, type Validators } from './download.ts';
import { limits } from './limits.ts';

export interface FetchRequest {
  url: string;
  /** They go to the URL's own origin alone. */
  headers: Readonly<Record<string, string>>;
  /** Those of the copy that is in force. */
  validators: Validators;
  signal: AbortSignal;
}

/** Undefined if the list has not changed. No error holds a part of the URL but its host, or any of the server's words. */
export async function fetchList({ url, headers, validators, signal }: FetchRequest): Promise<Download | undefined> {
  const home = new URL(url);
  const common = {
    'user-agent': `reaction/${version}`,
    'accept-encoding': 'gzip',
    ...(validators.etag && { 'if-none-match': validators.etag }),
    ...(validators.modified && { 'if-modified-since': validators.modified }),
  };
  for (let place = home, redirects = 0; ; redirects++) {
    const reply = await get(place, { ...common, ...(place.origin === home.origin && headers) }, signal);
    const { statusCode: status = 0, headers: said } = reply;
    if (status === 200) {
      return { bytes: await bodyOf(reply), validators: { etag: said.etag, modified: said['last-modified'] } };
    }
    reply.destroy();
    if (status === 304 && (validators.etag || validators.modified)) return undefined;
    if (![301, 302, 303, 307, 308].includes(status) || !said.location) throw failureOf(status, said['retry-after']);
    if (redirects === limits.redirects) throw new Refusal(`the server redirects over ${limits.redirects} times`);
    place = redirected(place, said.location);
  }
}

function redirected(from: URL, location: string): URL {
  const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (to && isSafeUrl(to) && (to.protocol === 'https:' || from.protocol === 'http:')) return to;
  throw new Refusal('the server redirects to a URL that is not HTTPS');
}

function failureOf(status: number, retryAfter = ''): Error {
  const message = `the server answered ${status} ${STATUS_CODES[status] ?? ''}`.trim();
  const wait = /^\d+$/.test(retryAfter) ? 1000 * Number(retryAfter) : Date.parse(retryAfter) - Date.now();
  if (wait > 0) return new Refusal(message, Math.min(wait, limits.longestRetryAfter));
  return status >= 500 ? new Error(message) : new Refusal(message);
}

function get(url: URL, headers: OutgoingHttpHeaders, signal: AbortSignal): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    // Plain HTTP is for loopback, and through a proxy it would show the headers.
    const request =
      url.protocol === 'https:'
        ? secureRequest(url, { headers, signal, ...routeTo(url, signal) })
        : plainRequest(url, { headers, signal, agent: false });
    // The library would pass the proxy's own answer off as the server's.
    request.on('proxyConnect', ({ statusCode }: { statusCode: number }) => {
      if (statusCode !== 200) reject(new Error(`the proxy answered ${statusCode} ${STATUS_CODES[statusCode] ?? ''}`));
    });
    request.on('response', resolve).on('error', reject).end();
    request.on('close', () => reject(new Error('the connection closed without an answer')));
  });
}

function routeTo(url: URL, signal: AbortSignal): RequestOptions {
  const found = getProxyForUrl(url.href);
  if (found === '') return { agent: false };
  // A proxy that is given without a scheme speaks plain HTTP, as for curl. The library has put "https://" before it.
  const proxy = Object.values(process.env).includes(found) ? found : found.replace(/^https:/, 'http:');
  if (!/^https?:/i.test(proxy) || !URL.canParse(proxy)) throw new Error('https_proxy is not the URL of an HTTP proxy');
  return {
    agent: new HttpsProxyAgent(proxy, { signal }),
    // For a host that is an address, the certificate would otherwise be checked against the proxy's name.
    checkServerIdentity: (_, certificate) => checkServerIdentity(url.hostname.replace(/^\[|\]$/g, ''), certificate),
  };
}

async function bodyOf(reply: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of reply as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > limits.bytes) break;
      chunks.push(chunk);
    }
  } catch {
    throw new Error('the reply was cut short');
  }
  if (size > limits.bytes) throw new Refusal(`the reply is over ${inMiB(limits.bytes)}`);
  return Buffer.concat(chunks);
}
