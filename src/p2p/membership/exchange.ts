import { createHash } from 'node:crypto';
import type { Clock } from '../contract.ts';
import { FORMAT, MEMBERSHIP } from '../limits.ts';
import { RateLimiter } from '../pacing/rate-limiter.ts';
import type { Channel } from '../wire/channel.ts';
import type { MembershipMessage, Message } from '../wire/messages.ts';
import { attempt, Refusal } from '../wire/refusal.ts';
import { removalsOfAdmins } from './authority.ts';
import { type MembershipRecord, openRecord } from './records.ts';
import type { StoredRecords } from './stored-records.ts';

const HASH_DIGITS = 32;
/** Costs, in signatures checked. Going through the whole set is the dear part, and is wasted if nothing is new. */
const COST = { comparison: 256, frame: 8, wastedFrame: 64 };

export interface ExchangeOptions {
  /** All that the other side held when it last said so has come. */
  settled(): void;
  /** The other side may hand in records, and is given only the removals of admins. */
  takeOnly?: boolean;
}

/**
 * Keeps the records of two nodes in step over one link. Each says a digest. If they differ, each says what it holds and is
 * sent the rest. From then on a new record is passed on as it comes.
 */
export class Exchange {
  readonly #records: StoredRecords;
  readonly #channel: Channel;
  readonly #options: ExchangeOptions;
  readonly #budget: RateLimiter;
  #toldDigest = '';
  #sameFleet = false;

  constructor(clock: Clock, records: StoredRecords, channel: Channel, options: ExchangeOptions) {
    this.#records = records;
    this.#channel = channel;
    this.#options = options;
    this.#budget = new RateLimiter(clock, MEMBERSHIP.work);
  }

  /** Whether the other side has said that it is in this fleet. */
  get sameFleet(): boolean {
    return this.#sameFleet;
  }

  /** With `asks` the other side answers in kind, which it need not be told to do when the link is new. */
  compare(asks: boolean): void {
    const { fleet, digest } = this.#records;
    this.#toldDigest = digest;
    this.#channel.send({ type: 'summary', fleet, digest, asks: asks || undefined });
  }

  passOn(records: readonly MembershipRecord[]): void {
    if (this.#sameFleet && !this.#options.takeOnly) sendRecords(this.#channel, records, false);
  }

  receive(message: MembershipMessage): void {
    if (message.type === 'summary') this.#takeSummary(message);
    else if (!this.#sameFleet) return;
    else if (message.type === 'holding') this.#answerHolding(message);
    else if (message.type === 'records') this.#takeRecords(message);
  }

  #takeSummary({ fleet, digest, asks }: Message<'summary'>): void {
    if (fleet !== this.#records.fleet) return;
    // Nothing was passed on between this node's summary and the other side's first.
    if (asks || (!this.#sameFleet && this.#toldDigest !== this.#records.digest)) this.compare(false);
    this.#sameFleet = true;
    if (digest === this.#records.digest) this.#options.settled();
    else if (this.#afford(COST.comparison)) {
      const held = this.#records.all().slice(0, MEMBERSHIP.heldHashes);
      const hashes = Buffer.from(held.map(({ hash }) => hash.slice(0, HASH_DIGITS)).join(''), 'hex');
      this.#channel.send({ type: 'holding', hashes });
    }
  }

  #answerHolding({ hashes }: Message<'holding'>): void {
    if (!this.#afford(COST.comparison)) return;
    const digits = Buffer.from(hashes).toString('hex');
    const theirs = new Set<string>();
    for (let at = 0; at < digits.length; at += HASH_DIGITS) theirs.add(digits.slice(at, at + HASH_DIGITS));
    const offered = this.#options.takeOnly ? removalsOfAdmins(this.#records.all()) : this.#records.offered();
    const missing = offered.filter(({ hash }) => !theirs.has(hash.slice(0, HASH_DIGITS)));
    sendRecords(this.#channel, missing, true);
  }

  #takeRecords({ records, last }: Message<'records'>): void {
    const unknown = records.filter((bytes) => !this.#records.has(createHash('sha256').update(bytes).digest('hex')));
    if (unknown.length > 0) {
      const verified = openRecords(this.#channel, unknown, this.#records.fleet);
      if (!verified) return;
      const { added } = this.#records.merge(verified, { source: this });
      if (!this.#afford((added.length > 0 ? COST.frame : COST.wastedFrame) + unknown.length - added.length)) return;
    }
    if (last) this.#options.settled();
  }

  /** Honest nodes can run out too, with a clock that keeps jumping, so this is no refusal. A new link starts afresh. */
  #afford(cost: number): boolean {
    const affordable = this.#budget.spend(cost);
    if (!affordable) this.#channel.close('it sent more membership records than this node could take in');
    return affordable;
  }
}

/** With `last`, a frame is sent even if there are no records. */
export function sendRecords(channel: Channel, records: readonly MembershipRecord[], last: boolean): void {
  let frame: Uint8Array[] = [];
  let size = 0;
  for (const { bytes } of records) {
    if (frame.length === FORMAT.frameRecords || (frame.length > 0 && size + bytes.length > MEMBERSHIP.frameBytes)) {
      channel.send({ type: 'records', records: frame, last: undefined });
      frame = [];
      size = 0;
    }
    frame.push(bytes);
    size += bytes.length;
  }
  if (last || frame.length > 0) channel.send({ type: 'records', records: frame, last: last || undefined });
}

/** Verifies records. A forged one closes the channel, and then none is returned. One of a later format is passed over. */
export function openRecords(
  channel: Channel,
  records: readonly Uint8Array[],
  fleet: string,
): MembershipRecord[] | undefined {
  const verified: MembershipRecord[] = [];
  for (const bytes of records) {
    const record = attempt(() => openRecord(bytes, fleet));
    if (!(record instanceof Refusal)) verified.push(record);
    else if (record.reason !== 'newer_version') return channel.refuse(record);
  }
  return verified;
}
