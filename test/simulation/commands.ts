import { deepEqual, equal, ok } from 'node:assert/strict';
import { allow } from '../../src/node/service/allow.ts';
import { ban } from '../../src/node/service/ban.ts';
import { second } from '../support/rules.ts';
import { seededRandom } from '../support/seeded-random.ts';
import { checkAtRest, checkNoFaults } from './checks.ts';
import { CommandsModel, isInside } from './commands-model.ts';
import { configOf, Fleet } from './fleet.ts';
import { finish, invite, join } from './tokens.ts';

const ADDRESSES = ['203.0.113.5', '203.0.113.6', '198.51.100.7'];
const NETWORK = '203.0.113.0/24';
const STEPS = 30;
/** Events fall on even seconds and every length is odd, so the milliseconds that news takes decide nothing. */
const BEAT = 2 * second;
const HEALING = 8 * BEAT;
const FILTERS = { ssh: 'ssh.fail', web: 'web.fail', manual: 'reaction.ban' };

/** Manual bans, allow entries, `follow` and `widen`, one command at a time, against partitions, crashes and backups. */
export async function runCommands({ seed, dice, tally, tell }) {
  const byToken = dice.chance(0.4);
  const common = { written: true, length: dice.pick([21, 91]) * second, quorum: dice.pick([1, 2]), widen: 2 };
  const count = byToken ? 4 : dice.between(3, 4);
  // In a fleet of tokens the last two share a reusable one. In a static one the last may have `trust: own`.
  const lastTrust = dice.pick(['own', 'own', 'full']);
  const admitsIt = dice.chance(0.5);
  const configs = Array.from({ length: count }, (_, index) => {
    const trust = index < count - 1 || admitsIt ? { [`n${count - 1}`]: lastTrust } : {};
    return configOf(index, { ...common, web: dice.chance(0.6), ...(byToken ? { listed: [] } : { trust }) });
  });
  for (const config of configs) tell(JSON.stringify(config));
  const isPooled = (name) => byToken && name >= 'n2';
  const nodes = configs.map((config) => ({
    name: config.name,
    config,
    trustOf: (name) => (isPooled(name) ? lastTrust : (config.trust[name] ?? 'full')),
    group: isPooled(config.name) ? 'pool' : config.name,
    admin: byToken && config.name === 'n0',
  }));
  const fleet = await Fleet.of(configs, seededRandom(seed), { delayMs: dice.pick([1, 20]) });
  try {
    fleet.countBanIds();
    for (const machine of fleet.machines) machine.start();
    await fleet.clock.pass(BEAT);
    if (byToken) await formByToken(fleet, lastTrust, tell);
    await new Commands(fleet, new CommandsModel(nodes, tally), dice, tally, tell).run();
  } finally {
    fleet.close();
  }
}

async function formByToken(fleet, trust, tell) {
  tell(`n0 founds the fleet, and n2 and n3 share a token with trust ${trust}`);
  const [founder, second, ...pooled] = fleet.machines;
  await finish(fleet, join(second, (await invite(fleet, founder)).token));
  const { token } = await invite(fleet, founder, { reusable: true, trust });
  for (const machine of pooled) await finish(fleet, join(machine, token));
  await fleet.clock.pass(HEALING - (fleet.clock.monotonic() % BEAT));
}

class Commands {
  #target = ADDRESSES[0];
  /** The model keeps no versions of a ban, so it extends one only if every copy that there is will hear of that. */
  #mayExtend = true;

  constructor(fleet, model, dice, tally, tell) {
    Object.assign(this, { fleet, model, dice, tally });
    this.tell = (text) => tell(`${fleet.clock.monotonic()} ms: ${text}`);
    for (const [index, node] of model.nodes.entries()) node.machine = fleet.machines[index];
  }

