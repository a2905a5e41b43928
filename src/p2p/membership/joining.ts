import type { Context } from '../context.ts';
import { type Identity, keyText, readKey } from '../identity.ts';
import { MEMBERSHIP } from '../limits.ts';
import { reasonFor } from '../net/dialer.ts';
import type { Transport } from '../transport.ts';
import type { Channel } from '../wire/channel.ts';
import type { MembershipMessage } from '../wire/messages.ts';
import { attempt, printable, Refusal } from '../wire/refusal.ts';
import { type FailureKind, type JoinRequest, MembershipError } from './operations.ts';
import { type MembershipRecord, openRecord } from './records.ts';
import type { Reason } from './redemption.ts';
import { rosterOf } from './roster.ts';
import { nameTaken } from './signing.ts';
import { inviteKeyOf, proveToken, type Token } from './token.ts';
import { visit } from './visit.ts';
import { askWitnesses, witnessesOf } from './witnesses.ts';

type Admin = Token['admins'][number];

export interface Welcome {
  admin: string;
  /** Verified, and not yet judged. */
  records: MembershipRecord[];
}

/** What came of asking one admin. After a `failure`, another may do better. */
type Answer = { welcome: Welcome } | { refusal: string } | { failure: string };

const ASK_AGAIN = 'ask for a new one with "reaction invite"';
const REFUSALS: Partial<Record<Reason, [FailureKind, string]>> = {
  expired: ['expired', `the token has expired: ${ASK_AGAIN}`],
  used: ['used', `the token was used already, and admits only one node: ${ASK_AGAIN}`],
  cancelled: ['cancelled', `the token was cancelled: ${ASK_AGAIN}`],
  issuer_removed: ['cancelled', `the token is void, because the admin that made it was removed: ${ASK_AGAIN}`],
  full: ['full', `the token has as many live members as one may: wait for a lease to end, or ${ASK_AGAIN}`],
  removed: ['removed', "this node's key was removed from the fleet, for good: it can join only with a new key"],
};
const FAILURES: Partial<Record<Reason, string>> = {
  not_admin: 'it is no longer an admin',
  unknown_token: 'it does not know this token',
  quota: 'it has admitted as many nodes as one admin may',
  busy: 'too many nodes are joining at once',
};

export function refusalOf(reason: string): MembershipError | undefined {
  const known = Object.hasOwn(REFUSALS, reason) ? REFUSALS[reason as Reason] : undefined;
  return known && new MembershipError(...known);
}

/** One try at redeeming a token, with each of its admins in turn. It stores nothing. */
export class Joining {
  readonly #context: Context;
  readonly #transport: Pick<Transport, 'visit'>;
  readonly #identity: Identity;
  readonly #token: Token;
  readonly #request: JoinRequest;

  constructor(
    { context, transport, identity }: { context: Context; transport: Pick<Transport, 'visit'>; identity: Identity },
    token: Token,
    request: JoinRequest,
  ) {
    this.#context = context;
    this.#transport = transport;
    this.#identity = identity;
    this.#token = token;
    this.#request = request;
  }

