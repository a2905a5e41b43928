import { deepEqual, ok } from 'node:assert/strict';
import { MEMBERSHIP } from '../../src/p2p/limits.ts';
import { second } from '../support/rules.ts';
import { checkNoFaults } from './checks.ts';
import { describe, namesOf } from './churn-model.ts';

/** How long a node has to act on a record that it has stored, on a lease that has ended, or on its own start. */
const MOMENT = second / 2;
const HEALING = 15 * second;
/** A node that is out asks one contact at a time, and has at most this many. */
const ERRANDS = 5;

/** Holds the honest machines to the model: each by its own records at every step, and all together after healing. */
export class ChurnChecks {
  stolen;
  /** For each machine: when its records last changed, and the items and removals that it must not lose. */
  #states;

  constructor(fleet, model, tally) {
    Object.assign(this, { fleet, model, tally });
    this.#states = new Map(fleet.machines.map((it) => [it, { changedAt: 0, records: '', items: [], removed: [] }]));
  }

  watch() {
    for (const machine of this.fleet.machines) machine.watcher.stored = () => this.#stored(machine);
  }

  disturbed(machine) {
    this.#states.get(machine).changedAt = this.fleet.clock.now();
  }

  /** What it has made or lifted since this time may be on no disk. */
  mayHaveLost(machine, since) {
    for (const item of this.model.items.filter(({ origin }) => origin === machine)) {
      if (item.time >= since || item.lifted >= since) item.doubtful = true;
    }
  }

  restored(machine, backedUpAt) {
    this.mayHaveLost(machine, backedUpAt);
    Object.assign(this.#states.get(machine), { items: [], removed: [], wasRestored: true });
  }

  /** The items of this origin in a machine's ban set, which its firewall may be a moment behind. */
  itemsInSet(machine, origin) {
    const banned = [...machine.cluster.bans()].map(({ ban }) => ban.values.ip);
    machine.parts.allowEntries.settle();
    const ips = [...banned, ...machine.parts.allowEntries.all().map(({ target }) => target)];
    return this.model.items.filter((item) => item.origin === origin && ips.includes(item.ip));
  }

  async pass(time) {
    const { fleet, model } = this;
    await fleet.clock.pass(time);
    checkNoFaults(fleet);
    for (const machine of this.#honest().filter((it) => this.#isSteady(it))) {
      const where = `on ${machine.name} at ${fleet.clock.monotonic()} ms`;
      const state = this.#states.get(machine);
      model.check(machine, where);
      const [view, items] = [model.viewOf(machine), model.inForceOn(machine)];
      const lost = state.items.filter((item) => !items.includes(item) && !item.lifted && !item.doubtful);
      deepEqual(lost.map(describe), [], `the items differ ${where}: some were lost`);
      const back = state.removed.filter((it) => !view.removed.includes(it));
      deepEqual(namesOf(back), [], `the removals differ ${where}: some were undone without a revocation`);
      Object.assign(state, { items: this.#lasting(machine, view, items), removed: view.removed });
      if (items.some(({ origin }) => origin !== machine && view.lapsed.includes(origin)))
        this.tally('ban of a lapsed node');
    }
  }

  /** Members have fifteen seconds. A node that is out, or alone, asks ever more rarely, so its news may take minutes. */
  async converge() {
    const { clock } = this.fleet;
    const start = clock.monotonic();
    const inFleet = () => this.#honest().filter(({ cluster }) => cluster.standing() !== 'none');
    const members = () => inFleet().filter(({ cluster }) => cluster.standing() === 'member');
    await this.#awaitAgreement(() => this.model.islands(members(), false), start + HEALING);
    await this.pass(Math.max(0, start + HEALING - clock.monotonic()));
    const islands = () => this.model.islands(inFleet(), true);
    await this.#awaitAgreement(islands, start + ERRANDS * MEMBERSHIP.lastErrandMs);
    if (clock.monotonic() > start + 2 * HEALING) this.tally('slow news from or for a node that was out');
    if (islands().length > 1) this.tally('node or side that stays apart');
    for (const island of islands()) this.#count(island);
  }

  async #awaitAgreement(islands, deadline) {
    for (;;) {
      await this.pass(second);
      if (!this.#honest().every((it) => this.#isSteady(it))) continue;
      try {
        for (const island of islands()) this.#checkAgreement(island);
        return;
      } catch (error) {
        if (this.fleet.clock.monotonic() >= deadline) throw error;
      }
    }
  }

  #checkAgreement(island) {
    const { fleet, model } = this;
    const view = model.viewOf(...island);
    const members = island.filter((it) => view.members.includes(it));
    const summary = ({ members, removed, admins }) => [members, removed, admins].map((list) => namesOf(list).join());
    for (const machine of members) {
      const where = `on ${machine.name} after healing, at ${fleet.clock.monotonic()} ms`;
      deepEqual(summary(model.viewOf(machine)), summary(view), `the rosters differ ${where}`);
      const items = model.inForceOn(machine);
      for (const item of model.items.filter(({ origin }) => origin !== machine)) {
        const wanted = this.#verdict(machine, view, item, members);
        if (wanted === undefined) continue;
        ok(
          items.includes(item) === wanted,
          `the items differ ${where}: ${describe(item)} is ${wanted ? 'not ' : ''}in force`,
        );
      }
    }
    // With no member left, there may be nobody to tell it.
    for (const machine of members.length > 0 ? island.filter((it) => view.removed.includes(it)) : []) {
      deepEqual(machine.cluster.standing(), 'removed', `the standing differs on ${machine.name} after healing`);
    }
  }

  /** Whether an item must be in force on a member, or must not. Undefined if either is right. */
  #verdict(machine, view, item, members) {
    const { model } = this;
    const { origin, kind, lifted, doubtful } = item;
    if (model.objection(machine, view, item)) return false;
    const isListed = machine.config.listed.includes(origin.name);
    const trust = isListed ? 'full' : view.admitOf(origin)?.trust;
    if (kind !== 'ban' && trust !== 'full' && !view.removed.includes(origin)) return trust ? false : undefined;
    if (members.includes(origin) && !doubtful) return !lifted;
    // Another node may have repeated the lift before its own removal. That stays only where it had been accepted.
    if (lifted && view.removed.includes(origin) && view.removed.length > 1) return undefined;
    // Otherwise no disk need have it, but what one member has, all must have.
    if (kind !== 'ban' && members.some((it) => it.config.listed.includes(origin.name))) return undefined;
    if (!view.members.includes(origin) && members.some((it) => it.config.listed.includes(origin.name)))
      return undefined;
    return members.some((it) => it !== origin && model.inForceOn(it).includes(item));
  }

  #count(island) {
    const { model, stolen, tally } = this;
    const view = model.viewOf(...island);
    const members = island.filter((it) => view.members.includes(it));
    const isOut = (it) => !view.members.includes(it) && !view.removed.includes(it) && !view.lapsed.includes(it);
    if (island.some((it) => isOut(it) && it.cluster.standing() === 'void')) tally('void admit');
    if (view.lapsed.length > 0) tally('lapsed node');
    if (view.records.some(({ lease, time }) => lease && time > lease.since)) tally('renewed lease');
    if (members.length === 0) return;
    const items = model.inForceOn(members[0]);
    if (items.some(({ origin }) => view.removed.includes(origin))) tally('kept ban of a removed node');
    const removedAt = Math.min(...(stolen ? model.removalsOf(view, stolen) : []).map(({ time }) => time));
    if (model.items.some(({ origin, time }) => origin === stolen && time > removedAt)) {
      tally('ban by a stolen node after its removal');
    }
  }