  get #isWhole() {
    return this.model.nodes.every(({ up, side }) => up && side === 0);
  }

  async run() {
    const { dice, model } = this;
    await this.#passUntil(this.#after(0));
    let node = model.nodes[0];
    for (let step = 0; step < STEPS; step++) {
      if (dice.chance(0.7)) node = dice.pick(model.nodes);
      if (dice.chance(0.4)) this.#target = dice.pick([...ADDRESSES, ADDRESSES[0], ADDRESSES[1], NETWORK]);
      const start = this.#after(0);
      await this.#passUntil(start + ((await this.#step(node)) ?? BEAT));
    }
    this.#partition([]);
    for (const each of model.nodes) if (!each.up) this.#start(each);
    await this.#passUntil(this.#after(HEALING));
    await checkAtRest(this.fleet);
  }

  /** Returns how long the fleet has to settle, if that is more than a beat. */
  async #step(node) {
    const { dice, model } = this;
    const entries = model.standing(node, 'allow');
    const faults = { cut: 2, heal: this.#isWhole ? 0 : 2, stop: 2, backup: 1 };
    const commands = { fail: 9, ban: 7, unban: 2, allow: 4, remove: entries.length > 0 ? 7 : 0 };
    const kind = dice.weighted(node.up ? { ...faults, ...commands } : { start: 2, restore: node.backup ? 3 : 0 });
    if (kind === 'fail' || kind === 'ban') return this.#offend(node, kind);
    if (kind === 'backup') return this.#backUp(node);
    if (kind === 'stop') return this.#stop(node);
    if (kind === 'cut' || kind === 'heal') this.#partition(kind === 'cut' ? [node, dice.pick(model.nodes)] : []);
    else if (kind === 'start' || kind === 'restore') this.#start(node, kind === 'restore');
    else {
      const writes = model.nodes.map(({ machine }) => machine.disk.cluster.writes);
      if (kind === 'unban') this.#unban(node);
      else if (kind === 'allow') this.#allow(node);
      else this.#removeEntry(node, dice.pick(entries).target);
      if (!dice.chance(0.25) || !(await this.#ambush(node, writes))) return BEAT;
    }
    return HEALING;
  }

  /** Often a second node does the same, which makes a quorum unless the two joined with one token. */
  #offend(node, how) {
    const { dice, model } = this;
    const others = model.nodes.filter((other) => other !== node && other.up);
    const seconder = others.find(({ group }) => group === node.group) ?? dice.pick(others);
    const atWeb = dice.chance(0.4);
    for (const each of seconder && dice.chance(0.3) ? [node, seconder] : [node]) {
      if (how === 'ban') this.#ban(each);
      else this.#fail(each, atWeb && each.config.web ? 'web' : 'ssh');
    }
  }

  #fail(node, kind) {
    for (const ip of this.#target === NETWORK ? ADDRESSES.slice(0, 2) : [this.#target]) {
      if (!this.#mayBan(node, kind, ip, false)) continue;
      this.tell(`${node.name} sees ${ip} fail at ${kind}`);
      this.model.ban(node, kind, ip, node.config.length);
      node.machine.fail(ip, FILTERS[kind]);
    }
  }

  #ban(node) {
    const { dice, model } = this;
    const [target, length, local] = [this.#target, dice.pick([7, 31, 601]) * second, dice.chance(0.1)];
    if (!this.#mayBan(node, 'manual', target, local)) return;
    this.tell(`${node.name} bans ${target} for ${length} ms${local ? ' locally' : ''}`);
    const refusals = model.isAllowed(node, target) ? 1 : 0;
    model.ban(node, 'manual', target, length, local);
    if (!local && this.#isDistrusted(node)) this.tally('manual ban by a peer with trust own');
    const answer = ban(node.machine.parts, { targets: [target], length, reason: 'simulated', local });
    node.machine.guard(answer.then(({ refused }) => equal(refused.length, refusals, 'the refusals differ')));
  }

  #mayBan(node, kind, target, local) {
    const earlier = this.model.ownBan(node, kind, target);
    const isLiftedSomewhere = this.model.nodes.some(({ known }) => [...known].some(({ of }) => of === earlier));
    return !earlier || (this.#mayExtend && this.#isWhole && !local && !earlier.local && !isLiftedSomewhere);
  }

  #unban(node) {
    this.tell(`${node.name} unbans ${this.#target}`);
    this.tally('unban');
    this.model.unban(node, this.#target);
    const request = { targets: [this.#target], selectors: [], all: false, local: false };
    node.machine.guard(node.machine.service.flush(request));
  }

  #allow(node) {
    const { dice } = this;
    const [seconds, local] = [dice.pick([9, 33, undefined, undefined]), dice.chance(0.15)];
    const length = seconds && seconds * second;
    this.tell(`${node.name} allows ${this.#target} for ${length ?? 'good'}${local ? ' locally' : ''}`);
    if (local) this.#mayExtend = false;
    else if (this.#isDistrusted(node)) this.tally('allow entry by a peer with trust own');
    this.model.allow(node, this.#target, length ?? Infinity, local);
    node.machine.guard(allow(node.machine.parts, { targets: [this.#target], length, local }));
  }

  #removeEntry(node, target) {
    this.tell(`${node.name} removes the entry of ${target}`);
    const removes = this.model.removeEntry(node, target);
    if (this.#isDistrusted(node)) this.tally('removal by a peer with trust own');
    else if (this.model.nodes.some(({ side }) => side !== 0)) this.tally('entry removed in a partition');
    else if (!this.#isWhole) this.tally('entry removed while a node was down');
    const answer = allow(node.machine.parts, { targets: [target], remove: true });
    const refusal = () => ok(false, 'an entry was removed without the trust for it');
    const expected = (error) => ok(/trust/.test(error.message), error);
    node.machine.guard(removes ? answer : answer.then(refusal, expected));
  }

  #isDistrusted({ name }) {
    return this.model.nodes.some((other) => other.trustOf(name) === 'own');
  }

  /** A node crashes just after the command has reached its ban set, before the engine has saved what follows from it. */
  async #ambush(actor, writes) {
    const { nodes } = this.model;
    const index = this.dice.between(0, nodes.length - 1);
    const { machine, known, up, name } = nodes[index];
    // The command has not returned by then, so it may lose what it did on its own node alone.
    const actsLocally = this.#isDistrusted(actor) || [...known].some((fact) => fact.local && fact.kind !== 'lift');
    if (!up || (name === actor.name && actsLocally)) return false;
    const hasWritten = () => machine.disk.cluster.writes > writes[index];
    await this.fleet.clock.pass(second / 2, hasWritten);
    if (!hasWritten()) return false;
    this.tell(`${name} crashes and starts`);
    this.tally('crash just after a command was stored');
    machine.crash();
    machine.start(this.dice.pick([0, 200]));
    return true;
  }

  #backUp(node) {
    this.tell(`${node.name} is backed up`);
    this.#mayExtend = false;
    node.backup = { disk: node.machine.disk.backup(), known: new Set(node.known) };
  }

  #stop(node) {
    const how = this.dice.pick(['stop', 'crash']);
    this.tell(`${node.name}: ${how}`);
    node.machine[how]();
    node.up = false;
  }

  #start(node, fromBackup = false) {
    this.tell(`${node.name} starts${fromBackup ? ' from its backup' : ''}`);
    if (fromBackup) {
      const wasRemoved = (entry) => [...node.known].some(({ of }) => of === entry);
      if ([...node.backup.known].some((fact) => fact.kind === 'allow' && wasRemoved(fact))) {
        this.tally('backup with an entry that was removed');
      }
      node.machine.replaceDisk(node.backup.disk.backup());
      node.known = new Set(node.backup.known);
    }
    node.machine.start(this.dice.pick([0, 200]));
    node.up = true;
  }

  #partition(side) {
    this.tell(side.length > 0 ? `partition ${side.map(({ name }) => name)}` : 'heal');
    for (const node of this.model.nodes) node.side = side.includes(node) ? 1 : 0;
    this.fleet.partition(side.map(({ machine }) => machine));
  }

  #after(time) {
    return this.fleet.clock.monotonic() + time;
  }

  async #passUntil(moment) {
    const { fleet, model } = this;
    await fleet.clock.pass(moment - fleet.clock.monotonic());
    model.now = moment;
    model.settle(({ origin: { machine }, kind, target, local }) => {
      if (local) return machine.parts.engine.filters.get(FILTERS[kind]).bans.has(target);
      const isIt = ({ origin, ban }) =>
        origin === machine.id && ban.filter === FILTERS[kind] && ban.values.ip === target;
      return [...machine.cluster.bans()].some(isIt);
    });
    checkNoFaults(fleet);
    for (const node of model.nodes.filter(({ up }) => up)) this.#compare(node, `on ${node.name} at ${moment} ms`);
  }

  #compare(node, where) {
    const { fleet, model } = this;
    const { firewall, parts } = node.machine;
    const nameOf = (origin) => (origin === null ? node.name : fleet.nameOf(origin));
    const real = parts.allowEntries.all().map(({ origin, target }) => `${nameOf(origin)} ${target}`);
    const entries = model.standing(node, 'allow').map(({ origin, target }) => `${origin.name} ${target}`);
    deepEqual(real.sort(), entries.sort(), `the allow entries differ ${where}`);
    const blocked = model.blocked(node);
    deepEqual(firewall.blocked(), blocked, `the firewall differs ${where}`);
    const allowed = ADDRESSES.filter((ip) => model.isAllowed(node, ip));
    deepEqual(
      ADDRESSES.filter((ip) => firewall.letsThrough(ip)),
      allowed,
      `the addresses let through differ ${where}`,
    );
    if (allowed.some((ip) => blocked.some((target) => isInside(ip, target)))) {
      this.tally('allowed address in a blocked network');
    }
  }
}
