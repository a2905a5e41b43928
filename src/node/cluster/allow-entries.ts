import type { Protected } from '../../engine/match/ignores.ts';
import { overlap, parseTarget } from '../../engine/match/network.ts';
import { NetworkTable } from '../../engine/match/network-table.ts';
import type { Clock, ManualNote } from '../../engine/ports.ts';
import { ALLOW_PREFIX, FOR_GOOD } from '../../p2p/entries.ts';
import { limits } from '../limits.ts';
import type { Log } from '../plugin-api/api.ts';
import type { History } from '../store/history.ts';
import type { Saver } from '../store/saver.ts';
import type { Store } from '../store/store.ts';

/** An address or network that `reaction allow` keeps from being banned. */
export interface AllowEntry extends ManualNote {
  /** Unique for its origin. */
  id: string;
  /** A peer id. Null is this node. */
  origin: string | null;
  /** In its one spelling. */
  target: string;
  time: number;
  /** `FOR_GOOD` if it has none. */
  end: number;
  /** Made with `--local`, so it is never shared. */
  local?: true;
}

export type EntryName = Pick<AllowEntry, 'origin' | 'id'>;

export interface AllowEntriesInit {
  clock: Clock;
  log: Log;
  store: Pick<Store, 'setting'>;
  saver: Pick<Saver, 'setting'>;
  history?: Pick<History, 'allowed' | 'disallowed'>;
  /** Makes an id that this node has never used. */
  newId(): string;
  /** Told all that the entries protect, whenever that changes. */
  protect(targets: readonly Protected[]): void;
}

const SETTING = 'allow entries';
const REMOVED_SETTING = 'removed allow entries';

/**
 * The allow entries in force on this node: its own, and a copy of the fleet's. The copy is stored with the rest, so it
 * counts from the first line after a start, before the ban set has been read.
 */
export class AllowEntries {
  readonly #init: AllowEntriesInit;
  readonly #byOrigin = new Map<string | null, Map<string, AllowEntry>>();
  #removed: readonly string[];
  #unsettled = false;
  #cancelTimer: (() => void) | undefined;

  constructor(init: AllowEntriesInit) {
    this.#init = init;
    this.#removed = (init.store.setting(REMOVED_SETTING) ?? []) as string[];
    const stored = (init.store.setting(SETTING) ?? []) as AllowEntry[];
    for (const entry of stored) if (entry.end > init.clock.now()) this.#put(entry);
    this.#awaitNextEnd();
  }

  get size(): number {
    return [...this.#byOrigin.values()].reduce((sum, entries) => sum + entries.size, 0);
  }

  all(): AllowEntry[] {
    return [...this.#byOrigin.values()].flatMap((entries) => [...entries.values()]);
  }

  has({ origin, id }: EntryName): boolean {
    return this.#byOrigin.get(origin)?.has(id) === true;
  }

  /** How many more entries this origin may have. */
  roomFor(origin: string | null): number {
    return limits.allowEntries - (this.#byOrigin.get(origin)?.size ?? 0);
  }

  /** The entries that hold an address or network, or lie inside it. */
  overlapping(text: string): AllowEntry[] {
    const network = parseTarget(text);
    if (!network) return [];
    return this.all().filter(({ target }) => overlap(network, parseTarget(target) ?? network));
  }

  protections(): Protected[] {
    const targets = new Set(this.all().map(({ target }) => target));
    return [...targets].map((target) => ({ target, rule: `allow ${target}` }));
  }

  newId(): string {
    return ALLOW_PREFIX + this.#init.newId();
  }

  add(entry: AllowEntry): void {
    this.#put(entry);
    this.#init.history?.allowed(entry);
    this.#changed();
  }

  /** `by` is the node that has removed it, null for this one. Without it, it has expired or its origin no longer counts. */
  delete({ origin, id }: EntryName, by?: string | null): void {
    const entries = this.#byOrigin.get(origin);
    const entry = entries?.get(id);
    if (!entry || !entries?.delete(id)) return;
    this.#init.history?.disallowed(entry, by);
    if (entries.size === 0) this.#byOrigin.delete(origin);
    this.#changed();
  }

  /** For entries of this node that are removed while it is in no cluster, though one may still hold them. */
  noteRemoved(ids: readonly string[]): void {
    this.#removed = [...this.#removed, ...ids].slice(-limits.removedAllowEntries);
    this.#init.saver.setting(REMOVED_SETTING, this.#removed, 0);
  }

  wasRemoved(id: string): boolean {
    return this.#removed.includes(id);
  }

  /** For a node that is in no cluster any more. */
  deletePeers(): void {
    for (const entry of this.all()) if (entry.origin !== null) this.delete(entry);
    this.settle();
  }

  /** Puts the changes so far in force. Otherwise that happens in the next turn, once for however many there are. */
  settle(): void {
    if (!this.#unsettled) return;
    this.#unsettled = false;
    this.#awaitNextEnd();
    this.#init.saver.setting(SETTING, this.all(), 0);
    this.#init.protect(this.protections());
  }

  stop(): void {
    this.#cancelTimer?.();
  }

  #put(entry: AllowEntry): void {
    const entries = this.#byOrigin.get(entry.origin) ?? new Map<string, AllowEntry>();
    this.#byOrigin.set(entry.origin, entries.set(entry.id, entry));
  }

  #changed(): void {
    if (this.#unsettled) return;
    this.#unsettled = true;
    this.#cancelTimer?.();
    this.#cancelTimer = this.#init.clock.after(0, () => this.settle());
  }

  /** A timer does not see the wall clock being set, so a long wait is cut into short ones. */
  #awaitNextEnd(): void {
    const { clock } = this.#init;
    this.#cancelTimer?.();
    const next = this.all().reduce((first, { end }) => Math.min(first, end), FOR_GOOD);
    if (next === FOR_GOOD) return;
    this.#cancelTimer = clock.after(Math.max(0, Math.min(next - clock.now(), limits.allowCheck)), () => this.#expire());
  }

  #expire(): void {
    const { clock, log } = this.#init;
    const expired = this.all().filter(({ end }) => end <= clock.now());
    for (const entry of expired) this.delete(entry);
    if (expired.length === 0) this.#awaitNextEnd();
    else log.info(`no longer allowed, since the time is up: ${listTargets(expired)}`);
    this.settle();
  }
}

/** The test for an address or network that lies wholly inside the target of one of these entries. */
export function coverTest(entries: readonly Pick<AllowEntry, 'target'>[]): (value: string) => boolean {
  const networks = entries.flatMap(({ target }) => parseTarget(target) ?? []);
  const table = new NetworkTable(networks.map((network) => [network, true]));
  return (value) => {
    const network = parseTarget(value);
    return network !== undefined && table.findHolder(network) !== undefined;
  };
}

/** For a line of the log. */
export function listTargets(entries: readonly Pick<AllowEntry, 'target'>[]): string {
  const named = entries.slice(0, 5).map(({ target }) => target);
  return named.join(', ') + (entries.length > named.length ? ` and ${entries.length - named.length} more` : '');
}
