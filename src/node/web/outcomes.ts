import type { AllowAnswer } from '../service/allow.ts';
import type { BanAnswer } from '../service/ban.ts';
import { refusedByPeers } from '../service/ban-reach.ts';
import type { FlushAnswer } from '../service/flush.ts';

/** What the page says after a change. With any warning, it stays on the screen until it is dismissed. */
export interface Outcome {
  summary: string;
  warnings: string[];
}

/** Throws if the target was refused. */
export function banOutcome(target: string, { kept, refused, failed, blindToRegex, fleet }: BanAnswer): Outcome {
  if (refused[0]) throw new Error(refused[0].reason);
  const done = kept > 0 ? `${target} was already banned for longer, which stays.` : `Banned ${target}.`;
  const distrust = fleet && refusedByPeers(fleet);
  return outcome(done, fleet?.unshared || distrust ? undefined : fleet?.unconfirmed, [
    distrust && `It is ${distrust}.`,
    failed && `It is not blocked yet, and will be tried again: ${failed.error}`,
    blindToRegex && 'A banned network also blocks what "ignoreregex" matches in it. Allow those addresses.',
    fleet?.unshared && 'It holds on this node only, for lack of room in the ban set.',
  ]);
}

export function unbanOutcome(value: string, { rows, covered = [], fleet }: FlushAnswer): Outcome {
  const done = rows.length > 0 || fleet?.lifted ? `Unbanned ${value}.` : `${value} had no ban of its own.`;
  return outcome(done, fleet?.lifted && !fleet.refused ? fleet.unconfirmed : undefined, [
    ...covered.map(({ network, filter }) => `It lies in ${network}, which stays banned (${filter}).`),
    fleet?.refused && "Some bans were lifted here only: this node's trust does not let it lift them elsewhere.",
  ]);
}

export function allowOutcome(target: string, { remaining, fleet }: AllowAnswer): Outcome {
  return outcome(
    `${remaining ? 'No longer allowed:' : 'Allowed'} ${target}.`,
    fleet?.refused ? undefined : fleet?.unconfirmed,
    [
      ...(remaining ?? []).slice(0, 10).map((entry) => `${entry.target} is still allowed, by ${entry.origin}.`),
      fleet?.refused && "It may hold on this node only: this node's trust is too low for it to count elsewhere.",
    ],
  );
}

/** `unconfirmed` is undefined if the change did not go to the fleet. */
function outcome(done: string, unconfirmed: string[] | undefined, remarks: readonly unknown[]): Outcome {
  const warnings = remarks.filter((remark) => typeof remark === 'string');
  if (unconfirmed?.length) warnings.push(`These peers have not confirmed it yet: ${unconfirmed.join(', ')}.`);
  return { summary: unconfirmed?.length === 0 ? `${done} Every peer has confirmed it.` : done, warnings };
}
