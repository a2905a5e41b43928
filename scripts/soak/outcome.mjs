// Whether the fleet agrees, and ran every action that it owed, once the load has stopped.
import { until } from '../lib/daemons.mjs';

const some = (addresses) => `${addresses.length}${addresses.length > 0 ? `, such as ${addresses[0]}` : ''}`;

const stillBanned = (node) => [...node.history()].filter(([, words]) => words.at(-1) === 'ban').map(([ip]) => ip);

/** Bans go on expiring, so the nodes are asked until their answers fall between two expiries. */
export async function agreement(nodes) {
  let sets = [];
  const agree = async () => {
    sets = await Promise.all(nodes.map((node) => node.banned()));
    const views = [...sets, ...nodes.map((node) => stillBanned(node).sort())];
    return new Set(views.map(String)).size === 1;
  };
  const agreed = await until('agreement', agree, { timeout: 15_000, interval: 100 }).catch(() => false);
  const sizes = sets.map((set) => set.length).join(', ');
  return { ok: agreed && sets[0].length > 0, text: `the ban sets (${sizes}) are equal, and match the actions run` };
}

/** Waits for the last ban to expire, then judges what each node ran. */
export async function actionVerdicts({ nodes, victim, offenders }, longestBan) {
  const allFree = () => nodes.every((node) => stillBanned(node).length === 0);
  await until('the last unban', allFree, { timeout: longestBan + 30_000, interval: 1000 }).catch(() => {});
  return nodes.flatMap((node) => {
    const history = node.history();
    const none = (what, addresses) => ({
      ok: addresses.length === 0,
      text: `${node.name}: ${what}: ${some(addresses)}`,
    });
    const unbanned = none(`of ${history.size} addresses, left without an unban`, stillBanned(node));
    // A restart replays the bans that stand, and skips those that ended meanwhile.
    if (node === victim) return [unbanned];
    const outOfTurn = (words) => words.some((word, index) => word !== (index % 2 === 0 ? 'ban' : 'unban'));
    const unpaired = [...history].filter(([, words]) => outOfTurn(words)).map(([address]) => address);
    const missed = [...offenders].filter((address) => !history.has(address));
    return [unbanned, none('bans and unbans out of turn', unpaired), none('offenders never banned', missed)];
  });
}

export async function health(node) {
  const { healthy, problems, cluster } = await node.status();
  const ok = healthy && cluster.counters.internal_errors === 0;
  return { ok, text: `${node.name}: status is ${ok ? 'healthy' : `unhealthy: ${problems.join('; ')}`}` };
}
