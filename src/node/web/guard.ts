import { randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { isLoopback } from './listen-address.ts';

/**
 * Who may use the page. The secret is the first segment of every path, and there is no cookie, because a browser would
 * also send that to every other port on localhost.
 */

export type Admission = { path: string } | { refusal: string };

export function newSecret(): string {
  return randomBytes(24).toString('base64url');
}

/** Gives the path that follows the secret, without its query, or why the request is refused. */
export function admit({ url = '', headers }: Pick<IncomingMessage, 'url' | 'headers'>, secret: string): Admission {
  const { host = '', origin, 'sec-fetch-site': site = 'none' } = headers;
  // Any port will do, since `ssh -L` may use another one at its end. Any other name may have been rebound to loopback.
  if (!isLoopback(host.replace(/:\d{1,5}$/, '')))
    return { refusal: 'This page answers only as 127.0.0.1 or localhost.' };

  const [, given = '', path = ''] = /^\/([^/?]*)([^?]*)/.exec(url) ?? [];
  const [one, other] = [Buffer.from(given), Buffer.from(secret)];
  if (one.length !== other.length || !timingSafeEqual(one, other))
    return { refusal: 'This page needs its secret. Open the whole URL that "reaction web" printed.' };

  // A terminal in a browser opens the URL as a link from another site.
  const isLink = headers['sec-fetch-dest'] === 'document' && path.length <= 1;
  const isForeign = site !== 'same-origin' && site !== 'none' && !isLink;
  if (isForeign || (origin !== undefined && origin !== `http://${host}`))
    return { refusal: 'This page takes no requests from other sites.' };
  return { path };
}

const policy = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
];

/** Every response has these, refusals too. */
export const safetyHeaders = {
  'content-security-policy': policy.join('; '),
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
} as const;
