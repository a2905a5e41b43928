import type { NamedValues } from '../../engine/ports.ts';
import type { Change } from '../../engine/records.ts';
import type { HistoryChange } from './history-entry.ts';

/** An action that is owed, and that a restart would not bring about by restoring a ban. */
export interface StoredJob {
  serial: number;
  /** Jobs that fell due together have the same. */
  step: number;
  filter: string;
  action: string;
  values: NamedValues;
  sequence: number;
  time: number;
  /** A delayed action's command. It is only ever shown: what runs as root comes from the config, not from the state. */
  cmd?: readonly string[];
}

/** Something for `why` to tell: a line that led to a ban, or who lifted one. */
export interface Note {
  kind: 'line' | 'lift';
  filter: string;
  key: string;
  time: number;
  until: number;
  text: string;
}

/** What one transaction writes. A number deletes the record or job with that serial. */
export interface Batch {
  records?: Iterable<Change>;
  jobs?: Iterable<StoredJob | number>;
  notes?: readonly Note[];
  history?: readonly HistoryChange[];
  settings?: Iterable<readonly [string, unknown]>;
  /** `undefined` deletes a key. */
  cluster?: readonly (readonly [key: string, value: Uint8Array | undefined])[];
}
