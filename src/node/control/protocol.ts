import * as z from 'zod/mini';
import type { PeerStatus } from '../../p2p/contract.ts';
import type { NodeLinks } from '../../p2p/net/link-status.ts';
import type { ClusterStatus } from '../cluster/fleet.ts';
import type { ListStatus } from '../lists/list-status.ts';
import type { AllowAnswer } from '../service/allow.ts';
import type { BanAnswer } from '../service/ban.ts';
import type { FlushAnswer } from '../service/flush.ts';
import type { BanCounts, HistoryAnswer, LiveBans, TopAnswer } from '../service/history-types.ts';
import type { BanRow } from '../service/show.ts';
import type { Status } from '../service/status.ts';
import type { TriggerAnswer } from '../service/trigger.ts';
import type { Why } from '../service/why.ts';
import { type MembershipAnswers, membershipRequests } from './membership-requests.ts';

/**
 * The control socket: one line of JSON each way, then the connection closes. Unknown fields are ignored, so that a
 * newer command can still talk to a daemon that has not been restarted yet.
 */

const pairs = z.array(z.tuple([z.string(), z.string()]));
const selection = {
  limit: z.optional(z.string()),
  selectors: pairs,
  origin: z.optional(z.string()),
  since: z.optional(z.number()),
};

const flush = { ...selection, local: z.boolean(), all: z.boolean(), user: z.optional(z.string()) };
const past = { value: z.optional(z.string()), since: z.optional(z.number()), limit: z.optional(z.number()) };

const request = z.discriminatedUnion('command', [
  // An older daemon would ignore `origin` and `since`, and select more. With either, the command ends in `-narrowed`.
  z.object({ command: z.enum(['show', 'show-narrowed']), ...selection }),
  z.object({ command: z.enum(['flush', 'flush-narrowed']), ...flush }),
  // Not a field of `flush`, which an older daemon would ignore, and so lift the bans.
  z.object({ command: z.enum(['preview-flush', 'preview-flush-narrowed']), ...flush }),
  z.object({
    command: z.literal('ban'),
    targets: z.array(z.string()),
    length: z.number(),
    lengths: z.optional(z.array(z.number())),
    reason: z.string(),
    user: z.optional(z.string()),
    local: z.boolean(),
  }),
  z.object({
    command: z.literal('unban'),
    targets: z.array(z.string()),
    local: z.boolean(),
    user: z.optional(z.string()),
  }),
  z.object({
    command: z.literal('trigger'),
    filter: z.string(),
    values: pairs,
    lines: z.optional(z.array(z.string())),
  }),
  z.object({ command: z.literal('lists'), names: z.array(z.string()), refresh: z.boolean(), accept: z.boolean() }),
  z.object({
    command: z.literal('allow'),
    targets: z.array(z.string()),
    length: z.optional(z.number()),
    reason: z.optional(z.string()),
    user: z.optional(z.string()),
    remove: z.optional(z.boolean()),
    local: z.optional(z.boolean()),
  }),
  z.object({ command: z.literal('why'), value: z.string() }),
  z.object({ command: z.literal('history'), ...past, cursor: z.optional(z.tuple([z.number(), z.number()])) }),
  z.object({ command: z.literal('history-top'), ...past }),
  z.object({ command: z.literal('ban-counts'), since: z.number(), step: z.number() }),
  z.object({
    command: z.literal('live-bans'),
    search: z.optional(z.string()),
    offset: z.optional(z.number()),
    limit: z.optional(z.number()),
  }),
  z.object({ command: z.literal('status'), local: z.optional(z.boolean()) }),
  ...membershipRequests,
  z.object({ command: z.enum(['revision', 'rotate', 'reload', 'peers', 'links', 'id']) }),
]);

export type Request = z.infer<typeof request>;

export interface Answers extends MembershipAnswers {
  show: BanRow[];
  flush: FlushAnswer;
  'preview-flush': BanRow[];
  'show-narrowed': BanRow[];
  'flush-narrowed': FlushAnswer;
  'preview-flush-narrowed': BanRow[];
  ban: BanAnswer;
  unban: FlushAnswer;
  trigger: TriggerAnswer;
  allow: AllowAnswer;
  why: Why;
  history: HistoryAnswer;
  'history-top': TopAnswer;
  'ban-counts': BanCounts;
  'live-bans': LiveBans;
  revision: string;
  lists: ListStatus[];
  rotate: null;
  status: Status;
  reload: { warnings: string[]; needs_restart: string[] };
  peers: { peers: PeerStatus[]; cluster: ClusterStatus };
  links: NodeLinks[];
  id: string;
}

export type Reply = { answer: unknown } | { error: string };

/** Throws if the bytes are not a request. */
export function parseRequest(bytes: Buffer): Request {
  let json: unknown;
  try {
    json = JSON.parse(bytes.toString());
  } catch {
    throw new Error('the request is not a line of JSON; is the client another program than this reaction?');
  }
  const parsed = request.safeParse(json);
  if (parsed.success) return parsed.data;
  const field = parsed.error.issues[0]?.path.join('.') || 'command';
  throw new Error(`the daemon does not understand the request's "${field}"; after an upgrade, restart it`);
}
