import type { Context } from '../context.ts';
import { CATCH_UP, WORK } from '../limits.ts';
import type { Replica } from './replica.ts';

/** Deletes documents whose time has passed. Returns true if it has left some for the next turn. */
export function expireDocuments({ clock, health }: Context, replica: Replica): boolean {
  const cutoff = clock.now() - CATCH_UP.graceMs;
  let budget: number = WORK.sliceUnits;
  for (const document of replica.store.documents.values()) {
    if (document.expires > cutoff || document.sparedUntil > clock.monotonic()) continue;
    replica.delete(document);
    health.count('documents_expired');
    if (--budget === 0) break;
  }
  replica.commit();
  return budget === 0;
}

/**
 * The clock has stepped forward, perhaps by mistake. The documents are spared for the time that they had left, since no
 * peer may have their lifts yet, or every peer may have made the same mistake.
 */
export function spareThroughStep(
  { clock }: Pick<Context, 'clock'>,
  { store }: Pick<Replica, 'store'>,
  stepMs: number,
): void {
  for (const document of store.documents.values()) {
    // If the step was a correction, the old time may have been years behind.
    const leftMs = Math.min(document.expires - (clock.now() - stepMs), document.longestBanMs);
    document.sparedUntil = Math.max(document.sparedUntil, clock.monotonic() + leftMs);
  }
}
