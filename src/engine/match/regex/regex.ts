import { Buffer } from 'node:buffer';
import { backtrack } from './backtrack.ts';
import { lockstep } from './lockstep.ts';
import { compileProgram, type Program } from './program.ts';
import { re2Screen } from './re2.ts';
import type { Tree } from './tree.ts';

/** Holds short strings while they are tested, which saves allocating for each. */
const scratch = Buffer.allocUnsafeSlow(1024);

/** A compiled regex that runs on UTF-8 bytes in place, in linear time, with RE2's choice among matches. */
export class Regex {
  /** After a successful search: the start and end of each capture, or -1 for one that took no part. */
  readonly slots: Int32Array;
  /** Compiled at the first search. A preset has regexes for several servers, and most never meet a line. */
  private program: Program | undefined = undefined;
  private screen?: (text: Buffer) => boolean;

  constructor(
    readonly tree: Tree,
    private readonly captures: readonly string[] = [],
  ) {
    this.slots = new Int32Array(2 * captures.length);
  }

  /** The range must be valid UTF-8. `oneLine` promises that it holds no newline. */
  search(bytes: Buffer, start: number, end: number, oneLine: boolean): boolean {
    this.program ??= compileProgram(this.tree, this.captures);
    const { program, slots } = this;
    for (let slot = 0; slot < slots.length; slot++) slots[slot] = -1;
    const outcome = backtrack(program, bytes, start, end, oneLine, slots);
    if (outcome !== 'undecided') return outcome === 'found';
    this.screen ??= re2Screen(this.tree);
    return this.screen(bytes.subarray(start, end)) && lockstep(program, bytes, start, end, slots);
  }

  test(text: string): boolean {
    if (3 * text.length <= scratch.length) return this.search(scratch, 0, scratch.write(text), false);
    const bytes = Buffer.from(text);
    return this.search(bytes, 0, bytes.length, false);
  }
}
