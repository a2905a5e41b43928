import { limits as engineLimits } from '../../engine/limits.ts';
import { readTarget } from '../../engine/targets.ts';
import type { Cluster } from '../../p2p/cluster.ts';
import type { SharedBan } from '../../p2p/contract.ts';
import { FOR_GOOD } from '../../p2p/entries.ts';
import type { Clock } from '../clock.ts';
import { limits } from '../limits.ts';
import { messageOf } from '../log/escape.ts';
import { Throttle } from '../log/throttle.ts';
import type { Log } from '../plugin-api/api.ts';
import { type AllowEntries, type AllowEntry, coverTest } from './allow-entries.ts';

export interface AllowSharingInit {
  self: string;
  clock: Clock;
  log: Log;
  allowEntries: AllowEntries;
  nameOf(origin: string): string;
  /** Lifts a record of this node, in a later turn. */
  lift(id: string): void;
}

/** Keeps this node's allow entries and those of the ban set the same. */
export class AllowSharing {
  /** Peers' entries that this node could not take. */
  refused = 0;
  readonly #init: AllowSharingInit;
  readonly #notices: Throttle;
  /** Until the ban set has been read: the entries that it has turned out to hold, by origin and id. */
  #confirmed: Set<string> | undefined = new Set();

  constructor(init: AllowSharingInit) {
    this.#init = init;
    this.#notices = new Throttle(init.clock, 20, 600_000);
  }

  /** Takes an entry of the ban set. Offering the same one again changes nothing. */
  take(author: string, { id, values, time, end, manual }: SharedBan): void {
    const { self, allowEntries, nameOf } = this.#init;
    const origin = author === self ? null : author;
    this.#confirmed?.add(`${author} ${id}`);
    if (allowEntries.has({ origin, id })) return;
    if (origin === null && allowEntries.wasRemoved(id)) {
      this.#init.lift(id);
      return;
    }
    try {
      const target = readTarget(values.ip ?? '');
      if (allowEntries.roomFor(origin) <= 0) throw new Error(`one node may have ${limits.allowEntries} of them`);
      const reason = manual?.reason.slice(0, engineLimits.reasonLength) ?? '';
      const user = manual?.user?.slice(0, engineLimits.userLength);
      const ending = Math.min(end, FOR_GOOD);
      allowEntries.add({ id, origin, target, time: Math.min(time, ending), end: ending, reason, user });
      this.#notice('info', `${target} is allowed, by ${nameOf(author)}`);
    } catch (error) {
      this.refused++;
      this.#notice('warn', `not following an allow entry of ${nameOf(author)}: ${messageOf(error)}`);
    }
  }

  /** `by` has lifted it. Otherwise its author no longer counts. */
  drop(author: string, { id, values }: SharedBan, by?: string): void {
    const { self, allowEntries, nameOf } = this.#init;
    const name = { origin: author === self ? null : author, id };
    if (!allowEntries.has(name)) return;
    allowEntries.delete(name, by);
    this.#notice('info', `the allow entry of ${values.ip} by ${nameOf(author)} has been removed`);
  }

  /** Call it when the ban set has been read. It ends what the set no longer has, and shares what the set never had. */
  reconcile(cluster: Pick<Cluster, 'liftedBy' | 'publishNow'>): void {
    const { self, allowEntries } = this.#init;
    const unshared: AllowEntry[] = [];
    for (const entry of allowEntries.all()) {
      if (entry.local || this.#confirmed?.has(`${entry.origin ?? self} ${entry.id}`)) continue;
      const by = cluster.liftedBy(entry.origin ?? self, entry.id);
      if (entry.origin === null && by === undefined) unshared.push(entry);
      else allowEntries.delete(entry, by);
    }
    this.#confirmed = undefined;
    allowEntries.settle();
    if (unshared.length > 0) cluster.publishNow(unshared.map(recordOf));
  }

  /** Of these bans of this node, the ids of those that only a `--local` entry covers. The fleet keeps them. */
  coveredOnlyHere(cluster: Pick<Cluster, 'bans'>, ids: ReadonlySet<string>): string[] {
    const entries = this.#init.allowEntries.all();
    if (!entries.some(({ local }) => local)) return [];
    const isLocal = coverTest(entries.filter(({ local }) => local));
    const isShared = coverTest(entries.filter(({ local }) => !local));
    const found = [];
    for (const { origin, ban } of cluster.bans()) {
      const values = origin === this.#init.self && ids.has(ban.id) ? Object.values(ban.values) : [];
      if (values.some(isLocal) && !values.some(isShared)) found.push(ban.id);
    }
    return found;
  }

  #notice(level: 'info' | 'warn', message: string): void {
    const more = this.#notices.admit();
    if (more !== undefined) this.#init.log[level](message + more);
  }
}

/** An entry as the ban set has it. */
export function recordOf({ id, target, time, end, reason, user }: AllowEntry): SharedBan {
  return { id, filter: 'reaction.allow', values: { ip: target }, time, end, offence: 1, manual: { reason, user } };
}
