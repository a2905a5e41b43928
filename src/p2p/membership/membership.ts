import type { Identity } from '../identity.ts';
import type { Neighbours } from '../net/neighbours.ts';
import { printable } from '../wire/refusal.ts';
import { FleetMember, type FleetMemberDeps } from './fleet-member.ts';
import { cancel, invite, listInvites, randomKey } from './invites.ts';
import { Joining, refusalOf, type Welcome } from './joining.ts';
import type { BanSet } from './kept-bans.ts';
import {
  type Invitation,
  type InviteRequest,
  type InviteStatus,
  type Joined,
  type JoinRequest,
  MembershipError,
  type MembershipOperations,
  type Removal,
  type RemoveOptions,
} from './operations.ts';
import { promote, remove } from './removal.ts';
import { problemsOf, warningsOf } from './reports.ts';
import { type FleetRoster, type Member, rosterOf } from './roster.ts';
import { checkAddress, checkName, type Signatory } from './signing.ts';
import { StoredRecords } from './stored-records.ts';
import { decodeToken, type Token, TokenError } from './token.ts';

export interface MembershipDeps extends FleetMemberDeps, Omit<Signatory, 'records'> {
  neighbours: Neighbours;
  set: BanSet;
  /** Runs a change whose caller must learn if it fails. */
  write<T>(change: () => T): T;
  onStop(callback: () => void): void;
}

/** The way in to this directory: it founds, joins and leaves a fleet, and hands the rest to the parts that do it. */
export class Membership implements MembershipOperations {
  /** Set while this node is in a fleet, or was put out of one. */
  member: FleetMember | undefined;
  readonly #deps: MembershipDeps;
  /** Ends the join that is under way. */
  #abortJoin: ((error: Error) => void) | undefined;

  constructor(deps: MembershipDeps) {
    this.#deps = deps;
    deps.onStop(() => this.#abortJoin?.(new Error('the cluster has stopped')));
  }

  load(): void {
    const records = StoredRecords.load(this.#deps.context);
    if (records) this.#enter(records);
  }

  problems(): string[] {
    return this.member ? problemsOf(this.member.signatory) : [];
  }

  warnings(): string[] {
    return this.member ? warningsOf(this.member.signatory, this.#deps.neighbours) : [];
  }

  invite(request: InviteRequest): Invitation {
    if (this.member) return this.#inFleet((signatory) => invite(signatory, request));
    const { context, write } = this.#deps;
    return write(() => {
      this.#requireNoJoin();
      const rootKey = randomKey(context.randomHex);
      const records = new StoredRecords(context, rootKey.id);
      const invitation = invite({ ...this.#deps, records }, request, rootKey);
      this.#enter(records);
      return invitation;
    });
  }

  invites(): InviteStatus[] {
    return this.member ? this.#inFleet(listInvites) : [];
  }

  cancel(id: string, { evict = false } = {}): string[] {
    return this.#inFleet((signatory) => cancel(signatory, id, evict));
  }

  remove(name: string, options: RemoveOptions = {}): Removal {
    return this.#inFleet((signatory) => remove(signatory, this.#deps, name, options));
  }

  promote(name: string, rootKey: Identity): void {
    this.#inFleet((signatory) => promote(signatory, name, rootKey));
  }

  leave(): void {
    this.#inFleet(({ records }) => {
      this.#requireNoJoin();
      records.erase();
      this.member?.stop();
      this.member = undefined;
      this.#deps.rosterChanged();
    });
  }

  join(request: JoinRequest): Promise<Joined> {
    const { context, write } = this.#deps;
    return new Promise((resolve, reject) => {
      const token = write(() => this.#checkJoin(request));
      const roster = this.member?.signatory.records.roster;
      const own = roster?.members.get(context.self);
      if (roster && own) return resolve(joinedAs(own, roster, own.admit.signer));
      this.#abortJoin = reject;
      new Joining(this.#deps, token, request).run((outcome) => {
        this.#abortJoin = undefined;
        try {
          if (outcome instanceof MembershipError) reject(outcome);
          else resolve(write(() => this.#accept(token, outcome)));
        } catch (error) {
          reject(error);
        }
      });
    });
  }

  #checkJoin({ token: text, name, address }: JoinRequest): Token {
    const { cluster } = this.#deps.context;
    const token = readToken(text);
    this.#requireNoJoin();
    this.member?.review();
    if (this.member && this.member.signatory.records.fleet !== token.fleet) {
      throw new MembershipError(
        'other-fleet',
        'this node is already in another fleet: "reaction leave" forgets that one',
      );
    }
    if (token.cluster !== cluster) {
      const names = `this node is in the cluster "${cluster}", and the token is for "${printable(token.cluster)}"`;
      throw new MembershipError('other-fleet', `${names}: change cluster.name, or take it out of the config`);
    }
    checkName(name);
    if (address !== undefined) checkAddress(address);
    return token;
  }

  /** Nothing is stored unless the records, with those that this node had, make it a member. */
  #accept({ fleet }: Token, { admin, records: welcome }: Welcome): Joined {
    const { context } = this.#deps;
    const records = this.member?.signatory.records ?? new StoredRecords(context, fleet);
    const roster = rosterOf(fleet, [...records.all(), ...welcome], context.clock.now());
    const own = roster.members.get(context.self);
    if (roster.removed.has(context.self)) throw refusalOf('removed');
    if (roster.lapsed.has(context.self)) {
      throw new MembershipError(
        'expired',
        "the lease has ended already: this node's clock is a day ahead of the admin's",
      );
    }
    if (!own) throw new MembershipError('unreachable', 'the admin that answered has no right to admit this node');
    records.merge(welcome);
    if (!this.member) this.#enter(records);
    return joinedAs(own, roster, admin);
  }

  #enter(records: StoredRecords): void {
    this.member = new FleetMember({ ...this.#deps, records }, this.#deps);
    this.member.start();
  }

  #inFleet<T>(operation: (signatory: Signatory) => T): T {
    return this.#deps.write(() => {
      const { member } = this;
      if (!member)
        throw new MembershipError('no-fleet', 'this node has neither founded a fleet nor joined one by token');
      member.review();
      return operation(member.signatory);
    });
  }

  #requireNoJoin(): void {
    if (this.#abortJoin) throw new MembershipError('busy', 'this node is joining a fleet: wait for that to end');
  }
}

function readToken(text: string): Token {
  try {
    return decodeToken(text);
  } catch (error) {
    throw error instanceof TokenError ? new MembershipError('token', error.message) : error;
  }
}

function joinedAs({ name, address, trust, lease }: Member, roster: FleetRoster, admin: string): Joined {
  return { name, address, trust, admin: roster.members.get(admin)?.name ?? admin, until: lease?.until };
}
