import { inMiB } from '../config/limits.ts';
import { isSafeUrl } from '../config/list-urls.ts';
import { bodyOf, request, retryAfter, statusText } from '../plugin-api/http-request.ts';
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
    const reply = await request(place, {
      headers: { ...common, ...(place.origin === home.origin && headers) },
      signal,
    });
    const { statusCode: status = 0, headers: said } = reply;
    if (status === 200) {
      const bytes = await bodyOf(reply, limits.bytes);
      if (!bytes) throw new Refusal(`the reply is over ${inMiB(limits.bytes)}`);
      return { bytes, validators: { etag: said.etag, modified: said['last-modified'] } };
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

function failureOf(status: number, header: string | undefined): Error {
  const message = `the server answered ${statusText(status)}`;
  const wait = retryAfter(header, Date.now());
  if (wait > 0) return new Refusal(message, Math.min(wait, limits.longestRetryAfter));
  return status >= 500 ? new Error(message) : new Refusal(message);
}
