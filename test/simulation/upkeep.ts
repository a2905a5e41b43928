import { deepEqual, ok } from 'node:assert/strict';
import { hour, minute, second } from '../support/rules.ts';
import { seededRandom } from '../support/seeded-random.ts';
import { checkNoFaults, unbanTimes } from './checks.ts';
import { configOf, Fleet } from './fleet.ts';

const STEPS = 6;
/** How long a fleet on a good network has to agree: after news, after a restart, and after a clock is set right. */
const [NEWS, REJOINING, CORRECTION] = [2 * second, 10 * second, 25 * second];

/**
 * What befalls a server in the course of a year, one thing at a time: a backup is put back while the log has gone on,
 * or the clock is wrong for a while. The model is a table of when each ban ends, which none of that may change.
 */
export async function runUpkeep({ seed, dice, tally, tell }) {
  const common = {
    length: dice.pick([1, 24]) * hour,
    retry: dice.pick([1, 3]),
    retryperiod: 10 * minute,
    duplicate: dice.pick(['extend', 'extend', 'ignore', 'rerun']),
  };
  const configs = Array.from({ length: dice.between(3, 4) }, (_, index) => configOf(index, common));
  tell(`${configs.length} nodes with ${JSON.stringify(common)}`);
  const fleet = await Fleet.of(configs, seededRandom(seed), { delayMs: dice.pick([1, 20]) });
  try {
    await new Upkeep(fleet, common, dice, tally, tell).run();
  } finally {
    fleet.close();
  }
}

class Upkeep {
  /** By address, on a clock that is right. */
  #ends = new Map();
  #offenders = 0;

  constructor(fleet, rule, dice, tally, tell) {
    Object.assign(this, { fleet, rule, dice, tally });
    this.tell = (text) => tell(`${fleet.clock.monotonic()} ms: ${text}`);
    fleet.countBanIds();
  }

  async run() {
    for (const machine of this.fleet.machines) machine.start();
    await this.#passAndCompare(NEWS);
    for (let step = 0; step < STEPS; step++) {
      const machine = this.dice.pick(this.fleet.machines);
      const kind = this.dice.weighted({ offence: 3, restore: 2, clock: 1, peer: 1 });
      if (kind === 'offence') await this.#offence(machine);
      else if (kind === 'restore') await this.#restore(machine);
      else if (kind === 'clock') await this.#wrongClock(machine);
      else await this.#peerFails(machine);
    }
  }

  /** A new offender fails often enough for a ban. */
  #log(machine) {
    const ip = `203.0.113.${++this.#offenders}`;
    this.tell(`${machine.name} logs ${ip}`);
    for (let line = 0; line < this.rule.retry; line++) machine.log(ip);
    this.#ends.set(ip, this.fleet.clock.now() + this.rule.length);
    return ip;
  }

  async #offence(machine) {
    const ip = this.#log(machine);
    await this.#passAndCompare(NEWS);
    return ip;
  }

  async #peerFails(machine) {
    const { host } = this.dice.pick(this.fleet.machines.filter((other) => other !== machine));
    this.tell(`${machine.name} logs its peer ${host}`);
    this.tally('failures from a peer');
    for (let line = 0; line < this.rule.retry; line++) machine.log(host);
    await this.#passAndCompare(NEWS);
  }

  async #restore(machine) {
    const { fleet, dice } = this;
    const others = fleet.machines.filter((other) => other !== machine);
    this.tell(`${machine.name} is backed up`);
    const backup = machine.disk.backup();
    const [flushed] = [await this.#offence(machine), await this.#offence(machine)];
    const flusher = dice.pick(fleet.machines);
    this.tell(`${flusher.name} flushes ${flushed}`);
    flusher.flush(flushed);
    this.#ends.delete(flushed);
    await this.#passAndCompare(NEWS);
    machine.crash();
    this.#log(machine);
    await fleet.clock.pass(second);

    const cutOff = dice.chance(0.25);
    this.tell(`${machine.name} starts from its backup${cutOff ? ', cut off' : ''}`);
    this.tally(cutOff ? 'restored backup with backlog, cut off' : 'restored backup with backlog');
    if (cutOff) fleet.partition([machine]);
    machine.replaceDisk(backup);
    machine.start(dice.pick([0, 200]));
    if (cutOff) {
      await fleet.clock.pass(40 * second);
      fleet.network.heal();
      await this.#passAndCompare(2 * REJOINING);
      return;
    }
    const spread = () => others.some(({ firewall }) => firewall.blocked().includes(flushed));
    await fleet.clock.pass(REJOINING, spread);
    ok(!spread(), `${flushed} is banned again on other nodes`);
    await this.#passAndCompare(0);
  }

  async #wrongClock(machine) {
    const { fleet, dice } = this;
    const by = dice.pick([30, 3, 3, -3]) * hour;
    const atBoot = dice.chance(0.3);
    this.tell(`the clock of ${machine.name} goes wrong by ${by / hour} h${atBoot ? ' at boot' : ''}`);
    this.tally(by > 0 ? 'fast clock corrected' : 'slow clock corrected');
    if (atBoot) machine.stop();
    machine.config.skew = by;
    if (atBoot) machine.start();
    // Timers cannot see a step. The engine does when it is next asked anything, or within a minute.
    machine.show();
    await fleet.clock.pass(REJOINING);
    this.#log(dice.pick(fleet.machines.filter((other) => other !== machine)));
    await fleet.clock.pass(REJOINING);
    this.tell('it is set right');
    machine.config.skew = 0;
    machine.show();
    await this.#passAndCompare(CORRECTION);
  }

  async #passAndCompare(time) {
    const { fleet } = this;
    await fleet.clock.pass(time);
    checkNoFaults(fleet);
    for (const machine of fleet.machines) {
      const where = `on ${machine.name} at ${fleet.clock.monotonic()} ms`;
      deepEqual(machine.firewall.blocked(), [...this.#ends.keys()].sort(), `the firewall differs ${where}`);
      deepEqual(unbanTimes(machine), Object.fromEntries(this.#ends), `the unban times differ ${where}`);
    }
  }
}
