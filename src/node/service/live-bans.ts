import type { Ban } from '../../engine/ban.ts';
import type { Engine } from '../../engine/engine.ts';
import type { Holder } from '../../engine/holders.ts';
import { overlapTest } from '../../engine/selection.ts';
import { nameValues } from '../../engine/values.ts';
import { iso } from '../clock.ts';
import type { Fleet } from '../cluster/fleet.ts';
import { limits } from '../limits.ts';
import { addressIndex } from '../store/history.ts';
import { cutText } from '../store/history-entry.ts';
import { within } from './history-reading.ts';
import type { LiveBan, LiveBans, LiveBansRequest } from './history-types.ts';
import { inTurns } from './slices.ts';

export interface LiveBansNeeds {
  engine: Engine;
  fleet?: Pick<Fleet, 'nameOf'>;
}

/** One page of the bans in force on this node. Only the bans of that page are described, so it makes little garbage. */
export async function liveBans(needs: LiveBansNeeds, request: LiveBansRequest): Promise<LiveBans> {
  const offset = within(request.offset ?? 0, 0, Infinity);
  const limit = within(request.limit ?? 50, 0, limits.liveBans.page);
  const words = (request.search ?? '').split(/\s+/).filter((word) => word !== '');
  const tests = words.slice(0, limits.liveBans.words).map((word) => wordTest(needs, word));
  const found: Ban[] = [];
  for (const { bans } of [...needs.engine.filters.values()]) {
    await inTurns(bans.all(), (ban) => {
      if (ban.inForce && tests.every((test) => test(ban))) found.push(ban);
    });
  }
  // Some may have ended while the others were looked at.
  const page = newest(found, offset, limit).filter((ban) => ban.inForce);
  return { total: found.length, bans: page.map((ban) => describe(needs, ban)) };
}

/** Sorts the times as plain numbers, and only the page as bans. Of two with one time, the later in the list is newer. */
function newest(bans: readonly Ban[], offset: number, limit: number): Ban[] {
  const times = new Float64Array(bans.length);
  for (let index = 0; index < bans.length; index++) times[index] = -(bans[index] as Ban).made;
  const sorted = times.slice().sort();
  const wanted = sorted.subarray(offset, offset + limit);
  const [first, last] = [wanted[0], wanted.at(-1)];
  if (first === undefined || last === undefined) return [];
  let skipped = offset - sorted.indexOf(first);
  let atLast = wanted.length - wanted.indexOf(last);
  const page: Ban[] = [];
  for (let index = bans.length - 1; index >= 0; index--) {
    const time = times[index] as number;
    if (time < first || time > last || (time === first && skipped-- > 0)) continue;
    if (time < last || atLast-- > 0) page.push(bans[index] as Ban);
  }
  return page.sort((a, b) => b.made - a.made);
}

function wordTest(needs: LiveBansNeeds, word: string): (ban: Ban) => boolean {
  const overlaps = overlapTest(word);
  if (overlaps) return (ban) => ban.values.some(overlaps);
  const text = word.toLowerCase();
  // There are few names and reasons, and each is met many times.
  const [inText, inOrigin] = [
    remembered((other: string) => other.toLowerCase().includes(text)),
    remembered((origin: string | null) => originOf(needs, origin).toLowerCase().includes(text)),
  ];
  const starts = (value: string): boolean => value.toLowerCase().startsWith(text);
  const holds = ({ origin, filter, manual }: Holder): boolean =>
    inOrigin(origin) || inText(filter) || (manual !== undefined && inText(manual.reason));
  return (ban) => inText(ban.owner.rule.name) || ban.values.some(starts) || ban.holders.some(holds);
}

function remembered<Key>(test: (key: Key) => boolean): (key: Key) => boolean {
  const answers = new Map<Key, boolean>();
  return (key) => answers.get(key) ?? (answers.set(key, test(key)).get(key) as boolean);
}

function originOf({ fleet }: LiveBansNeeds, origin: string | null): string {
  return fleet?.nameOf(origin) ?? 'self';
}

function describe(needs: LiveBansNeeds, ban: Ban): LiveBan {
  const { name, patterns, dryRun } = ban.owner.rule;
  const { values, holders } = ban;
  const manual = holders.findLast((holder) => holder.manual)?.manual;
  return {
    filter: name,
    values: nameValues(patterns, values),
    value: values[addressIndex(patterns, needs.engine)] ?? values[0] ?? '',
    since: iso(ban.made),
    until: iso(ban.timing().end('all')),
    origins: [...new Set(holders.map(({ origin }) => originOf(needs, origin)))],
    origin_filters: [...new Set(holders.map(({ filter }) => filter))],
    offence: holders.reduce((most, { offence }) => Math.max(most, offence), 0),
    reason: manual?.reason ? cutText(manual.reason) : null,
    user: manual?.user ? cutText(manual.user) : null,
    dry_run: dryRun === true,
  };
}
