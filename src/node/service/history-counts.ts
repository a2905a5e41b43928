import { formatNetwork } from '../../engine/match/address.ts';
import { parseTarget } from '../../engine/match/network.ts';
import { iso } from '../clock.ts';
import { limits } from '../limits.ts';
import { valueTest } from './history.ts';
import { describeGaps, type HistoryNeeds, nameOf, openHistory, within } from './history-reading.ts';
import type { BanCounts, BanCountsRequest, TopAnswer, TopRequest, TopRow } from './history-types.ts';
import { inTurns } from './slices.ts';

/** The addresses, networks, filters and origins with the most bans. Only the last two know of a flood's unlisted bans. */
export async function top(needs: HistoryNeeds, request: TopRequest): Promise<TopAnswer> {
  const { reader, since } = openHistory(needs, request.since);
  const limit = within(request.limit ?? 10, 1, limits.history.page);
  const values = valueTest(needs, request.value);
  const [byValue, filters, origins] = [new Tally(), new Tally(), new Tally()];
  let bans = 0;
  const count = (origin: string, filter: string, more: number): void => {
    bans += more;
    filters.add(filter, more);
    origins.add(nameOf(needs, origin), more);
  };
  const visit = (_: number, origin: string, filter: string, address: string): void => {
    count(origin, filter, 1);
    byValue.add(address, 1);
  };
  await reader.eachBan(since, visit, values);
  const gaps = reader.gaps(since);
  for (const gap of gaps) if (gap.kind === 'ban' && !values) count(gap.origin, gap.filter, gap.count);

  const [networks, members] = [new Tally(), new Tally()];
  await inTurns(byValue, ([value, itsBans]) => {
    const target = parseTarget(value);
    if (!target) return void byValue.delete(value);
    const network = formatNetwork(target.base, Math.min(target.length, target.base.length === 4 ? 24 : 48));
    networks.add(network, itsBans);
    members.add(network, 1);
  });
  return {
    bans,
    addresses: byValue.most(limit),
    networks: networks.most(limit).map((row) => ({ ...row, addresses: members.get(row.name) as number })),
    filters: filters.most(limit),
    origins: origins.most(limit),
    gaps: describeGaps(needs, gaps, since),
  };
}

/** How many bans began in each step of time. A flood's unlisted bans count where the last of their hour fell. */
export async function banCounts(needs: HistoryNeeds, request: BanCountsRequest): Promise<BanCounts> {
  const { reader, now, since } = openHistory(needs, request.since);
  const step = within(request.step, 1, limits.history.age);
  const start = Math.floor(Math.min(since, now) / step) * step;
  const steps = Math.floor((now - start) / step) + 1;
  if (steps > limits.history.steps)
    throw new Error(`that makes ${steps} steps, and the limit is ${limits.history.steps}`);
  const total = new Array<number>(steps).fill(0);
  const [filters, origins] = [new Series(steps), new Series(steps)];
  const count = (time: number, origin: string, filter: string, more = 1): void => {
    const at = within((time - start) / step, 0, steps - 1);
    total[at] = (total[at] as number) + more;
    filters.add(filter, at, more);
    origins.add(nameOf(needs, origin), at, more);
  };
  await reader.eachBan(start, (time, origin, filter) => count(time, origin, filter));
  for (const gap of reader.gaps(start)) if (gap.kind === 'ban') count(gap.finish, gap.origin, gap.filter, gap.count);
  return { start: iso(start), step, total, filters: filters.largest(total), origins: origins.largest(total) };
}

/** Bans by name. */
class Tally extends Map<string, number> {
  add(name: string, bans: number): void {
    this.set(name, (this.get(name) ?? 0) + bans);
  }

  /** Of two with as many, the one that was added first wins. Only the winners are sorted. */
  most(limit: number): TopRow[] {
    const least = Uint32Array.from(this.values()).sort().at(-limit) ?? 0;
    const [above, level]: [TopRow[], TopRow[]] = [[], []];
    for (const [name, bans] of this) {
      if (bans > least) above.push({ name, bans });
      else if (bans === least && level.length < limit) level.push({ name, bans });
    }
    return [...above.sort((a, b) => b.bans - a.bans), ...level].slice(0, limit);
  }
}

/** Bans by name and step. Peers choose the names, so each takes room only for the steps in which it has bans. */
class Series {
  readonly #totals = new Tally();
  readonly #counts = new Map<string, Map<number, number>>();

  constructor(private readonly steps: number) {}

  add(name: string, step: number, bans: number): void {
    this.#totals.add(name, bans);
    const counts = this.#counts.get(name) ?? new Map<number, number>();
    this.#counts.set(name, counts.set(step, (counts.get(step) ?? 0) + bans));
  }

  largest(total: readonly number[]): BanCounts['filters'] {
    const named = this.#totals.most(limits.history.series).map(({ name }) => ({
      name,
      counts: Array.from({ length: this.steps }, (_, step) => this.#counts.get(name)?.get(step) ?? 0),
    }));
    if (named.length === this.#totals.size) return named;
    const others = total.map((all, step) => named.reduce((left, { counts }) => left - (counts[step] as number), all));
    return [...named, { name: null, counts: others }];
  }
}
