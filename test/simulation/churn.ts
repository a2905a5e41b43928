import { allow } from '../../src/node/service/allow.ts';
import { ban } from '../../src/node/service/ban.ts';
import { LEASES, MEMBERSHIP } from '../../src/p2p/limits.ts';
import { day, second } from '../support/rules.ts';
import { seededRandom } from '../support/seeded-random.ts';
import { ChurnChecks } from './churn-checks.ts';
import { ChurnCommands } from './churn-commands.ts';
import { ChurnModel, namesOf } from './churn-model.ts';
import { configOf, Fleet } from './fleet.ts';
import { Thief } from './thief.ts';
import { finish, invite, join } from './tokens.ts';

const STEPS = 30;
/** A day of pings would cost more than all else in a seed, so leases are short here. Their timers are the real ones. */
const SHORT_LEASES = [
  [LEASES, { lengthMs: 20 * second, lapsedKeptMs: 10 * second }],
  [MEMBERSHIP, { renewalTurnMs: second, renewalRetryMs: 2 * second }],
];

/** Nodes join, lapse, are removed and are stolen, at any moment, amid partitions, crashes and restored backups. */
export async function runChurn({ seed, dice, tally, tell }) {
  const link = { delayMs: dice.pick([1, 20]), jitterMs: dice.pick([0, 30, 300]), loss: dice.pick([0, 0.05, 0.2]) };
  // The first three may come from a static fleet, and still list each other.
  const listed = dice.chance(0.25) ? ['n0', 'n1', 'n2'] : [];
  const configs = Array.from({ length: dice.between(5, 6) }, (_, index) =>
    configOf(index, { written: true, length: day, listed: index < 3 ? listed : [] }),
  );
  tell(`${configs.length} nodes, ${listed.length} of them static, ${JSON.stringify(link)}`);
  const fleet = await Fleet.of(configs, seededRandom(seed), link);
  const usual = SHORT_LEASES.map(([limits]) => [limits, { ...limits }]);
  try {
    for (const [limits, values] of SHORT_LEASES) Object.assign(limits, values);
    await new Churn(fleet, dice, tally, tell).run();
  } finally {
    fleet.close();
    for (const [limits, values] of usual) Object.assign(limits, values);
  }
}

class Churn {
  #backups = new Map();
  #thief;

  constructor(fleet, dice, tally, tell) {
    Object.assign(this, { fleet, dice, tally, model: new ChurnModel(fleet) });
    this.tell = (text) => tell(`${fleet.clock.monotonic()} ms: ${text}`);
    this.checks = new ChurnChecks(fleet, this.model, tally);
    this.commands = new ChurnCommands(this);
    fleet.countBanIds();
  }

  async run() {
    const { fleet, dice, checks } = this;
    await this.#found();
    for (let step = 0; step < STEPS; step++) {
      await this.#step(dice.pick(fleet.machines));
      if (dice.chance(0.15)) await fleet.clock.turns(dice.between(0, 4));
      else await checks.pass(dice.between(1, dice.pick([50, 1500, 1500, 4000, 12_000])));
    }
    this.tell('heal');
    fleet.network.heal();
    for (const machine of fleet.machines) if (!machine.up && !this.#mayStayDown(machine)) this.#start(machine);
    await checks.converge().catch((error) => {
      for (const machine of fleet.machines) this.tell(this.model.describeView(machine));
      throw error;
    });
  }

  /** An autoscaler ends a node without a word. */
  #mayStayDown(machine) {
    const { records } = this.model.viewOf(machine);
    const admits = records.filter(({ kind, node }) => kind === 'admit' && node === machine.id);
    return admits.length > 0 && admits.every(({ lease }) => lease) && this.dice.chance(0.5);
  }

