import type { Membership } from '../../cluster/membership.ts';
import type { Parts } from '../../daemon/parts.ts';
import type { Answers, Request } from '../protocol.ts';
import { flush, show } from './bans.ts';
import { clusterStatus, status } from './status.ts';
import { trigger } from './trigger.ts';
import { why } from './why.ts';

/** Answers every request but `reload`, which is the daemon's own business. */
export async function answer(parts: Parts, request: Request): Promise<Answers[keyof Answers]> {
  switch (request.command) {
    case 'show':
      // What an administrator has been shown must not be lost to a crash.
      parts.saver.save();
      return show(parts, request);
    case 'flush':
      return flush(parts, request);
    case 'trigger':
      return trigger(parts, request);
    case 'why':
      return why(parts, request.value);
    case 'rotate':
      parts.saver.save();
      parts.store.compact(parts.clock.now());
      return null;
    case 'id':
      return membershipOf(parts).link.self;
    case 'peers': {
      const membership = membershipOf(parts);
      const peers = (await membership.loaded()).peers();
      return { peers, cluster: clusterStatus(membership) };
    }
    default:
      return status(parts);
  }
}

function membershipOf({ membership }: Parts): Membership {
  if (!membership) throw new Error('this node is standalone: its config has no "cluster" key');
  return membership;
}
