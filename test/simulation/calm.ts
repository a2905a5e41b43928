import { deepEqual, equal } from 'node:assert/strict';
import { second } from '../support/rules.ts';
import { seededRandom } from '../support/seeded-random.ts';
import { CalmModel } from './calm-model.ts';
import { checkAtRest, checkNoFaults, checkNothingIsLeft, unbanTimes } from './checks.ts';
import { configOf, Fleet } from './fleet.ts';

const ADDRESSES = ['203.0.113.5', '2001:db8::7'];
const STEPS = 30;
/**
 * Events fall on even seconds and every duration but `forget` is odd, so the milliseconds that news takes never decide
 * whether a match still counts or a ban has ended.
 */
const BEAT = 2 * second;
const HEALING = 8 * BEAT;
/** Beyond this many, the extensions of one ban wait for longer than a beat. */
const PROMPT_EXTENSIONS = 8;

/** One event at a time on a good network, so that the model can predict everything from the script alone. */
export async function runCalm({ seed, dice, tally, tell }) {
  const escalate = { factor: 3, max: 25 * second, forget: dice.pick([6, 60]) * second };
  const common = {
    length: dice.pick([3, 5, 11]) * second,
    retry: dice.pick([1, 2, 3, 3]),
    retryperiod: dice.pick([7, 21]) * second,
    duplicate: dice.pick(['extend', 'extend', 'ignore', 'rerun']),
    quorum: dice.pick([1, 1, 2, 2, 3]),
    escalate: dice.chance(0.6) ? escalate : undefined,
  };
  common.sharedCount = common.retry > 1 && dice.chance(0.85);
  const configs = Array.from({ length: dice.between(3, 4) }, (_, index) => configOf(index, common));
  tell(`${configs.length} nodes with ${JSON.stringify(common)}`);
  const fleet = await Fleet.of(configs, seededRandom(seed), { delayMs: dice.pick([1, 20]) });
  try {
    await new Calm(fleet, new CalmModel(configs, tally), dice, tell).run();
  } finally {
    fleet.close();
  }
}

class Calm {
  #failures = Object.fromEntries(ADDRESSES.map((ip) => [ip, 0]));

  constructor(fleet, model, dice, tell) {
    Object.assign(this, { fleet, model, dice });
    this.tell = (text) => tell(`${fleet.clock.monotonic()} ms: ${text}`);
  }

  async run() {
    const { fleet, model, dice } = this;
    for (const machine of fleet.machines) machine.start();
    await this.#pass(BEAT);
    for (let step = 1; step <= STEPS; step++) {
      fleet.banId = `ban${step}`;
      await this.#step(dice.between(0, fleet.machines.length - 1), dice.chance(0.8) ? ADDRESSES[0] : ADDRESSES[1]);
      await this.#pass(dice.pick([1, 1, 1, 1, 1, 2, 4]) * BEAT);
    }
    if (model.partitioned) await this.#heal();
    await checkAtRest(fleet);
    do await this.#pass(BEAT);
    while (model.endsWithin(Infinity));
    await checkNothingIsLeft(fleet);
  }

  async #step(index, ip) {
    const { fleet, model, dice } = this;
    const machine = fleet.machines[index];
    const kind = dice.weighted(model.partitioned ? { fail: 7, heal: 1 } : { fail: 30, flush: 2, restart: 3, cut: 1 });
    if (kind === 'heal') return this.#heal();
    if (kind === 'fail' && this.#extendedOften(machine, ip)) return;
    this.tell(`${kind} on ${machine.name}${kind === 'fail' || kind === 'flush' ? ` of ${ip}` : ''}`);
    if (kind === 'fail') {
      model.fail(index, ip);
      machine.fail(ip);
    } else if (kind === 'flush') {
      model.flush(index, ip);
      machine.flush(ip);
    } else if (kind === 'restart') {
      machine.crash();
      machine.start();
    } else {
      const side = [index, dice.between(0, fleet.machines.length - 1)];
      this.tell(`with ${fleet.machines[side[1]].name}`);
      model.partition(side);
      fleet.partition(side.map((at) => fleet.machines[at]));
    }
  }

  /** Counts the failures of an address for as long as it stays banned somewhere. */
  #extendedOften({ config }, ip) {
    if (this.fleet.machines.every((_, index) => !this.model.bannedUntil(index, ip))) this.#failures[ip] = 0;
    return ++this.#failures[ip] > PROMPT_EXTENSIONS * Math.max(1, config.retry - 1);
  }

  /** When the sides find each other is up to their redialling, so it waits until no ban would end meanwhile. */
  async #heal() {
    while (this.model.endsWithin(HEALING)) await this.#pass(BEAT);
    this.tell('heal');
    this.fleet.network.heal();
    this.model.heal();
    await this.#pass(HEALING);
  }

  async #pass(time) {
    const { fleet, model } = this;
    await fleet.clock.pass(time);
    model.now = fleet.clock.monotonic();
    checkNoFaults(fleet);
    for (const [index, machine] of fleet.machines.entries()) {
      const where = `on ${machine.name} at ${model.now} ms`;
      const banned = ADDRESSES.map((ip) => [ip, model.bannedUntil(index, ip)]).filter(([, until]) => until);
      const inSeconds = (due) => Math.floor((due - machine.now() + model.now) / second) * second;
      const times = Object.entries(unbanTimes(machine)).map(([ip, due]) => [ip, inSeconds(due)]);
      deepEqual(machine.firewall.blocked(), banned.map(([ip]) => ip).sort(), `the firewall differs ${where}`);
      deepEqual(Object.fromEntries(times), Object.fromEntries(banned), `the unban times differ ${where}`);
      equal(machine.firewall.counts.mail, model.mailsOn(index), `the number of mails differs ${where}`);
    }
  }
}
