import type { EngineOutput } from './ports.ts';
import type { Changes } from './records.ts';
import type { Schedule } from './schedule.ts';

/** What the parts of one engine share. */
export interface Context {
  /** This node's peer id. Empty when standalone. */
  self: string;
  /** When the engine was made, by the wall clock. */
  startedAt: number;
  /** Grows whenever a ban may have changed. */
  revision: number;
  schedule: Schedule;
  changes: Changes;
  output: EngineOutput;
  newId(): string;
  /** Nodes that have one voter count as one for a quorum. */
  voterOf(node: string): string;
  /** An admin's manual ban needs no quorum. */
  isAdmin(node: string): boolean;
}
