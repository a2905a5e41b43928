import { fstatSync, write } from 'node:fs';
import { limits } from '../limits.ts';

const stdout = 1;

/**
 * Standard output, written off the event loop. `process.stdout` blocks on a full pipe, so a stuck log reader would
 * stop all bans.
 */
export class LogOutput {
  /** Lines lost because the reader was too slow. */
  dropped = 0;
  #waiting = '';
  #writing: Promise<void> | undefined;

  write(line: string): void {
    if (this.#waiting.length > limits.logBuffer) this.dropped++;
    else this.#waiting += line;
    this.#writing ??= this.#drain();
  }

  /** Resolves when all is written, or after a second of trying. */
  async flush(): Promise<void> {
    await Promise.race([this.#writing, new Promise((resolve) => setTimeout(resolve, 1000))]);
  }

  async #drain(): Promise<void> {
    while (this.#waiting !== '') {
      let bytes = Buffer.from(this.#waiting);
      this.#waiting = '';
      while (bytes.length > 0) bytes = bytes.subarray(await writeSome(bytes));
    }
    this.#writing = undefined;
  }
}

function writeSome(bytes: Buffer): Promise<number> {
  return new Promise((resolve) => {
    write(stdout, bytes, (error, written) => {
      if (error?.code === 'EAGAIN') setTimeout(resolve, 20, 0);
      // With its reader gone the log is lost, which is no reason to stop protecting.
      else resolve(error ? bytes.length : written);
    });
  });
}

/** systemd names the journal's socket in this variable, and children inherit it, so it must be compared. */
export function stdoutIsJournal(): boolean {
  if (process.env.JOURNAL_STREAM === undefined) return false;
  const { dev, ino } = fstatSync(stdout);
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}
