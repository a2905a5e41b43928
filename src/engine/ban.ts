import type { Context } from './context.ts';
import { type Holder, small, Timing } from './holders.ts';
import type { Plan } from './plan.ts';
import type { BanChange, Cause, HolderChange } from './ports.ts';
import type { HolderData, Recorded, StateRecord } from './records.ts';
import type { ActionRule, FilterRule, Scope } from './rules.ts';
import type { Scheduled } from './schedule.ts';
import type { SharedLists } from './shared-lists.ts';
import { append, namesOf, select } from './short-lists.ts';
import { nameValues, valuesOf } from './values.ts';

/** What a ban needs from the table that it is in. */
export interface BanOwner {
  readonly rule: FilterRule;
  readonly context: Context;
  plan(values: readonly string[]): Plan;
  readonly nameLists: SharedLists<string>;
  readonly actionLists: SharedLists<ActionRule>;
  tell(kind: HolderChange['kind'], holder: Holder, values: readonly string[], reason?: string): void;
  /** A holder has reached its end. */
  expired(holder: Holder, now: number): void;
  /** The ban has no holder left, and its last actions are on their way. */
  ended(ban: Ban): void;
  /** Told of each ban that may have come into force, got another end, or stopped being in force. */
  readonly watcher: ((ban: Ban, cause: Cause) => void) | undefined;
}

const scopes: readonly Scope[] = ['all', 'local', 'remote'];
const bit = { all: 1, local: 2, remote: 4 };
const none: readonly never[] = [];

/**
 * One sequence of actions for one filter and key, however many hold it. Whatever changes the holders calls `settle`,
 * which keeps these true:
 *
 * 1. A scope is open exactly while a holder in it is in force.
 * 2. Between a scope's opening and its closing, each of its actions runs once: when due, or else at the closing.
 * 3. The ban is in the schedule for the next moment at which either could change, or for an earlier one.
 */
export class Ban implements Scheduled, Recorded {
  /** For a further sequence under `duplicate: rerun`, the id of its one holder, a local one. Others have no such field. */
  declare readonly rerun?: string;
  slot = -1;
  unsaved = false;
  /** Most bans have one holder, and there may be a million of them, so one goes without a list. */
  #holders: Holder | readonly Holder[] = none;
  /** The actions of the open scopes that have run. */
  ran: readonly string[] = none;
  #open = 0;
  #due: number;
  /** How long before `due` it began. Unlike a second time, that takes no memory of its own. */
  #age = 0;

  constructor(
    readonly owner: BanOwner,
    readonly serial: number,
    readonly key: string,
    rerun: string | undefined,
    since: number,
  ) {
    if (rerun !== undefined) this.rerun = rerun;
    this.#due = since;
  }

  get due(): number {
    return this.#due;
  }

  set due(due: number) {
    this.#age = small(due - this.since);
    this.#due = due;
  }

  /** When it came into force. */
  get since(): number {
    return this.#due - this.#age;
  }

  /** When it was made, which for a peer's ban may be long before it came here. */
  get made(): number {
    const holders = this.#holders;
    if ('id' in holders) return Math.min(this.since, holders.time);
    return holders.reduce((first, { time }) => Math.min(first, time), this.since);
  }

  get values(): readonly string[] {
    return valuesOf(this.key, this.owner.rule.patterns.length);
  }

  /** Tells apart the bans of one key under `duplicate: rerun`. Otherwise 0. */
  get sequence(): number {
    return this.rerun ? this.serial : 0;
  }

  get holders(): readonly Holder[] {
    return 'id' in this.#holders ? [this.#holders] : this.#holders;
  }

  set holders(holders: readonly Holder[]) {
    this.#holders = holders.length === 1 ? (holders[0] as Holder) : holders.slice();
  }

  /** False while its only holders are too few for the quorum. */
  get inForce(): boolean {
    return this.#open !== 0;
  }

  get localHolder(): Holder | undefined {
    const holders = this.#holders;
    if ('id' in holders) return holders.origin === null ? holders : undefined;
    return holders.find((holder) => holder.origin === null);
  }

  timing(): Timing {
    return new Timing(this.holders, this.owner.plan(this.values), this.owner.context);
  }

