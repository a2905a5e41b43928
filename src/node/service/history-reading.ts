import type { Engine } from '../../engine/engine.ts';
import { iso } from '../clock.ts';
import type { Fleet } from '../cluster/fleet.ts';
import { limits } from '../limits.ts';
import type { History } from '../store/history.ts';
import type { NodeName } from '../store/history-entry.ts';
import { type GapRow, HistoryReader } from '../store/history-reader.ts';
import type { Saver } from '../store/saver.ts';
import type { Store } from '../store/store.ts';
import type { HistoryGap } from './history-types.ts';

/** What all the questions about the past have in common. */

export interface HistoryNeeds {
  engine: Engine;
  history: Pick<History, 'releaseExtensions' | 'unsaved' | 'expectExpiry'>;
  saver: Pick<Saver, 'save'>;
  store: Pick<Store, 'database' | 'guard' | 'settleHistory'>;
  fleet?: Pick<Fleet, 'nameOf'>;
  /** There has been work, which may have left garbage. */
  worked(): void;
}

/** Brings the table up to date. `back` is how far the question reaches, and `since` is the time that this comes to. */
export function openHistory(
  needs: HistoryNeeds,
  back = Infinity,
): { reader: HistoryReader; now: number; since: number } {
  const now = needs.engine.now();
  needs.history.releaseExtensions();
  if (needs.history.unsaved) needs.saver.save();
  needs.store.settleHistory();
  needs.worked();
  return { reader: new HistoryReader(needs.store), now, since: now - Math.min(back, limits.history.age) };
}

/** A standalone node is called as `--origin` calls it. */
export function nameOf({ fleet }: Pick<HistoryNeeds, 'fleet'>, node: NodeName): string {
  return node || (fleet?.nameOf(null) ?? 'self');
}

/** A whole number between two bounds. */
export function within(number: number, least: number, most: number): number {
  return Math.max(least, Math.min(Math.floor(number), most));
}

const bans = ['ban', 'bans'];
const nouns = {
  ban: bans,
  harmless: bans,
  would_ban: ['dry run', 'dry runs'],
  allow: ['allow entry', 'allow entries'],
  lift: ['lift', 'lifts'],
};

/** The hours of one flood make one gap. */
export function describeGaps(needs: HistoryNeeds, rows: readonly GapRow[], since: number): HistoryGap[] {
  const gaps: GapRow[] = [];
  const floods = new Map<string, GapRow>();
  for (const row of rows) {
    const name = JSON.stringify([row.kind, row.origin, row.filter]);
    const later = row.count > 0 ? floods.get(name) : undefined;
    if (later && later.start - row.finish < 3_600_000) {
      later.start = row.start;
      later.count += row.count;
    } else floods.set(name, gaps[gaps.push({ ...row }) - 1] as GapRow);
  }
  return gaps.slice(0, limits.history.gaps).map(({ kind, origin, filter, start, finish, count }) => {
    const period = { from: iso(Math.max(start, since)), to: iso(finish) };
    if (kind === 'full') return { kind, ...period, text: 'all has been dropped, because the history was full' };
    if (kind === 'down')
      return { kind, ...period, text: "this node was down, and has missed its peers' bans that began and ended then" };
    const what = `${count.toLocaleString('en')} more ${nouns[kind][Number(count > 1)]} of ${filter} on ${nameOf(needs, origin)}`;
    return { kind: 'flood', ...period, text: `${what} came in a flood, too many to list` };
  });
}