  run(done: (outcome: Welcome | MembershipError) => void): void {
    const failures: string[] = [];
    const next = ([admin, ...rest]: Admin[], triesLeft: number): void => {
      if (!admin) {
        done(this.#noAdmin(failures));
        return;
      }
      this.#ask(admin, (answer) => {
        if ('welcome' in answer) return done(answer.welcome);
        const reason = 'refusal' in answer ? answer.refusal : '';
        const refusal = reason === 'name' ? nameTaken(this.#request.name) : refusalOf(reason);
        if (refusal) return done(refusal);
        if (reason === 'busy' && triesLeft > 1) {
          this.#context.clock.after(MEMBERSHIP.busyMs, () => next([admin, ...rest], triesLeft - 1));
          return;
        }
        failures.push(`${admin.address}: ${'failure' in answer ? answer.failure : explain(reason)}`);
        next(rest, triesLeft);
      });
    };
    next(this.#token.admins, MEMBERSHIP.busyTries);
  }

  #ask(admin: Admin, done: (answer: Answer) => void): void {
    let answer: Answer = { failure: 'it hung up, or stopped answering' };
    visit(this.#context, this.#transport, {
      as: this.#identity,
      to: admin,
      talk: (channel) =>
        this.#redeem(channel, (final) => {
          answer = final;
          channel.close();
        }),
      ended: (failure) => {
        if (failure?.kind === 'unlisted') this.#askWhy(admin, done);
        else if ('welcome' in answer) this.#confirm(answer.welcome, done);
        else done(failure ? { failure: reasonFor(failure) } : answer);
      },
    });
  }

  #redeem(channel: Channel, finish: (answer: Answer) => void): (message: MembershipMessage) => void {
    const { fleet, seed } = this.#token;
    const { name, address, port } = this.#request;
    const admin = channel.link.peer;
    const records: MembershipRecord[] = [];
    let size = 0;
    let trusted = false;
    channel.send({ type: 'knock' });
    return (message) => {
      if (message.type === 'refusal') finish({ refusal: message.reason });
      else if (message.type === 'credentials' && !trusted) {
        const record = attempt(() => openRecord(message.record, fleet));
        trusted =
          !(record instanceof Refusal) && record.kind === 'admin' && record.signer === fleet && record.node === admin;
        if (!trusted) return finish({ failure: "it cannot prove that it is an admin of the token's fleet" });
        const proof = proveToken(seed, { fleet, admin, node: this.#identity.id });
        channel.send({ type: 'redeem', invite: inviteKeyOf(seed), proof, name, address, port });
      } else if (message.type === 'records' && trusted) {
        for (const bytes of message.records) {
          const record = attempt(() => openRecord(bytes, fleet));
          size += bytes.length;
          if (!(record instanceof Refusal)) records.push(record);
        }
        if (size > MEMBERSHIP.welcomeBytes) finish({ failure: 'it sent more records than a fleet has' });
        else if (message.last) finish({ welcome: { admin, records } });
      }
    };
  }

  /** An admin may not have heard of its own removal, or may hide it. No member would list a node that it lets in. */
  #confirm(welcome: Welcome, done: (answer: Answer) => void): void {
    const { self, clock } = this.#context;
    const { fleet, admins } = this.#token;
    const witnesses = witnessesOf(this.#token, rosterOf(fleet, welcome.records, clock.now()), [self, welcome.admin]);
    askWitnesses(this.#context, this.#transport, { fleet, witnesses }, (removals) => {
      const { removed, members } = rosterOf(fleet, [...welcome.records, ...removals], clock.now());
      if (members.has(self) || !removed.has(welcome.admin)) done({ welcome });
      else if (welcome.admin === admins[0]?.id) done({ refusal: 'issuer_removed' });
      else done({ failure: 'it was removed from the fleet, and can admit nobody' });
    });
  }

  /** An admin with no live invite lets no stranger in. It does know the token's own key, and tells that what is wrong. */
  #askWhy(admin: Admin, done: (answer: Answer) => void): void {
    let refusal: string | undefined;
    visit(this.#context, this.#transport, {
      as: readKey(keyText(this.#token.seed)),
      to: admin,
      talk: (channel) => (message) => {
        if (message.type !== 'refusal') return;
        refusal = message.reason;
        channel.close();
      },
      // Two holders of one token who ask at once cut each other off.
      ended: (failure) => done({ refusal: refusal ?? (failure?.kind === 'unlisted' ? 'unknown_token' : 'busy') }),
    });
  }

  /** This node's clock is asked last, since it may be wrong. An admin forgets an invite a day after it expires. */
  #noAdmin(failures: readonly string[]): MembershipError {
    const { expires = Number.POSITIVE_INFINITY } = this.#token;
    if (expires <= this.#context.clock.now()) return refusalOf('expired') as MembershipError;
    return new MembershipError('unreachable', `no admin of the fleet is in reach (${failures.join('; ')})`);
  }
}

function explain(reason: string): string {
  return (Object.hasOwn(FAILURES, reason) && FAILURES[reason as Reason]) || `it refuses: ${printable(reason)}`;
}