  /** The actions that have yet to run. */
  pending(): ActionRule[] {
    return this.owner.plan(this.values).actions.filter((action) => this.#isPending(action, this.#open));
  }

  wake(now: number): void {
    this.settle(now, 'due');
  }

  /** Runs what is due, and records the ban as changed. */
  settle(now: number, cause: Cause): void {
    this.#run(this.#advance(now, cause), cause);
    if (this.holders.length > 0) this.owner.context.changes.write(this);
  }

  /**
   * Picks the ban up under a config that may be new. With `restoring`, the actions that had run run again for the scopes
   * that still stand; a scope that is over gets only what it is still owed.
   */
  resume(now: number, restoring: boolean): void {
    const [ran, open, holders] = [this.ran, this.#open, this.holders.length];
    const timing = this.timing();
    const isDone = ({ name, after, oneshot, scope }: ActionRule): boolean => {
      const over = timing.end(scope) <= now;
      // An immediate action that is new in the config is not for a ban that is over, nor a mail for an old one.
      if (after === 0 && (oneshot || over) && open & bit[scope]) return true;
      return ran.includes(name) && (oneshot || over || !restoring);
    };
    this.ran = namesOf(this.owner.plan(this.values).actions, isDone);
    const due = this.#advance(now, restoring ? 'overdue' : 'due');
    const again = (action: ActionRule): boolean => !action.oneshot && (action.after === 0 || ran.includes(action.name));
    this.#run(select(due, again), 'restore');
    this.#run(
      select(due, (action) => !again(action)),
      restoring ? 'overdue' : 'due',
    );
    // Most bans come out as they went in, and writing them all again would double the cost of a restart.
    const same = this.ran.length === ran.length && this.ran.every((name) => ran.includes(name));
    if (this.holders.length === 0 || (same && open === this.#open && holders === this.holders.length)) return;
    this.owner.context.changes.write(this);
  }

  /** Runs some of the pending actions now, while the ban itself stands. */
  runEarly(chosen: (action: ActionRule) => boolean, cause: Cause): void {
    const actions = this.pending().filter(chosen);
    if (actions.length === 0) return;
    this.ran = this.ran.concat(actions.map((action) => action.name));
    this.#run(actions, cause);
    this.owner.context.changes.write(this);
  }

  /** Tells whoever watches the engine. With nobody watching, nothing is worked out. */
  report(kind: BanChange['kind'], time: number, cause: Cause): void {
    const { rule, context } = this.owner;
    context.output[rule.dryRun ? 'wouldBan' : 'banChanged']?.({
      kind,
      serial: this.serial,
      filter: rule.name,
      values: this.values,
      time,
      until: kind === 'end' ? time : this.timing().end('all'),
      offence: this.holders.reduce((most, holder) => Math.max(most, holder.offence), 0),
      cause,
    });
  }

  restoreScopes(open: readonly Scope[]): void {
    for (const scope of open) this.#open |= bit[scope];
  }

  toRecord(): StateRecord {
    const { name, patterns, dryRun } = this.owner.rule;
    const holders = this.holders.map(
      ({ id, origin, filter, exact, time, end, sharedEnd, offence, quiet, backlogFrom, manual }): HolderData => ({
        id,
        peer: origin === null ? undefined : { origin, filter },
        values: nameValues(patterns, valuesOf(exact, patterns.length)),
        time,
        end,
        sharedEnd,
        offence,
        quiet: quiet || undefined,
        backlogFrom,
        manual,
      }),
    );
    const data = {
      values: nameValues(patterns, this.values),
      since: this.since,
      rerun: this.rerun !== undefined || undefined,
      dry: dryRun,
      holders,
      open: scopes.filter((scope) => this.#open & bit[scope]),
      ran: this.ran,
    };
    const until = holders.reduce((latest, holder) => Math.max(latest, holder.end), 0);
    return { serial: this.serial, kind: 'ban', filter: name, key: this.key, until, data };
  }

  #isPending(action: ActionRule, open: number): boolean {
    return (open & bit[action.scope]) !== 0 && !this.ran.includes(action.name);
  }

  /** Brings the state up to `now`, and returns the actions that this makes due. */
  #advance(now: number, cause: Cause): readonly ActionRule[] {
    this.owner.context.revision++;
    this.#dropExpired(now);
    const { holders } = this;
    const plan = this.owner.plan(this.values);
    const { actions } = plan;
    const timing = new Timing(holders, plan, this.owner.context);
    let open = 0;
    for (const scope of scopes) if (timing.end(scope) > now) open |= bit[scope];
    if (this.#open === 0) this.#age = small(this.#due - now);

    let due: readonly ActionRule[] = none;
    let next = Infinity;
    for (const holder of holders) next = Math.min(next, holder.end);
    for (const action of actions) {
      if (!this.#isPending(action, open | this.#open)) continue;
      const at = action.after > 0 && open & bit[action.scope] ? timing.due(action) : now;
      if (at <= now) due = append(due, action);
      else next = Math.min(next, at);
    }
    if (due.length > 0 || open !== this.#open) {
      const hasRun = (action: ActionRule): boolean => due.includes(action) || this.ran.includes(action.name);
      this.ran = namesOf(actions, (action) => (open & bit[action.scope]) !== 0 && hasRun(action));
    }
    this.ran = this.owner.nameLists.intern(this.ran);
    const wasInForce = this.inForce;
    this.#open = open;
    if (this.inForce !== wasInForce) this.report(wasInForce ? 'end' : 'start', now, cause);

    if (holders.length > 0) this.owner.context.schedule.set(this, next);
    else this.owner.ended(this);
    this.owner.watcher?.(this, cause);
    return due;
  }

  #dropExpired(now: number): void {
    if (this.holders.every((holder) => holder.end > now)) return;
    for (const holder of this.holders) if (holder.end <= now) this.owner.expired(holder, now);
    this.holders = this.holders.filter((holder) => holder.end > now);
  }

  /** One step for each delay, so that an unban never overtakes its ban. */
  #run(actions: readonly ActionRule[], cause: Cause): void {
    if (actions.length === 0 || this.owner.rule.dryRun) return;
    const { key, values, sequence, since: time } = this;
    for (let start = 0, end = 1; start < actions.length; end++) {
      if (actions[end]?.after === actions[start]?.after) continue;
      const step = this.owner.actionLists.intern(end - start === actions.length ? actions : actions.slice(start, end));
      this.owner.context.output.run({
        filter: this.owner.rule,
        key,
        values,
        sequence,
        time,
        actions: step,
        cause,
        remembered: true,
      });
      start = end;
    }
  }
}
