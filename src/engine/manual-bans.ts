import type { Filter } from './filter.ts';
import type { Holder } from './holders.ts';
import { isLinkLocal } from './match/network.ts';
import type { BanEvent, ManualNote } from './ports.ts';

export interface ManualTerms {
  length: number;
  note: ManualNote;
  /** Keeps the ban from the fleet. */
  local: boolean;
  /** How the id of a new ban begins. The fleet tells manual bans from others by it. */
  idPrefix: string;
}

/** `kept`: this node has already banned the target for longer, and nothing has changed. `shared` is what it published. */
export type ManualOutcome =
  | { kind: 'banned' | 'kept'; until: number; shared?: BanEvent }
  | { kind: 'ignored'; rule: string }
  | { kind: 'invalid' | 'full' };

/** Bans a target in the filter for manual bans. Banning it again extends the ban, and never shortens it. */
export function banManually(filter: Filter, target: string, terms: ManualTerms, now: number): ManualOutcome {
  const judged = filter.judge({ ip: target });
  if (judged.kind !== 'accepted') return judged;
  const { values } = judged;
  const key = values[0] as string;
  const local = terms.local || isLinkLocal(key);
  const end = now + terms.length;
  const standing = filter.bans.current(key, now);
  const earlier = standing?.holders.find(({ origin, sharedEnd }) => origin === null && sharedEnd < 0 === local);
  if (earlier && earlier.end > end) return { kind: 'kept', until: earlier.end };
  if (!standing && !filter.hasRoom()) return { kind: 'full' };

  const holder: Holder = {
    id: earlier?.id ?? terms.idPrefix + filter.context.newId(),
    origin: null,
    filter: filter.rule.name,
    manual: terms.note,
    exact: key,
    time: now,
    end,
    sharedEnd: earlier?.sharedEnd ?? (local ? -1 : 0),
    offence: 1,
    quiet: false,
    confirmed: true,
  };
  filter.counts.triggers++;
  filter.bans.tell(earlier ? 'retimed' : 'new', holder, values);
  filter.announce(holder, values);
  const endBefore = standing?.inForce ? standing.timing().end('all') : Infinity;
  if (standing) standing.holders = standing.holders.filter((other) => other !== earlier);
  const ban = filter.bans.attach(holder, values, now);
  ban.settle(now, 'trigger');
  if (end > endBefore) ban.report('extend', now, 'trigger');
  return { kind: 'banned', until: end, shared: holder.sharedEnd > 0 ? filter.eventOf(holder) : undefined };
}
