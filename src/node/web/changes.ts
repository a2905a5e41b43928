import * as z from 'zod/mini';

import { checkReason, readNetwork, readTarget, spellTarget } from '../../engine/targets.ts';
import type { Answers, Request } from '../control/protocol.ts';
import { parseDuration } from '../duration.ts';
import { limits } from './limits.ts';
import { allowOutcome, banOutcome, type Outcome, unbanOutcome } from './outcomes.ts';

/** The page's buttons. Each does what the command of its name does. */

export interface ChangeNeeds {
  ask<Sent extends Request>(request: Sent): Promise<Answers[Sent['command']]>;
  /** The account that ran `reaction web`, which stands for whoever uses the page. */
  user?: string;
  /** The administrator's SSH address, if a ban of this target would cut it off. */
  cutOffBy(target: string): Promise<string | undefined>;
}

export const change = z.object({
  value: z.string().check(z.maxLength(limits.text)),
  /** For an unban, the pattern whose value it is. Without one, it is an address or a network. */
  pattern: z.optional(z.string().check(z.minLength(1))),
  /** As for `--for`. An allow entry without one is for good. */
  duration: z.optional(z.string()),
  reason: z.optional(z.string()),
  local: z.optional(z.boolean()),
  /** The administrator has agreed to lose the SSH connection. */
  cutOff: z.optional(z.boolean()),
});

export type Change = z.infer<typeof change>;
export type ChangeKind = 'ban' | 'unban' | 'allow' | 'remove-allow';

/** What a change would touch, for its confirmation. */
export interface Review {
  /** In its one spelling. */
  value: string;
  /** How many live bans overlap it. Null if it is no address or network. */
  bans: number | null;
  /** The administrator's SSH address, if the change would cut it off. */
  cutsOff: string | null;
}

/** Changes nothing. Throws on what is mistyped, so that nobody confirms it first. */
export async function review(needs: ChangeNeeds, request: Change & { kind: ChangeKind }): Promise<Review> {
  const { kind, reason = '' } = request;
  if (kind === 'unban' && isOtherValue(request)) return { value: request.value, bans: null, cutsOff: null };
  const value = kind === 'unban' ? spellTarget(readNetwork(request.value)) : readTarget(request.value);
  const length = lengthOf(request);
  checkReason(reason);
  // A ban of nothing tells whether there is a firewall.
  if (kind === 'ban') await needs.ask({ command: 'ban', targets: [], length: length ?? 0, reason, local: true });
  const { total } = await needs.ask({ command: 'live-bans', search: value, limit: 1 });
  return { value, bans: total, cutsOff: (kind === 'ban' && (await needs.cutOffBy(value))) || null };
}

export async function ban({ ask, user, cutOffBy }: ChangeNeeds, request: Change): Promise<Outcome> {
  const { reason = '', local = false } = request;
  const [target, length = 0] = [readTarget(request.value), lengthOf(request)];
  const client = request.cutOff ? undefined : await cutOffBy(target);
  if (client) throw new Error(`banning ${target} would cut off your own SSH connection, from ${client}`);
  return banOutcome(target, await ask({ command: 'ban', targets: [target], length, reason, user, local }));
}

export async function unban({ ask, user }: ChangeNeeds, request: Change): Promise<Outcome> {
  const { value, local = false } = request;
  if (!isOtherValue(request)) {
    const target = spellTarget(readNetwork(value));
    return unbanOutcome(target, await ask({ command: 'unban', targets: [target], user, local }));
  }
  // A stranger chooses the value. As a regex it could select every ban, and as a network all that lie inside it.
  const wanted = `^${value.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')}$`;
  const selectors: [string, string][] = [[request.pattern, wanted]];
  return unbanOutcome(value, await ask({ command: 'flush', selectors, user, local, all: false }));
}

export async function allow({ ask, user }: ChangeNeeds, request: Change): Promise<Outcome> {
  const { reason, local } = request;
  const [target, length] = [readTarget(request.value), lengthOf(request)];
  return allowOutcome(target, await ask({ command: 'allow', targets: [target], length, reason, user, local }));
}

export async function removeAllow({ ask, user }: ChangeNeeds, { value, local }: Change): Promise<Outcome> {
  const target = readTarget(value);
  return allowOutcome(target, await ask({ command: 'allow', targets: [target], remove: true, user, local }));
}

function isOtherValue(request: Change): request is Change & { pattern: string } {
  return request.pattern !== undefined && request.pattern !== 'ip';
}

function lengthOf({ duration }: Change): number | undefined {
  const length = duration === undefined ? undefined : parseDuration(duration);
  if (length === 0) throw new Error('the duration must be longer than 0');
  return length;
}