  /** Those of these items that a machine with this view must go on holding. */
  #lasting(machine, view, items) {
    const { model } = this;
    const isKept = (item) => model.keepers(view, item).length === model.removalsOf(view, item.origin).length;
    return items.filter((item) => {
      const { origin, kind } = item;
      if (origin === machine) return true;
      if (view.removed.includes(machine) || model.objection(machine, view, item)) return false;
      if (view.removed.includes(origin)) return isKept(item);
      return kind === 'ban' || view.admitOf(origin)?.trust === 'full' || view.lapsed.includes(origin);
    });
  }

  /** A node may be out and in again between two steps, so this looks at each change of the records. */
  #stored(machine) {
    const state = this.#states.get(machine);
    const records = this.model.recordsOn(machine);
    const text = records.map(({ hash }) => hash.slice(0, 8)).join();
    if (text === state.records) return;
    const revocations = records.filter(({ kind }) => kind === 'revoke').length;
    if (revocations !== state.revocations) state.removed = [];
    Object.assign(state, { records: text, revocations, changedAt: this.fleet.clock.now() });
    state.items = this.#lasting(machine, this.model.viewOf(machine), state.items);
  }

  #honest() {
    return this.fleet.machines.filter((machine) => machine.cluster && machine !== this.stolen);
  }

  #isSteady(machine) {
    const now = this.fleet.clock.now();
    const isRecent = (time) => time <= now && time > now - MOMENT;
    const ends = this.model.recordsOn(machine).map(({ lease }) => lease?.until);
    return ![this.#states.get(machine).changedAt, ...ends].some(isRecent);
  }
}
