import type { Engine } from '../../engine/engine.ts';
import { limits as engineLimits } from '../../engine/limits.ts';
import { checkReason, readTarget } from '../../engine/targets.ts';
import type { Cluster, LiftResult } from '../../p2p/cluster.ts';
import type { SharedBan } from '../../p2p/contract.ts';
import { FOR_GOOD } from '../../p2p/entries.ts';
import { type AllowEntries, type AllowEntry, coverTest, listTargets } from '../cluster/allow-entries.ts';
import { recordOf } from '../cluster/allow-sharing.ts';
import type { Fleet } from '../cluster/fleet.ts';
import { limits } from '../limits.ts';
import { messageOf } from '../log/escape.ts';
import type { Log } from '../plugin-api/api.ts';
import type { History } from '../store/history.ts';
import type { Saver } from '../store/saver.ts';
import { type AllowRow, allowRows } from './allow-rows.ts';

export interface AllowNeeds {
  engine: Engine;
  log: Log;
  allowEntries: AllowEntries;
  saver: Pick<Saver, 'saved'>;
  history: Pick<History, 'byCommand'>;
  fleet?: Pick<Fleet, 'self' | 'nameOf' | 'loaded'> & { bridge: { trusts(node: string): boolean } };
}

export interface AllowRequest {
  /** With none, the entries are listed. */
  targets: readonly string[];
  /** In milliseconds. Without it, for good. */
  length?: number;
  reason?: string;
  user?: string;
  remove?: boolean;
  local?: boolean;
}

export interface AllowAnswer {
  /** Those that were made, removed or listed. */
  entries: AllowRow[];
  /** The earlier entries of the same targets, which the new ones have taken the place of. */
  replaced?: AllowRow[];
  /** After a removal, the entries that still overlap the targets. */
  remaining?: AllowRow[];
  /** How many bans were in force on this node, and are no longer. */
  ended?: number;
  /** Set if it went to the fleet. `refused`: this node's own trust is too low for all of it to count elsewhere. */
  fleet?: { unconfirmed: string[]; refused: boolean };
}

/** Lists, makes or removes allow entries. When it returns, the change is in force here and on disk. */
export async function allow(needs: AllowNeeds, request: AllowRequest): Promise<AllowAnswer> {
  const { allowEntries, fleet } = needs;
  if (request.targets.length === 0) {
    return {
      entries: allowRows(
        allowEntries.all().filter(({ local }) => local || !request.local),
        fleet,
      ),
    };
  }
  const targets = new Set(request.targets.map(readTarget));
  checkReason(request.reason ?? '');
  if (request.length !== undefined && !(request.length >= 1 && request.length <= limits.longestDuration))
    throw new Error('--for must be longer than 0');
  const cluster = request.local ? undefined : await loadedCluster(needs);
  return request.remove ? remove(needs, request, targets, cluster) : add(needs, request, targets, cluster);
}

async function loadedCluster({ fleet }: AllowNeeds): Promise<Cluster | undefined> {
  try {
    return await fleet?.loaded();
  } catch (error) {
    throw new Error(`the cluster could not load: ${messageOf(error)}. Add --local to act on this node alone.`);
  }
}

async function add(
  needs: AllowNeeds,
  request: AllowRequest,
  targets: ReadonlySet<string>,
  cluster: Cluster | undefined,
): Promise<AllowAnswer> {
  const { engine, allowEntries, saver, log, fleet, history } = needs;
  const { entries, earlier } = plan(allowEntries, request, targets, engine.now());
  const bansBefore = countBans(engine);
  const published = cluster?.publishNow(entries.map(recordOf));
  if (published && published.unshared > 0) {
    throw new Error(
      "this node has used up its room in the fleet's ban set. Add --for or --local, or use another node.",
    );
  }
  const user = request.user?.slice(0, engineLimits.userLength);
  const author = { user, reason: 'it is now allowed' };
  for (const entry of entries) allowEntries.add(entry);
  // Each node lifts the bans of its own that an entry covers, but one that is down or too old to read it would not.
  const lifted = history.byCommand(author, () => cluster?.lift(coveredBans(engine, cluster, entries)));
  const replaced = history.byCommand({ user, reason: 'a new entry replaces it' }, () =>
    withdraw(needs, earlier, cluster),
  );
  history.byCommand(author, () => allowEntries.settle());
  const answer: AllowAnswer = {
    entries: allowRows(entries, fleet),
    replaced: allowRows(
      earlier.filter((entry) => !allowEntries.has(entry)),
      fleet,
    ),
    ended: Math.max(0, bansBefore - countBans(engine)),
  };
  log.info(`allowed ${listTargets(entries)}`);
  await saver.saved();
  if (!fleet || !published) return answer;
  const refused = !fleet.bridge.trusts(fleet.self);
  return {
    ...answer,
    fleet: { refused, unconfirmed: refused ? [] : await unconfirmed([published, lifted, replaced]) },
  };
}

/**
 * The entries that are to stand, and the earlier ones that they replace. The fleet never forgets an entry for good, so
 * a script that asks for the same one again and again, or on every node, must not replace any.
 */
