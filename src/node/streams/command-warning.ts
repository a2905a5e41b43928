import { basename } from 'node:path';
import type { Argv } from '../process.ts';

/** What tail and journalctl say on standard error when they go on running with nothing to read. */
const CANNOT_READ =
  /^(?:tail: (?:cannot open|can't open|.* has become inaccessible|.* giving up on this name)|No journal files were|Hint: You are currently not seeing messages)/;
const READS_AGAIN = /^tail: .* has (?:appeared|been replaced)/;

/** Finds the signs that a stream's command runs and reads nothing. */
export class CommandWarning {
  readonly #always: string | undefined;
  #complaint: string | undefined;
  /** The start of a line. GNU tail writes its name, its message and the newline apart. */
  #unfinished = '';

  constructor(
    [program, ...args]: Argv,
    private readonly warn: (message?: string) => void,
  ) {
    const follows = args.some((arg) => /^-[^-]*f|^--follow(=descriptor)?$/.test(arg));
    const byName = args.some((arg) => /^-[^-]*F|^--follow=name$/.test(arg));
    if (basename(program) !== 'tail' || !follows || byName) return;
    this.#always = 'tail -f stays with the old file when its log is rotated: use tail -F, or a stream of type file';
    warn(this.#always);
  }

  /** Takes a chunk of standard error. Only a short one can be the program's own message. */
  stderr(chunk: Buffer): void {
    const isShort = this.#unfinished.length + chunk.length <= 4096;
    const lines = isShort ? (this.#unfinished + chunk.toString()).split('\n') : [];
    this.#unfinished = lines.pop() ?? '';
    for (const line of lines) {
      if (CANNOT_READ.test(line)) this.#set(line.slice(0, 300));
      else if (READS_AGAIN.test(line)) this.#set(undefined);
    }
  }

  #set(complaint: string | undefined): void {
    if (complaint === this.#complaint) return;
    this.#complaint = complaint;
    this.warn(complaint ? `its command runs, but said "${complaint}": check the path and permissions` : this.#always);
  }
}
