import type { IncomingMessage } from 'node:http';
import type { Clock } from '../../clock.ts';
import { bodyOf, RouteError, request, retryAfter, statusText } from '../../plugin-api/http-request.ts';
import { inTime, TimedOut } from '../../plugin-api/time-limit.ts';
import type { Batch } from './backlog.ts';
import type { Outcome } from './endpoint.ts';
import { postOf } from './formats.ts';
import { limits } from './limits.ts';
import type { Destination } from './options.ts';

const CAUSES: Record<string, string> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was reset',
  ENOTFOUND: "the host's name does not resolve",
  EAI_AGAIN: 'DNS gives no answer',
  EHOSTUNREACH: 'there is no route to the host',
  ENETUNREACH: 'there is no route to the host',
  EPROTO: 'the server does not speak TLS',
};

/** Posts one message, and never throws. No error holds a part of the URL, a header, or any of the server's words. */
export async function deliver(batch: Batch, to: Destination, clock: Clock, stopped: AbortSignal): Promise<Outcome> {
  try {
    const { url, headers, body } = postOf(batch, to, clock.now());
    return await inTime(clock, limits.requestTime, stopped, async (signal) => {
      const reply = await request(url, { headers, body, signal });
      const wait = await waitOf(reply, clock.now()).finally(() => reply.destroy());
      return { ...verdictOn(reply.statusCode ?? 0, to), wait: Math.min(wait, limits.longestRetryAfter) };
    });
  } catch (error) {
    return { kind: 'failed', error: causeOf(error), wait: 0 };
  }
}

function verdictOn(status: number, { format }: Destination): Omit<Outcome, 'wait'> {
  const error = `the server answered ${statusText(status)}`;
  if (status >= 200 && status < 300) return { kind: 'sent', error: '' };
  if (status >= 500 || status === 429 || status === 408) return { kind: 'failed', error };
  if (status < 400) return { kind: 'refused', error: `${error}, and redirects are not followed: check the url` };
  if ([400, 413, 415, 422].includes(status)) return { kind: 'unreadable', error: `${error}: check the format` };
  // Discord shuts out addresses that keep calling a webhook that it does not know.
  const gone = format === 'discord' && (status === 401 || status === 404);
  return { kind: gone ? 'gone' : 'refused', error: `${error}: check the url and the headers` };
}

/** Discord also tells in advance that the next request would be too many, and may give its wait in the body alone. */
async function waitOf(reply: IncomingMessage, now: number): Promise<number> {
  const { headers, statusCode } = reply;
  const spent = headers['x-ratelimit-remaining'] === '0';
  const reset = spent ? retryAfter(String(headers['x-ratelimit-reset-after']), now) : 0;
  const asked = retryAfter(headers['retry-after'], now) || (statusCode === 429 ? await waitInBody(reply) : 0);
  return Math.max(reset, asked);
}

async function waitInBody(reply: IncomingMessage): Promise<number> {
  try {
    const seconds = Number(JSON.parse(String(await bodyOf(reply, limits.replyBytes))).retry_after);
    return seconds > 0 ? 1000 * seconds : 0;
  } catch {
    return 0;
  }
}

/** Node's own messages name the host, so only their codes are used. */
function causeOf(error: unknown): string {
  if (error instanceof TimedOut || error instanceof RouteError) return error.message;
  const { code = 'no code' } = error as NodeJS.ErrnoException;
  if (/CERT|SIGNATURE/.test(code)) return `the server's certificate is not trusted (${code})`;
  return CAUSES[code] ?? `the request failed (${code})`;
}
