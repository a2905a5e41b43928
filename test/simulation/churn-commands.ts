import { deepEqual, ok } from 'node:assert/strict';
import { MembershipError } from '../../src/p2p/membership/operations.ts';
import { namesOf } from './churn-model.ts';
import { invite, join } from './tokens.ts';

/** Runs an administrator's membership commands, and checks what each must have done when it returns. */
export class ChurnCommands {
  tokens = [];

  constructor({ fleet, dice, tally, tell, model, checks }) {
    Object.assign(this, { fleet, dice, tally, tell, model, checks });
  }

  async invite(machine, reusable) {
    this.tell(`${machine.name} makes ${reusable ? 'the reusable ' : ''}token ${this.tokens.length}`);
    this.tokens.push({ ...(await invite(this.fleet, machine, { reusable })), reusable });
  }

  async cancel(machine) {
    const [index, evict] = [this.dice.between(0, this.tokens.length - 1), this.dice.chance(0.5)];
    this.tell(`${machine.name} cancels token ${index}${evict ? ' and evicts' : ''}`);
    await this.#attempt(machine, 'cancel', (it) => it.cancel(this.tokens[index].invite.id, { evict }));
  }

  /** The scenario goes on meanwhile, so a join can meet any other fault. */
  async join(machine) {
    const { dice, fleet } = this;
    const admins = fleet.machines.filter(
      (it) => it.cluster?.standing() === 'member' && this.model.viewOf(it).admins.includes(it),
    );
    if (admins.length > 0 && dice.chance(0.35)) await this.invite(dice.pick(admins), false);
    const index = dice.pick([
      0,
      this.tokens.length - 1,
      this.tokens.length - 1,
      dice.between(0, this.tokens.length - 1),
    ]);
    const { token, reusable } = this.tokens[index];
    this.tell(`${machine.name} joins with token ${index}`);
    const { cluster } = machine;
    const joined = () => {
      this.tell(`${machine.name} has joined`);
      this.tally(reusable ? 'join with a lease' : 'join');
      ok(this.model.viewOf(machine).members.includes(machine), 'a join has returned on a node that is no member');
    };
    const failed = (error) => machine.cluster === cluster && this.#refused(machine, 'join', error);
    machine.guard(join(machine, token).then(joined, failed));
  }

  async promote(machine, other) {
    // That would give force to what it has forged.
    if (other === this.checks.stolen) return;
    this.tell(`${machine.name} promotes ${other.name}`);
    if (await this.#attempt(machine, 'promote', (it) => it.promote(other.id, this.fleet.rootKey)))
      this.tally('promotion');
  }

  async remove(machine, target, withRoot) {
    const { dice, fleet, model } = this;
    const before = model.viewOf(machine);
    const isPresent = [...before.members, ...before.lapsed].includes(target) && before.members.includes(machine);
    const keepBans = isPresent && dice.chance(0.35);
    const rootKey = withRoot ? fleet.rootKey : undefined;
    this.tell(
      `${machine.name} removes ${target.name}${keepBans ? ', keeping its bans' : ''}${rootKey ? ', as root' : ''}`,
    );
    const victims = before.removed.filter((it) =>
      model.removalsOf(before, it).some(({ signer }) => signer === target.id),
    );
    const restore = rootKey && dice.chance(0.7) ? victims.map(({ id }) => id) : [];
    model.atRemoval = this.checks.itemsInSet(machine, target);
    const isDone = await this.#attempt(machine, 'remove', (it) => it.remove(target.id, { keepBans, rootKey, restore }));
    ok(!isDone || rootKey || before.admins.includes(machine), 'a node that is no admin has removed another');
    if (!isDone) return;
    const after = model.viewOf(machine);
    const voided = model.voidedByRestoring(before, after);
    if (voided.length > 0) this.tally('second use of a token brought back by a revocation');
    const stay = before.members.filter((each) => each !== target && !voided.includes(each));
    ok(after.removed.includes(target), 'a removal has returned, and is not stored');
    deepEqual(namesOf(after.members.filter((each) => stay.includes(each))), namesOf(stay), 'a removal took others too');
    this.tally(keepBans ? 'removal that keeps bans' : 'removal');
    if (before.admins.includes(target)) this.tally(rootKey ? 'revocation' : 'removal of an admin');
    if (before.removed.some((each) => !after.removed.includes(each))) this.tally('victim restored by a revocation');
    if (machine === this.checks.stolen) this.tally('removal by a stolen admin');
  }

  /** Returns whether it was done. A refusal must change nothing. */
  async #attempt(machine, name, operation) {
    const membership = await machine.cluster.membership();
    const before = this.model.recordsOn(machine);
    try {
      operation(membership);
      return true;
    } catch (error) {
      this.#refused(machine, name, error);
      ok(
        this.model.recordsOn(machine).every((record) => before.includes(record)),
        `a refused ${name} has stored a record`,
      );
      return false;
    }
  }

  #refused(machine, name, error) {
    if (!(error instanceof MembershipError)) throw error;
    this.tell(`${machine.name} is refused: ${error.message}`);
    this.tally(`${name} refused: ${error.kind}`);
  }
}
