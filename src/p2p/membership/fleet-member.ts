import type { Standing } from '../contract.ts';
import { MEMBERSHIP } from '../limits.ts';
import type { Neighbours } from '../net/neighbours.ts';
import { Alarm } from '../pacing/alarm.ts';
import type { Listed } from '../roster.ts';
import type { Transport } from '../transport.ts';
import { effectiveRoster, standingOf } from './effective-roster.ts';
import { Errands } from './errands.ts';
import { FleetLinks } from './fleet-links.ts';
import { dueRenewals } from './leases.ts';
import type { MembershipRecord } from './records.ts';
import { whyOut } from './reports.ts';
import type { FleetRoster } from './roster.ts';
import { nameOf, type Signatory } from './signing.ts';

export interface FleetMemberDeps {
  transport: Pick<Transport, 'visit'>;
  neighbours: Pick<Neighbours, 'isReachable' | 'setMembership'>;
  /** `list` may now give something else. */
  rosterChanged(): void;
}

/** This node's life in one fleet: it passes records on, follows them and the time, and renews leases. */
export class FleetMember {
  readonly signatory: Signatory;
  readonly #deps: FleetMemberDeps;
  readonly #links: FleetLinks;
  readonly #errands: Errands;
  readonly #alarm: Alarm;
  #logged: FleetRoster;
  #comparedAt: number;
  #stopped = false;

  constructor(signatory: Signatory, deps: FleetMemberDeps) {
    const { context, records } = signatory;
    this.signatory = signatory;
    this.#deps = deps;
    this.#errands = new Errands(signatory, deps.transport);
    this.#links = new FleetLinks(signatory, {
      turnedAway: (peer) => this.#errands.turnedAway(peer),
      review: () => this.review(),
    });
    this.#alarm = new Alarm(context.clock, () => this.#wake());
    this.#logged = records.roster;
    this.#comparedAt = context.clock.monotonic();
  }

  get standing(): Standing {
    return standingOf(this.signatory.context.self, this.signatory.records.roster);
  }

  list(): Listed[] {
    const { context, records, configured } = this.signatory;
    return effectiveRoster(context.self, configured(), records.roster, context.clock.now());
  }

  start(): void {
    this.signatory.records.changed = (added, source) => this.#changed(added, source);
    this.#deps.neighbours.setMembership(this.#links);
    this.#changed([]);
  }

  stop(): void {
    this.#stopped = true;
    this.#errands.stop();
    this.#links.close();
    this.#deps.neighbours.setMembership(undefined);
  }

  /** Judges the records by the present time. */
  review(): void {
    this.signatory.records.merge([]);
  }

  #changed(added: readonly MembershipRecord[], source?: unknown): void {
    const { context, records } = this.signatory;
    this.#links.passOn(added, source);
    this.#log();
    this.#deps.rosterChanged();
    this.#errands.rosterChanged();
    // Counting no peer as in reach gives the time of the next renewal, and signs none.
    const { nextAt } = dueRenewals(this.signatory, () => false);
    const dueMs = Math.min(nextAt, records.roster.validUntil) - context.clock.now();
    this.#alarm.within(Math.min(dueMs, MEMBERSHIP.reviewMs));
  }

  #wake(): void {
    if (this.#stopped) return;
    const { context, records } = this.signatory;
    this.review();
    const { renewals } = dueRenewals(this.signatory, (peer) => this.#deps.neighbours.isReachable(peer));
    if (renewals.length > 0 && records.merge(renewals).rejected.length > 0) {
      context.health.report('leases', 'This admin holds as many leases as one may, and cannot renew them all');
    }
    if (context.clock.monotonic() - this.#comparedAt < MEMBERSHIP.reviewMs) return;
    this.#comparedAt = context.clock.monotonic();
    this.#links.compare();
  }

  #log(): void {
    const { context, records } = this.signatory;
    const { self, log } = context;
    const [before, after] = [this.#logged, records.roster];
    this.#logged = after;
    for (const { id, name, admin } of after.members.values()) {
      if (!before.members.has(id)) log.info(`${name} (${id}) is a member of the fleet`);
      else if (admin && !before.admins.has(id)) log.info(`${name} is now an admin`);
    }
    for (const { id, name } of before.members.values()) {
      const by = after.removed.get(id)?.by;
      if (after.members.has(id)) continue;
      if (id === self) log.warn(whyOut(this.signatory) as string);
      else if (by)
        log.info(`${name} was removed by ${by === records.fleet ? 'the root key' : nameOf(this.signatory, by)}`);
      else log.info(after.voided.has(id) ? `The admission of ${name} is void` : `The lease of ${name} has ended`);
    }
  }
}
