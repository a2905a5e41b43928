import { systemClock } from '../../clock.ts';
import { quote } from '../../log/escape.ts';
import type { ActionUse, Log, Plugin, Trigger, Uses } from '../../plugin-api/api.ts';
import { refuseProblems } from '../../plugin-api/options.ts';
import type { Backend } from './backend.ts';
import { BlockLists } from './block-lists.ts';
import { type Cidr, parseCidr } from './cidr.ts';
import { Exceptions } from './exceptions.ts';
import { Firewall } from './firewall.ts';
import type { ListAccess } from './list-backend.ts';
import { type ConfiguredSet, type Dialect, familiesOf, readAction, readSets, type SetAction } from './set-options.ts';
import { MissingTool } from './tool.ts';

/** A firewall action type: turns each action into a hold on an entry, or the end of one. */
export function firewallPlugin(
  dialect: Dialect,
  backend: Backend,
  log: Log,
  clock = systemClock,
  listAccess?: ListAccess,
): Plugin {
  const firewall = new Firewall(backend, clock, log);
  const exceptions = new Exceptions(firewall);
  const lists = listAccess && new BlockLists(listAccess, clock, log);
  const actions = new WeakMap<ActionUse, SetAction>();
  /**
   * The delete actions of filters that also add to the set. Each ends only its own ban, even if it runs after a reload
   * which has left its filter with nothing but deletes.
   */
  const unbans = new WeakSet<ActionUse>();
  const ownUses = (uses: Uses) => uses.actions.filter((use) => use.type === dialect.type);

  function actionOf(use: ActionUse): SetAction {
    const known = actions.get(use);
    if (known) return known;
    const { action, problems } = readAction(use, dialect);
    if (!action) throw new Error(problems.map(({ message }) => message).join('; '));
    actions.set(use, action);
    return action;
  }

  function add(set: ConfiguredSet, { filter }: SetAction, entry: Cidr, trigger: Trigger): Promise<void> | undefined {
    if (!familiesOf(set).includes(entry.family)) {
      const remedy = `remove its version, or give the action ${set.version}only`;
      throw new Error(`set ${set.name} has version ${set.version} and cannot hold ${entry.address}: ${remedy}`);
    }
    // A restart does not begin a timeout again.
    const age = trigger.replayed ? Math.max(0, clock.now() - trigger.time) : 0;
    if (set.timeout !== undefined && age >= set.timeout) return undefined;
    const [contents, spelled] = firewall.locate(set, entry, true);
    if (!contents) return undefined;
    const now = clock.monotonic();
    contents.expire(now, spelled);
    // Holds that no action will ever end would pile up, so such a filter keeps only its latest.
    if (!set.deleters.has(filter)) contents.releaseFilters(spelled, (other) => other === filter);
    const postpone = trigger.replayed && firewall.collecting;
    // What is postponed joins the next batch, in which the exceptions go first.
    const waits = entry.prefix !== undefined && exceptions.prepare(set, filter, `${entry.address}/${entry.prefix}`);
    contents.hold(spelled, trigger.id, filter, now - age, postpone || waits);
    return postpone ? undefined : firewall.written(contents, spelled);
  }

  function remove(set: ConfiguredSet, entry: Cidr, id: string | undefined): Promise<void> | undefined {
    const [contents, spelled] = firewall.locate(set, entry, false);
    if (!contents) return undefined;
    if (id === undefined) contents.lift(spelled);
    else contents.release(spelled, id);
    return contents.has(spelled) ? undefined : firewall.written(contents, spelled);
  }

  async function act(use: ActionUse, trigger: Trigger): Promise<void> {
    const action = actionOf(use);
    const value = trigger.values[action.pattern] ?? '';
    const entry = parseCidr(value);
    if (!entry) throw new Error(`<${action.pattern}> is ${quote(value)}, not an address or network that can be banned`);
    const set = firewall.sets.get(action.set);
    // A reload has taken this action's set or its holds away.
    if (!set || (action.adds && !set.adders.has(action.filter))) return;
    if (action.adds) return add(set, action, entry, trigger);
    const liftsAll = set.deleters.has(action.filter) && !set.adders.has(action.filter) && !unbans.has(use);
    return remove(set, entry, liftsAll ? undefined : trigger.id);
  }

  return {
    actions: { [dialect.type]: act },
    check: (uses) => readSets(ownUses(uses), dialect, uses.firewalls).problems,
    async start(uses) {
      const { sets, problems } = readSets(ownUses(uses), dialect, uses.firewalls);
      refuseProblems(problems);
      await firewall.configure(sets);
      for (const use of ownUses(uses)) {
        const { set, filter } = actionOf(use);
        if (sets.get(set)?.adders.has(filter)) unbans.add(use);
        else unbans.delete(use);
      }
      await Promise.all([exceptions.update(), lists?.configure([...sets.values()].filter((set) => set.guarded))]);
    },
    blockList: (name, ranges) => lists?.set(name, ranges),
    async letThrough(all) {
      await Promise.all([exceptions.update(all), lists?.letThrough(all)]);
    },
    keepBans({ alone }) {
      firewall.keepBans(alone);
      lists?.keepBans();
    },
    async bansRestored() {
      await firewall.bansRestored();
      await lists?.bansRestored();
    },
    async stop(exit) {
      const keep = exit?.keepBans === true;
      await (keep ? firewall.leave() : firewall.remove()).finally(() => lists?.stop(keep));
    },
    async clean() {
      try {
        await backend.remove();
        await lists?.stop(false);
      } catch (error) {
        // A machine without the tool does not use this firewall.
        if (!(error instanceof MissingTool)) throw error;
      }
    },
    problems: () => [...firewall.problems(), ...(lists?.problems() ?? [])],
    warnings: () => firewall.warnings(),
  };
}
