import { Buffer } from 'node:buffer';

export const NO_BYTES = Buffer.alloc(0);

/** Beyond any position in a block. */
export const EXHAUSTED = 0x3fffffff;

/** One search through a block, which stops at each place where a line deserves a closer look. */
export interface Pass {
  /** The next such place, or `EXHAUSTED`. */
  readonly at: number;
  start(bytes: Buffer): void;
  /** Sets `woken` for the targets that the places up to `end` call for, and moves past them. */
  wake(end: number, woken: Uint8Array): void;
}
