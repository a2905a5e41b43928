import { deepEqual, ok } from 'node:assert/strict';
import { decodeRecord } from '../../src/p2p/membership/records.ts';
import { MEMBERSHIP_PREFIX } from '../../src/p2p/net/membership-port.ts';
import { naiveRoster } from '../p2p/membership/naive-roster.ts';

/**
 * What must hold while nodes join and go. The model is told which records are on each disk, and the naive roster says
 * what follows from them. An *item* is a ban, a manual ban or an allow entry, each of an address of its own:
 * `{ kind, origin, ip, time }`, with `lifted` once its origin has lifted it, and `doubtful` if its origin may have lost it.
 */
export class ChurnModel {
  items = [];
  /** Set it before a removal: the items of its subject that the remover has. */
  atRemoval = [];
  /** What that was when each record first showed, by the record's hash. */
  #kept = new Map();
  #fleet;
  /** Every record that was ever on a disk, by its key there. */
  #records = new Map();

  constructor(fleet) {
    this.#fleet = fleet;
  }

  recordsOn(machine) {
    return machine.disk.cluster.keys(MEMBERSHIP_PREFIX).map((slot) => {
      const record = this.#records.get(slot) ?? decodeRecord(machine.disk.cluster.get(slot));
      this.#records.set(slot, record);
      if (!this.#kept.has(record.hash)) this.#kept.set(record.hash, this.atRemoval);
      return record;
    });
  }

  /** The fleet by the records of these machines together. Its lists hold machines. */
  viewOf(...machines) {
    const { rootKey, clock, machines: all } = this.#fleet;
    const records = [...new Set(machines.flatMap((machine) => this.recordsOn(machine)))];
    const naive = naiveRoster(rootKey.id, records, clock.now());
    const among = (ids) => all.filter(({ id }) => ids.some((each) => each.startsWith(id)));
    const lists = Object.entries(naive).map(([name, ids]) => [name, among(ids)]);
    const admitOf = ({ id }) => records.findLast((it) => naive.members.includes(`${id} ${it.hash}`));
    return {
      ...Object.fromEntries(lists),
      records,
      admitOf,
      strangers: naive.members.length - among(naive.members).length,
    };
  }

  /** For the story of a failed seed. */
  describeView(machine) {
    const view = this.viewOf(machine);
    const lists = ['members', 'lapsed', 'removed', 'admins'].map((list) => `${list} ${namesOf(view[list])}`);
    return `${machine.name}${machine.up ? '' : ', which is down,'} has ${lists.join('; ')}`;
  }

  standingOf(machine, view) {
    if (this.recordsOn(machine).length === 0) return 'none';
    const lists = { member: view.members, removed: view.removed, lapsed: view.lapsed };
    return Object.keys(lists).find((standing) => lists[standing].includes(machine)) ?? 'void';
  }

  /** Whom a member has links with: the members and its config's peers, less the removed. */
  peersOf(machine, view) {
    const isListed = (other) => view.members.includes(other) || machine.config.listed.includes(other.name);
    return this.#fleet.machines.filter(
      (other) => other === machine || (isListed(other) && !view.removed.includes(other)),
    );
  }

  /**
   * Groups these machines by who would ever call whom. Nobody calls a node that it knows as removed, so two sides that
   * have each removed all they knew of the other stay apart. With `errands`, a node that is out or alone asks the
   * permanent members, and if there is at most one, all who ever were. They take no records from a key that they do not
   * know, as when its admit was lost with a restored backup.
   */
  islands(machines, errands) {
    const callees = (machine) => {
      const view = this.viewOf(machine);
      const isIn = view.members.includes(machine);
      const peers = this.peersOf(machine, view).filter((it) => isIn || machine.config.listed.includes(it.name));
      const isAlone = view.members.length === 1 && !view.admins.includes(machine);
      if (!errands || (isIn && !isAlone)) return peers;
      const permanent = view.members.filter((it) => it !== machine && !view.admitOf(it).lease);
      const everWas = ({ id }) =>
        view.records.some(({ kind, node, lease }) => kind === 'admit' && node === id && !lease);
      const knowsIt = (other) => this.recordsOn(other).some(({ node }) => node === machine.id);
      return [...peers, ...(permanent.length > 1 ? permanent : machines.filter(everWas)).filter(knowsIt)];
    };
    let islands = machines.map((machine) => [machine]);
    for (const machine of machines) {
      const called = [machine, ...callees(machine)];
      const met = islands.filter((island) => island.some((it) => called.includes(it)));
      islands = [met.flat(), ...islands.filter((island) => !met.includes(island))];
    }
    return islands;
  }

