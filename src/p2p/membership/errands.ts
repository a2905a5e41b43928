import { randomFraction } from '../context.ts';
import type { Identity } from '../identity.ts';
import { MEMBERSHIP } from '../limits.ts';
import type { Transport } from '../transport.ts';
import { Exchange } from './exchange.ts';
import { courierKey } from './guests.ts';
import { ofKind } from './records.ts';
import type { Signatory } from './signing.ts';
import { visit } from './visit.ts';

interface Contact {
  id: string;
  address: string;
}

/** Exchanges records by visits, where no link is to be had. */
export class Errands {
  readonly #signatory: Signatory;
  readonly #transport: Pick<Transport, 'visit'>;
  /** By member, when it was last found not to know this node, and when the courier next goes to it. */
  readonly #unaware = new Map<string, { seenAt: number; dueAt: number; waitMs: number }>();
  #couriers = 0;
  #asking: { cancel(): void } | undefined;
  #stopped = false;

  constructor(signatory: Signatory, transport: Pick<Transport, 'visit'>) {
    this.#signatory = signatory;
    this.#transport = transport;
  }

  /**
   * A member that keeps hanging up has not heard of this node, and may have no other peer to hear it from. Or it knows
   * that the admin that let this node in was removed, and the courier brings that news back.
   */
  turnedAway(id: string): void {
    const { context, records } = this.#signatory;
    const now = context.clock.monotonic();
    const address = context.roster.get(id)?.address;
    if (address === undefined || !records.roster.members.has(id)) return;
    for (const [other, { seenAt }] of this.#unaware)
      if (now - seenAt > MEMBERSHIP.reviewMs) this.#unaware.delete(other);
    const waitMs = MEMBERSHIP.firstErrandMs;
    const entry = this.#unaware.get(id) ?? { seenAt: now, dueAt: now + waitMs, waitMs };
    this.#unaware.set(id, entry);
    entry.seenAt = now;
    if (now < entry.dueAt || this.#couriers >= MEMBERSHIP.couriers) return;
    entry.waitMs = Math.min(entry.waitMs * 2, MEMBERSHIP.lastErrandMs);
    entry.dueAt = now + entry.waitMs;
    this.#couriers++;
    this.#exchange(courierKey(records.fleet), { id, address }, () => this.#couriers--);
  }

  /** A node that is out, or left alone, keeps asking for records, since a revocation may have undone that. */
  rosterChanged(): void {
    const { self } = this.#signatory.context;
    const { members, admins } = this.#signatory.records.roster;
    const isCutOff = !members.has(self) || (members.size === 1 && !admins.has(self));
    if (isCutOff && !this.#asking) this.#askLater(0);
    else if (!isCutOff) this.#stopAsking();
  }

  stop(): void {
    this.#stopped = true;
    this.#stopAsking();
  }

  #stopAsking(): void {
    this.#asking?.cancel();
    this.#asking = undefined;
  }

  #askLater(round: number): void {
    const { context, identity } = this.#signatory;
    const waitMs = Math.min(MEMBERSHIP.firstErrandMs * 2 ** round, MEMBERSHIP.lastErrandMs);
    const again = (): void => {
      if (this.#asking === asking) this.#askLater(round + 1);
    };
    const cancel = context.clock.after(Math.ceil((waitMs * (1 + randomFraction(context))) / 2), () => {
      const contacts = this.#contacts();
      const contact = contacts[round % contacts.length];
      if (contact) this.#exchange(identity, contact, again);
      else again();
    });
    const asking = { cancel };
    this.#asking = asking;
  }

  /** The permanent members. If at most one is left, it may be a stolen admin, so those who were removed are asked too. */
  #contacts(): Contact[] {
    const { context, records } = this.#signatory;
    const admits = ofKind(records.all(), 'admit').filter(({ node, lease }) => node !== context.self && !lease);
    const current = admits.filter((admit) => records.roster.members.get(admit.node)?.admit === admit);
    return (current.length > 1 ? current : [...current, ...admits.filter((admit) => !current.includes(admit))]).flatMap(
      ({ node: id, address }) => (address ? { id, address } : []),
    );
  }

  #exchange(as: Identity, to: Contact, ended: () => void): void {
    const { context, records } = this.#signatory;
    visit(context, this.#transport, {
      as,
      to,
      talk: (channel) => {
        const exchange = new Exchange(context.clock, records, channel, { settled: () => channel.close() });
        exchange.compare(false);
        return (message) => (this.#stopped ? channel.close() : exchange.receive(message));
      },
      ended,
    });
  }
}
