import { createHash } from 'node:crypto';
import type { Standing } from '../../p2p/contract.ts';
import { type FailureKind, MembershipError } from '../../p2p/membership/operations.ts';
import { type Clock, sleep } from '../clock.ts';
import { limits } from '../limits.ts';
import { messageOf } from '../log/escape.ts';

export interface TokenFileNeeds {
  clock: Clock;
  /** `cluster.token_file` in the config in force. */
  path(): string | undefined;
  read(path: string): Promise<string>;
  /** Resolves once the cluster has loaded. */
  standing(): Promise<Standing>;
  join(token: string): Promise<void>;
  /** Why this node is not in its fleet, or undefined once it is. */
  report(problem: string | undefined): void;
}

/** Asking again with the same token would get the same answer, unless a wrong clock was to blame. */
const FINAL: readonly FailureKind[] = ['token', 'expired', 'used', 'cancelled', 'other-fleet', 'removed'];

/**
 * `cluster.token_file`: joins whenever this node is out of its fleet and may come back, until the signal aborts or the
 * config drops the key. A member never reads the file, so it may be deleted.
 */
export async function joinByTokenFile(needs: TokenFileNeeds, signal: AbortSignal): Promise<void> {
  const { check, firstRetry, longestRetry, afterRefusal } = limits.tokenFile;
  let retry = firstRetry;
  /** A hash of the token that was refused, why it was, and when it is sent again. */
  let refused: { hash: string; problem: string; until: number } | undefined;

  /** Returns how long to wait. */
  const attempt = async (path: string): Promise<number> => {
    const standing = await needs.standing().catch(() => undefined);
    if (signal.aborted) return 0;
    if (standing === undefined || standing === 'member' || standing === 'removed') {
      needs.report(undefined);
      [retry, refused] = [firstRetry, undefined];
      return check;
    }
    const cannot = `cannot join with the token in ${path}`;
    let hash: string | undefined;
    try {
      const token = await needs.read(path);
      if (signal.aborted) return 0;
      hash = createHash('sha256').update(token).digest('hex');
      if (hash === refused?.hash && needs.clock.monotonic() < refused.until) {
        needs.report(refused.problem);
        return check;
      }
      await needs.join(token);
      needs.report(undefined);
      return check;
    } catch (error) {
      if (signal.aborted) return 0;
      if (hash !== undefined && error instanceof MembershipError && FINAL.includes(error.kind)) {
        refused = { hash, problem: `${cannot}: ${error.message}`, until: needs.clock.monotonic() + afterRefusal };
        needs.report(refused.problem);
        return check;
      }
      needs.report(`${cannot}, and trying again: ${messageOf(error)}`);
      const wait = retry;
      retry = Math.min(retry * 2, longestRetry);
      // Looking for a file that is yet to be written troubles nobody.
      return hash === undefined ? Math.min(wait, check) : wait;
    }
  };

  for (let path = needs.path(); path !== undefined && !signal.aborted; path = needs.path()) {
    await sleep(needs.clock, await attempt(path), signal);
  }
  needs.report(undefined);
}
