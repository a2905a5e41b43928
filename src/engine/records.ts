import type { ManualNote, NamedValues } from './ports.ts';
import type { Scope } from './rules.ts';

/**
 * The engine's state as it is stored: one record for each ban, and for each row of an `ExpiringTable`. These shapes are part of the state format,
 * so a released field keeps its name and meaning for ever.
 */

export interface HolderData {
  id: string;
  /** Absent for a trigger of this node. */
  peer?: { origin: string; filter: string };
  /** Unmasked. */
  values: NamedValues;
  time: number;
  end: number;
  /** The end that the fleet knows, 0 if the ban was never shared, -1 if it cannot be. */
  sharedEnd: number;
  offence: number;
  quiet?: true;
  backlogFrom?: number;
  manual?: ManualNote;
}

export interface BanData {
  /** As the actions got them. */
  values: NamedValues;
  since: number;
  rerun?: true;
  /** Made under `dry_run`, so none of its actions has really run. */
  dry?: true;
  holders: HolderData[];
  open: Scope[];
  ran: readonly string[];
}

export interface MatchesData {
  /** Unmasked, from the first match. */
  values: NamedValues;
  times: number[];
}

export interface PeerMatchesData {
  /** Matches up to this time have already gone into a ban. */
  spent: number;
  /** `time` is on the origin's clock, `seen` on ours. */
  matches: { origin: string; time: number; seen: number }[];
}

export interface OffenceData {
  offence: number;
  /** The latest ban's filter and the key of its unmasked values, where they differ from the record's own. */
  filter?: string;
  exact?: string;
  /** Counted under `dry_run`. */
  dry?: true;
}

/**
 * Something that the fleet still holds and that is over here: a ban flushed with `--local` or ended by our own limit,
 * or a pardon that has been applied.
 */
export interface MuteData {
  flushed: boolean;
}

/** Lines that were written up to `time` no longer count for the value. */
export interface FlushData {
  time: number;
}

export interface RecordData {
  ban: BanData;
  matches: MatchesData;
  'peer-matches': PeerMatchesData;
  offence: OffenceData;
  mute: MuteData;
  flush: FlushData;
}

export type RecordKind = keyof RecordData;

export interface RecordOf<Kind extends RecordKind> {
  /** Unique among all records. */
  serial: number;
  kind: Kind;
  filter: string;
  key: string;
  /** When it stops mattering, except that a ban still needs its unban. */
  until: number;
  data: RecordData[Kind];
}

export type StateRecord = { [Kind in RecordKind]: RecordOf<Kind> }[RecordKind];

/** A record to write, or the serial of one to delete. */
export type Change = StateRecord | number;

/** A live object that has a record. */
export interface Recorded {
  readonly serial: number;
  /** Belongs to `Changes`. A flag, because a Set would cost a look-up for every match. */
  unsaved: boolean;
  toRecord(): StateRecord;
}

/** Collects what has changed since the last save. An object that changes a thousand times is written once. */
export class Changes {
  readonly #notify: () => void;
  #written: Recorded[] = [];
  #deleted: number[] = [];
  #lastSerial = 0;
  /** Serials above this have never been saved, so they need no delete. */
  #lastSaved = 0;

  constructor(notify: () => void) {
    this.#notify = notify;
  }

  nextSerial(): number {
    return ++this.#lastSerial;
  }

  /** Keeps new serials clear of a stored one. */
  reserve(serial: number): void {
    this.#lastSerial = Math.max(this.#lastSerial, serial);
    this.#lastSaved = this.#lastSerial;
  }

  write(object: Recorded): void {
    if (object.unsaved) return;
    object.unsaved = true;
    this.#written.push(object);
    this.#notify();
  }

  delete(object: Recorded): void {
    object.unsaved = false;
    if (object.serial <= this.#lastSaved) this.discard(object.serial);
  }

  discard(serial: number): void {
    this.#deleted.push(serial);
    this.#notify();
  }

  *take(): Generator<Change> {
    const [deleted, written] = [this.#deleted, this.#written];
    this.#deleted = [];
    this.#written = [];
    this.#lastSaved = this.#lastSerial;
    // In order, the store visits each of its pages once. Its cache is far smaller than a flood's changes.
    yield* deleted.sort((a, b) => a - b);
    for (const object of written.sort((a, b) => a.serial - b.serial)) {
      if (!object.unsaved) continue;
      object.unsaved = false;
      yield object.toRecord();
    }
  }
}
