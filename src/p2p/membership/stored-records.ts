import { createHash } from 'node:crypto';
import type { Context } from '../context.ts';
import { MEMBERSHIP } from '../limits.ts';
import { MEMBERSHIP_PREFIX } from '../net/membership-port.ts';
import { SLOT_PREFIX } from '../set/document.ts';
import { attempt, printable, Refusal } from '../wire/refusal.ts';
import { RecordSet, type SetChange } from './record-set.ts';
import { decodeRecord, type MembershipRecord, ofKind } from './records.ts';
import { type FleetRoster, rosterOf } from './roster.ts';

type StoreContext = Pick<Context, 'self' | 'clock' | 'storage' | 'health'>;

/** One fleet's records on this node's disk, and the roster that they give. */
export class StoredRecords {
  readonly fleet: string;
  roster: FleetRoster;
  /** Called once a change is stored, and after each `merge` that only looked at the time. */
  changed: (added: readonly MembershipRecord[], source?: unknown) => void = () => {};
  readonly #context: StoreContext;
  readonly #set: RecordSet;
  /** Lapsed members that a neighbour still has bans of, and until when catch-up may bring those. */
  readonly #awaited = new Map<string, number>();
  #digest: string | undefined;

  constructor(context: StoreContext, fleet: string) {
    this.#context = context;
    this.fleet = fleet;
    this.#set = new RecordSet(fleet, { hasBans: (node) => this.#awaited.has(node) || this.#isNeeded(node) });
    this.roster = rosterOf(fleet, [], context.clock.now());
  }

  /** Returns nothing on a node that is in no fleet. */
  static load(context: StoreContext): StoredRecords | undefined {
    const { storage, health, clock } = context;
    const slots = storage.keys(MEMBERSHIP_PREFIX);
    const fleet = slots[0]?.split('/')[1];
    if (fleet === undefined) return undefined;
    const stored = new StoredRecords(context, fleet);
    const intact = slots.flatMap((slot) => {
      const record = attempt(() => decodeRecord(storage.get(slot) ?? new Uint8Array()));
      if (!(record instanceof Refusal) && stored.#slotOf(record) === slot) return record;
      health.count('records_damaged');
      health.report('damage', `The stored record ${printable(slot)} was damaged. It is fetched again from the peers`);
      return [];
    });
    stored.#set.merge(intact, clock.now());
    stored.roster = rosterOf(fleet, stored.all(), clock.now());
    // The slots also name the fleet, so they stay if none is intact.
    const held = new Set(stored.all().map((record) => stored.#slotOf(record)));
    const unwanted = held.size > 0 ? slots.filter((slot) => !held.has(slot)) : [];
    if (unwanted.length > 0) storage.write(unwanted.map((slot) => [slot, undefined]));
    return stored;
  }

  /** Equal on two nodes that hold the same records. */
  get digest(): string {
    const hashes = (): string[] => this.all().map(({ hash }) => hash);
    this.#digest ??= createHash('sha256').update(hashes().sort().join('')).digest('hex').slice(0, 32);
    return this.#digest;
  }

  has(hash: string): boolean {
    return this.#set.get(hash) !== undefined;
  }

  /** The root's come first. */
  all(): MembershipRecord[] {
    return this.#set.all();
  }

  /** Leaves out the lapsed members that have no bans here, or two nodes would hand those back and forth for ever. */
  offered(): MembershipRecord[] {
    const spent = new Set([...this.roster.lapsed.keys()].filter((node) => !this.#hasDocuments(node)));
    return this.all().filter((record) => record.kind !== 'admit' || !spent.has(record.node));
  }

  /** Takes verified records, and drops what has expired. With `allOrNothing`, one that is rejected stops them all. */
  merge(records: readonly MembershipRecord[], options: { source?: unknown; allOrNothing?: boolean } = {}): SetChange {
    const { clock, storage } = this.#context;
    const now = clock.now();
    for (const [node, until] of this.#awaited) if (until <= clock.monotonic()) this.#awaited.delete(node);
    for (const { node, lease } of ofKind(records, 'admit')) {
      if (!lease || lease.until > now || this.#awaited.size >= MEMBERSHIP.awaitedLapsed) continue;
      this.#awaited.set(node, clock.monotonic() + MEMBERSHIP.reviewMs);
    }
    if (options.allOrNothing) {
      const trial = new RecordSet(this.fleet).merge([...this.all(), ...records], now);
      const rejected = trial.rejected.filter(({ record }) => records.includes(record));
      if (rejected.length > 0) return { added: [], dropped: [], rejected };
    }
    const change = this.#set.merge(records, now, ({ added, dropped }) => {
      storage.write([
        ...added.map((record) => [this.#slotOf(record), record.bytes] as const),
        ...dropped.map((record) => [this.#slotOf(record), undefined] as const),
      ]);
      this.#digest = undefined;
    });
    if (records.length > 0 && change.added.length + change.dropped.length === 0) return change;
    this.roster = rosterOf(this.fleet, this.all(), now);
    this.changed(change.added, options.source);
    return change;
  }

  erase(): void {
    const { storage } = this.#context;
    storage.write(storage.keys(MEMBERSHIP_PREFIX).map((slot) => [slot, undefined]));
  }

  #slotOf({ hash }: MembershipRecord): string {
    return `${MEMBERSHIP_PREFIX}${this.fleet}/${hash}`;
  }

  /** This node keeps its own last lease, to say why it is out. */
  #isNeeded(node: string): boolean {
    return node === this.#context.self || this.#hasDocuments(node);
  }

  #hasDocuments(node: string): boolean {
    return this.#context.storage.keys(`${SLOT_PREFIX}${node}/`).length > 0;
  }
}
