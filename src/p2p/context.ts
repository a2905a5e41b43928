import type { Clock, ClusterStorage, Log } from './contract.ts';
import type { Health } from './health.ts';
import type { Roster } from './roster.ts';
import type { Signer } from './wire/signer.ts';

/** What the parts of one cluster node have in common. */
export interface Context {
  /** This node's peer id. */
  self: string;
  /** Random for each start of the daemon, which tells two machines with one key apart. */
  run: string;
  cluster: string;
  version: string;
  clock: Clock;
  storage: ClusterStorage;
  log: Log;
  health: Health;
  roster: Roster;
  signer: Signer;
  /** That many random bytes, in hexadecimal. */
  randomHex(bytes: number): string;
}

/** A number from 0 up to, but not including, 1. */
export function randomFraction(context: Pick<Context, 'randomHex'>): number {
  return Number.parseInt(context.randomHex(2), 16) / 0x1_0000;
}