  async #found() {
    const { fleet, dice } = this;
    const [founder, ...others] = fleet.machines;
    for (const machine of fleet.machines) machine.start();
    await fleet.clock.pass(second);
    for (const machine of others.slice(0, 2)) await finish(fleet, join(machine, (await invite(fleet, founder)).token));
    if (dice.chance(0.7)) await this.commands.promote(founder, others[0]);
    await this.commands.invite(founder, true);
    if (dice.chance(0.7)) await finish(fleet, join(others[2], this.commands.tokens[0].token));
    this.checks.watch();
    await this.checks.pass(3 * second);
    for (const machine of fleet.machines) if (dice.chance(0.3)) this.#backUp(machine);
    if (dice.chance(0.4)) await this.#steal(dice.pick(others.slice(0, 2)));
    const outsiders = others.filter(({ cluster }) => cluster.standing() === 'none');
    if (outsiders.length > 1 && dice.chance(0.2)) await this.#useTokenTwice(founder, outsiders);
  }

  /** An admin that is cut off from the members forgets, with a restored backup, that its token was used. */
  async #useTokenTwice(admin, [one, other]) {
    const { fleet, checks } = this;
    await this.commands.invite(admin, false);
    this.#backUp(admin);
    const { token } = this.commands.tokens.at(-1);
    this.tell(`${one.name} and ${other.name} join with that one token`);
    await finish(fleet, join(one, token));
    await checks.pass(second);
    this.#crash(admin);
    fleet.partition([admin, other]);
    this.#start(admin, true);
    await checks.pass(second);
    await finish(fleet, join(other, token));
    this.tally('token used twice');
  }

  async #step(machine) {
    const { dice, fleet, model } = this;
    if (!machine.up) return dice.chance(0.7) && this.#start(machine, this.#backups.has(machine) && dice.chance(0.5));
    if (!machine.cluster) return undefined;
    const view = model.viewOf(machine);
    const isIn = view.members.includes(machine);
    const isAdmin = isIn && view.admins.includes(machine);
    const isThief = this.#thief?.machine === machine;
    const isAdminStolen = view.records.some(
      ({ kind, signer }) => kind === 'remove' && signer === this.#thief?.machine.id,
    );
    const other = dice.pick(fleet.machines.filter((each) => each !== machine));
    const kind = dice.weighted({
      ...{ item: isThief ? 14 : 8, lift: 1, network: 3 },
      ...(isThief ? { forge: isAdmin ? 0 : 8 } : { crash: 2, backup: 2 }),
      ...(isIn ? { steal: this.#thief ? 0 : 2 } : { join: view.removed.includes(machine) ? 2 : 16 }),
      ...(isAdmin ? { invite: 3, remove: isThief ? 8 : 4, cancel: 1 } : { remove: isIn ? 1 : 0 }),
      ...(isIn && !isThief && { root: isAdminStolen ? 5 : 2 }),
    });
    if (kind === 'item') this.#makeItem(machine);
    else if (kind === 'lift') this.#lift(machine);
    else if (kind === 'network') this.#changeNetwork();
    else if (kind === 'crash') this.#crash(machine);
    else if (kind === 'backup') this.#backUp(machine);
    else if (kind === 'steal') await this.#steal(machine);
    else if (kind === 'forge') this.#forge(other, view);
    else if (kind === 'join') await this.commands.join(machine);
    else if (kind === 'invite') await this.commands.invite(machine, dice.chance(0.3));
    else if (kind === 'cancel') await this.commands.cancel(machine);
    else if (kind === 'root' && view.members.includes(other) && !isAdminStolen && dice.chance(0.5))
      await this.commands.promote(machine, other);
    else await this.#remove(machine, kind === 'root');
    return undefined;
  }

  #makeItem(origin, kind = this.dice.weighted({ ban: 3, manual: 1, allow: 1 })) {
    const { items } = this.model;
    const ip = `203.0.113.${items.length + 1}`;
    this.tell(`${origin.name} makes the ${kind} of ${ip}`);
    items.push({ kind, origin, ip, time: origin.now() });
    if (kind === 'ban') origin.fail(ip);
    else if (kind === 'allow') origin.guard(allow(origin.parts, { targets: [ip] }));
    else origin.guard(ban(origin.parts, { targets: [ip], length: day, reason: '', local: false }));
  }

  #lift(machine) {
    const item = this.model.inForceOn(machine).find(({ origin, kind }) => origin === machine && kind === 'ban');
    if (!item) return;
    this.tell(`${machine.name} flushes ${item.ip}`);
    item.lifted = machine.now();
    machine.flush(item.ip);
  }

  /** Sometimes the remover is cut off, and the others take a ban from its target that it has not seen. */
  async #remove(machine, withRoot) {
    const { dice, fleet, model, checks } = this;
    const { members, admins } = model.viewOf(machine);
    const others = fleet.machines.filter((each) => each !== machine);
    const thief = others.find((each) => each === this.#thief?.machine);
    const known = others.filter((each) => members.includes(each) || admins.includes(each));
    const target = thief && dice.chance(0.5) ? thief : dice.pick(known.length > 0 && dice.chance(0.7) ? known : others);
    if (target.cluster && dice.chance(0.4)) {
      this.#makeItem(target, 'ban');
      await checks.pass(second);
      this.#partition([machine]);
      this.#makeItem(target, 'ban');
      await checks.pass(second);
      this.tally('removal by a node that is behind');
    }
    await this.commands.remove(machine, target, withRoot);
  }

  async #steal(machine) {
    this.tell(`${machine.name} is stolen`);
    this.#thief = await Thief.steal(machine);
    this.checks.stolen = machine;
  }

  #forge(victim, view) {
    // It may have been promoted without knowing, and then the records would be no forgery.
    const { machine } = this.#thief;
    if (this.model.viewOf(...this.fleet.machines).records.some((it) => it.kind === 'admin' && it.node === machine.id))
      return;
    this.tell(`${machine.name} forges records against ${victim.name}`);
    this.tally('records forged by a stolen node');
    this.#thief.forge(victim, view.admitOf(victim)?.invite);
  }

  #crash(machine) {
    const how = this.dice.pick(['stop', 'crash', 'crash']);
    this.tell(`${machine.name}: ${how}`);
    if (how === 'stop') machine.stop();
    else machine.crash({ silently: this.dice.chance(0.3) });
    this.checks.mayHaveLost(machine, machine.now() - second);
  }

  #backUp(machine) {
    this.tell(`${machine.name} is backed up`);
    this.#backups.set(machine, { disk: machine.disk.backup(), time: machine.now() });
  }

  #start(machine, fromBackup = false) {
    this.tell(`${machine.name} starts${fromBackup ? ' from its backup' : ''}`);
    if (fromBackup) {
      const { disk, time } = this.#backups.get(machine);
      this.tally('restored backup');
      machine.replaceDisk(disk.backup());
      this.checks.restored(machine, time - second);
    }
    machine.start(this.dice.pick([0, 0, 200]));
    this.checks.disturbed(machine);
  }

  #changeNetwork() {
    const { fleet, dice } = this;
    const side = dice.chance(0.3) ? [] : dice.shuffled(fleet.machines).slice(0, dice.between(1, 3));
    this.#partition(side);
  }

  #partition(side) {
    this.tell(side.length > 0 ? `partition ${namesOf(side)}` : 'heal');
    this.fleet.partition(side);
  }
}
