import { openSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { ReadStream } from 'node:tty';

/** Asks on the terminal, also when standard input is a list. Undefined if there is no terminal. */
export async function askYesOrNo(question: string): Promise<boolean | undefined> {
  const input = terminal();
  if (!input) return undefined;
  process.stderr.write(`${question} [y/N] `);
  try {
    for await (const line of createInterface({ input })) return /^y(es)?$/i.test(line.trim());
    return false;
  } finally {
    input.destroy();
  }
}

function terminal(): ReadStream | undefined {
  if (!process.stderr.isTTY) return undefined;
  try {
    return process.stdin.isTTY && !process.stdin.readableEnded
      ? process.stdin
      : new ReadStream(openSync('/dev/tty', 'r'));
  } catch {
    return undefined;
  }
}
