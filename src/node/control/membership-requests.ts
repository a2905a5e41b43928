import * as z from 'zod/mini';
import type { Membership } from '../service/membership.ts';

/** The requests of `invite`, `join`, `remove`, `promote` and `leave`. */

const self = { name: z.optional(z.string()), address: z.optional(z.string()) };
/** `rootKey` is the text of the file, which may lie where the daemon cannot read it. */
const member = { name: z.string(), rootKey: z.optional(z.string()) };

export const membershipRequests = [
  z.object({
    command: z.literal('invite'),
    ...self,
    reusable: z.optional(z.boolean()),
    expiresMs: z.optional(z.int().check(z.positive())),
    trust: z.optional(z.enum(['full', 'own', 'listen'])),
  }),
  z.object({ command: z.literal('invites') }),
  z.object({ command: z.literal('cancel-invite'), id: z.string(), evict: z.optional(z.boolean()) }),
  z.object({ command: z.literal('join'), token: z.string(), ...self }),
  z.object({
    command: z.literal('remove'),
    ...member,
    keepBans: z.optional(z.boolean()),
    restore: z.optional(z.array(z.string())),
  }),
  z.object({ command: z.literal('promote'), ...member }),
  z.object({ command: z.literal('leave') }),
] as const;

export type MembershipRequest = z.infer<(typeof membershipRequests)[number]>;

type AnswerOf<Method extends keyof Membership> = Awaited<ReturnType<Membership[Method]>>;

export interface MembershipAnswers {
  invite: AnswerOf<'invite'>;
  invites: AnswerOf<'invites'>;
  'cancel-invite': AnswerOf<'cancel'>;
  join: AnswerOf<'join'>;
  remove: AnswerOf<'remove'>;
  promote: AnswerOf<'promote'>;
  leave: AnswerOf<'leave'>;
}

const commands = new Set<string>(membershipRequests.flatMap(({ shape }) => shape.command.def.values));

export function isMembershipRequest(request: { command: string }): request is MembershipRequest {
  return commands.has(request.command);
}
