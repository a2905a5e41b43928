import type { AnswerOf, CallName, RequestOf } from '../../web/calls.ts';

/** `reaction web` itself is out of reach, or has another secret by now. */
export class Disconnected extends Error {}

/** Throws with the daemon's error, or a `Disconnected`. */
export async function call<Name extends CallName>(name: Name, request: RequestOf<Name>): Promise<AnswerOf<Name>> {
  const sent = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(request) };
  // The path is relative, so it holds the secret. The cookies of localhost are other programs', and may be large.
  const response = await fetch(`api/${name}`, { ...sent, credentials: 'omit' }).catch(() => undefined);
  if (!response || response.status === 403) throw new Disconnected('"reaction web" cannot be reached');
  if (!response.ok) throw new Error(await response.text());
  const reply = await response.json();
  if ('error' in reply) throw new Error(reply.error);
  return reply.answer;
}
