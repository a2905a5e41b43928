import * as z from 'zod/mini';
import type { PeerStatus } from '../../p2p/contract.ts';
import type { NodeLinks } from '../../p2p/net/link-status.ts';
import type { Status } from '../service/status.ts';
import { allow, ban, type ChangeNeeds, change, removeAllow, review, unban } from './changes.ts';
import { limits } from './limits.ts';
import type { Site } from './server.ts';

/**
 * All that the page may ask. Each call builds its own requests to the daemon from checked fields, so nothing else that
 * the socket can do, such as `invite` or `trigger`, is in reach.
 */

export interface CallNeeds extends ChangeNeeds {
  hostname: string;
}

/** What the page asks for every few seconds. */
export interface Overview {
  /** By this machine's clock, which the browser's may not agree with. */
  now: number;
  hostname: string;
  status: Status;
  /** It differs whenever the bans, the history or the allow entries may. */
  revision: string;
}

export interface FleetView {
  peers: PeerStatus[];
  links: NodeLinks[];
}

const text = z.string().check(z.maxLength(limits.text));
const length = z.int().check(z.positive());
const offset = z.int().check(z.minimum(0));
const rows = length.check(z.maximum(limits.rows));

function call<Request, Answer>(
  schema: z.ZodMiniType<Request>,
  answer: (needs: CallNeeds, request: Request) => Promise<Answer>,
): (needs: CallNeeds, request: Request) => Promise<Answer> {
  return async (needs, request) => {
    const parsed = schema.safeParse(request);
    if (parsed.success) return answer(needs, parsed.data);
    throw new Error(
      `the request's "${parsed.error.issues[0]?.path.join('.') || 'body'}" is missing, wrong or too long`,
    );
  };
}

const nothing = z.object({});
const calls = {
  overview: call(nothing, async ({ ask, hostname }): Promise<Overview> => {
    const [status, revision] = await Promise.all([ask({ command: 'status' }), ask({ command: 'revision' })]);
    return { now: Date.now(), hostname, status, revision };
  }),
  fleet: call(nothing, async ({ ask }): Promise<FleetView> => {
    const links = await ask({ command: 'links' });
    return { links, peers: (await ask({ command: 'peers' })).peers };
  }),
  counts: call(z.object({ since: length, step: length }), ({ ask }, it) => ask({ command: 'ban-counts', ...it })),
  top: call(z.object({ since: length, limit: rows }), ({ ask }, it) => ask({ command: 'history-top', ...it })),
  history: call(z.object({ limit: rows }), ({ ask }, it) => ask({ command: 'history', ...it })),
  bans: call(z.object({ search: text, offset, limit: rows }), ({ ask }, it) => ask({ command: 'live-bans', ...it })),
  why: call(z.object({ value: text }), ({ ask }, it) => ask({ command: 'why', ...it })),
  allowed: call(z.object({ offset, limit: rows }), async ({ ask }, it) => {
    const { entries } = await ask({ command: 'allow', targets: [] });
    return { total: entries.length, entries: entries.toReversed().slice(it.offset, it.offset + it.limit) };
  }),
  review: call(z.extend(change, { kind: z.enum(['ban', 'unban', 'allow', 'remove-allow']) }), review),
  ban: call(change, ban),
  unban: call(change, unban),
  allow: call(change, allow),
  'remove-allow': call(change, removeAllow),
};

export type CallName = keyof typeof calls;
export type RequestOf<Name extends CallName> = Parameters<(typeof calls)[Name]>[1];
export type AnswerOf<Name extends CallName> = Awaited<ReturnType<(typeof calls)[Name]>>;

export function createCalls(needs: CallNeeds): Site['calls'] {
  return new Map(
    Object.entries(calls).map(([name, answer]) => [`/api/${name}`, (body) => answer(needs, body as never)]),
  );
}