function plan(
  allowEntries: AllowEntries,
  { length, reason = '', user: account, local = false }: AllowRequest,
  targets: ReadonlySet<string>,
  time: number,
): { entries: AllowEntry[]; earlier: AllowEntry[] } {
  const end = length === undefined ? FOR_GOOD : time + length;
  const user = account?.slice(0, engineLimits.userLength);
  const same = allowEntries.all().filter((it) => targets.has(it.target) && (it.local === true) === local);
  const stays = (it: AllowEntry): boolean =>
    end === FOR_GOOD && it.end === FOR_GOOD && (it.origin !== null || it.reason === reason);
  const kept = new Map(same.filter((it) => it.origin === null && stays(it)).map((it) => [it.target, it]));
  // A peer takes the new entries before it drops those that they replace, so it needs room for both.
  if (targets.size - kept.size > allowEntries.roomFor(null)) {
    throw new Error(`one node may make ${limits.allowEntries} allow entries. Put more in a list with "as: allow".`);
  }
  const terms = { origin: null, time, end, reason, user, ...(local && { local }) };
  const entries = [...targets].map((target) => kept.get(target) ?? { ...terms, id: allowEntries.newId(), target });
  return { entries, earlier: same.filter((it) => !stays(it)) };
}

async function remove(
  needs: AllowNeeds,
  { local = false, user }: AllowRequest,
  targets: ReadonlySet<string>,
  cluster: Cluster | undefined,
): Promise<AllowAnswer> {
  const { allowEntries, saver, log, fleet } = needs;
  const named = allowEntries.all().filter((it) => targets.has(it.target) && (it.local || !local || !fleet));
  const found = new Set(named.map(({ target }) => target));
  for (const target of targets) if (!found.has(target)) throw new Error(noEntry(allowEntries, target));

  const author = { user: user?.slice(0, engineLimits.userLength) };
  const lifted = needs.history.byCommand(author, () => withdraw(needs, named, cluster));
  allowEntries.settle();
  const removed = named.filter((entry) => !allowEntries.has(entry));
  if (removed.length === 0) {
    const trusted = fleet?.bridge.trusts(fleet.self);
    const cause = trusted ? "has used up its room in the fleet's ban set" : 'does not have full trust';
    throw new Error(`nothing was removed, because this node ${cause}. Use another node.`);
  }
  const remaining = new Set([...targets].slice(0, 100).flatMap((target) => allowEntries.overlapping(target)));
  const answer = { entries: allowRows(removed, fleet), remaining: allowRows([...remaining], fleet) };
  log.info(`no longer allowed: ${listTargets(removed)}`);
  await saver.saved();
  if (!lifted || lifted.lifted.length === 0) return answer;
  return { ...answer, fleet: { refused: lifted.refused.length > 0, unconfirmed: await unconfirmed([lifted]) } };
}

function noEntry(allowEntries: AllowEntries, target: string): string {
  const others = allowEntries.overlapping(target);
  if (others.some((other) => other.target === target)) {
    return `the allow entry of ${target} is the fleet's. Leave out --local to remove it on every node.`;
  }
  const hint = others.length > 0 ? ` It overlaps ${listTargets(others)}, and an entry is removed whole.` : '';
  return `there is no allow entry of ${target}, so nothing was removed.${hint}`;
}

/** Lifts the shared ones among these entries, which takes them out of the table, and takes out this node's others. */
function withdraw(
  { allowEntries, fleet }: AllowNeeds,
  entries: readonly AllowEntry[],
  cluster: Cluster | undefined,
): LiftResult | undefined {
  const shared = entries.filter(({ local }) => !local);
  const lifted = fleet && cluster?.lift(shared.map(({ origin, id }) => ({ origin: origin ?? fleet.self, id })));
  if (!fleet && shared.length > 0) allowEntries.noteRemoved(shared.map(({ id }) => id));
  const standing = new Set(lifted?.refused.map(({ ban }) => ban.id));
  for (const entry of entries) if (entry.origin === null && !standing.has(entry.id)) allowEntries.delete(entry, null);
  return lifted;
}

/** The fleet's bans of what lies inside the targets. A banned network that only holds a target is not among them. */
function coveredBans(
  engine: Engine,
  cluster: Cluster,
  entries: readonly AllowEntry[],
): { origin: string; id: string }[] {
  const isCovered = coverTest(entries);
  const isBanned = (origin: string, ban: SharedBan, name: string): boolean =>
    !ban.harmless && engine.accepting(origin, ban).every(({ rule }) => !rule.unprotected?.includes(name));
  const found = [];
  for (const { origin, ban } of cluster.bans()) {
    const covered = Object.entries(ban.values).some(([name, value]) => isCovered(value) && isBanned(origin, ban, name));
    if (covered) found.push({ origin, id: ban.id });
  }
  return found;
}

function countBans({ filters }: Engine): number {
  return [...filters.values()].reduce((sum, { bans }) => sum + bans.size, 0);
}

async function unconfirmed(changes: readonly (Pick<LiftResult, 'confirm'> | undefined)[]): Promise<string[]> {
  const names = await Promise.all(changes.map((change) => change?.confirm(limits.liftConfirmation) ?? []));
  return [...new Set(names.flat())];
}