  /** Why an item may not be in force on a machine, if it may not. */
  objection(machine, view, item) {
    const { kind, origin, time } = item;
    if (origin === machine) return undefined;
    const isListed = machine.config.listed.includes(origin.name);
    const admits = view.records.filter((it) => it.kind === 'admit' && it.node === origin.id);
    if (kind !== 'ban' && !isListed && admits.every(({ trust }) => trust !== 'full')) return 'its origin has trust own';
    if (view.removed.includes(origin) && !isListed && !view.retired.includes(origin))
      return 'its origin is removed and void';
    if (view.removed.includes(origin)) return this.keepers(view, item).length > 0 ? undefined : 'its origin is removed';
    if (view.removed.includes(machine) && view.members.includes(origin)) return 'this node is removed';
    if (isListed || view.members.includes(origin)) return undefined;
    if (!view.lapsed.includes(origin)) return 'its origin is no member';
    const everywhere = [...this.#records.values()].filter((it) => it.kind === 'admit' && it.node === origin.id);
    return everywhere.every(({ lease }) => lease?.until <= time) ? 'its origin had lapsed' : undefined;
  }

  /** The removals of an item's origin that keep it. None does if another keeps nothing. */
  keepers(view, item) {
    const removals = this.removalsOf(view, item.origin);
    return removals.every(({ bans }) => bans) ? removals.filter(({ hash }) => this.#kept.get(hash).includes(item)) : [];
  }

  removalsOf({ records }, { id }) {
    const revocations = records.filter(({ kind }) => kind === 'revoke');
    const counts = ({ signer, hash }) => revocations.every(({ node, keep }) => node !== signer || keep.includes(hash));
    return records.filter((it) => it.kind === 'remove' && it.node === id && counts(it));
  }

  /**
   * The members whose single-use token was used again by an admin that a revocation has just brought back. That second
   * admit was void while its signer was removed. Now both count, and so both are void.
   */
  voidedByRestoring(before, after) {
    const restored = before.removed.filter((it) => !after.removed.includes(it)).map(({ id }) => id);
    const revived = after.records.filter((it) => it.kind === 'admit' && !it.lease && restored.includes(it.signer));
    return before.members.filter((member) => {
      const { invite, lease } = before.admitOf(member);
      return invite && !lease && revived.some((it) => it.invite === invite && it.node !== member.id);
    });
  }

  inForceOn({ firewall, parts }) {
    const [blocked, allowed] = [firewall.blocked(), parts.allowEntries.all().map(({ target }) => target)];
    return this.items.filter(({ kind, ip }) => (kind === 'allow' ? allowed : blocked).includes(ip));
  }

  /** What holds of one machine at any time, once it has had a moment to act on its records. */
  check(machine, where) {
    const view = this.viewOf(machine);
    const standing = this.standingOf(machine, view);
    deepEqual(machine.cluster.standing(), standing, `the standing differs ${where}`);
    deepEqual(view.strangers, 0, `a key that no admin let in is a member ${where}`);
    if (standing === 'member') {
      const real = machine.cluster.peers().map(({ id }) => this.#fleet.nameOf(id));
      deepEqual(real.sort(), namesOf(this.peersOf(machine, view)), `the peers differ ${where}`);
    } else if (standing !== 'none') {
      const why = standing === 'removed' ? 'This node was removed' : 'This node is no longer a member';
      ok(
        machine.cluster.problems().some((problem) => problem.startsWith(why)),
        `a node that is out does not say why ${where}`,
      );
    }
    // A kept lift acts only once it has come, and a lapsed node has no link to get it by. Members have it after healing.
    const awaitsLift = ({ lifted, origin }) => {
      const removals = lifted ? this.removalsOf(view, origin) : [];
      return removals.length > 0 && removals.every(({ bans }) => bans);
    };
    for (const item of this.inForceOn(machine).filter((it) => !awaitsLift(it))) {
      const objection = this.objection(machine, view, item);
      ok(!objection, `the items differ ${where}: ${describe(item)} is in force, and ${objection}`);
    }
  }
}

export const namesOf = (machines) => machines.map(({ name }) => name).sort();
export const describe = ({ kind, ip, origin }) => `the ${kind} of ${ip} by ${origin.name}`;
