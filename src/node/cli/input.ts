import { LineBuffer } from '../lines/line-buffer.ts';
import { remark } from './output.ts';

/** More refusals than this are only counted. */
const shownRefusals = 20;

/** Standard input as a stream's lines would be read, a chunk's worth at a time. A line that is too long is undefined. */
export async function* inputLines(): AsyncGenerator<(string | undefined)[]> {
  const lines: (string | undefined)[] = [];
  const buffer = new LineBuffer({
    lines(block) {
      for (const line of block.toString().replace(/\n$/, '').split('\n')) lines.push(line.replace(/^\ufeff|\r$/g, ''));
    },
    tooLong: () => lines.push(undefined),
  });
  for await (const chunk of process.stdin) {
    buffer.push(chunk);
    yield lines.splice(0);
  }
  buffer.end();
  yield lines;
}

/** The entries of a list on standard input, without comments and empty lines. One that is too long has no text. */
export async function* listEntries(): AsyncGenerator<{ line: number; text: string | undefined }[]> {
  let count = 0;
  for await (const chunk of inputLines()) {
    yield chunk
      // A list may have any system's line ends. Read as one line, all but its first entry would pass for a comment.
      .flatMap((whole) => whole?.split(/[\r\v\f\x85\u2028\u2029]/) ?? [undefined])
      // Published lists carry comments, on lines of their own or after a value.
      .map((text) => ({ line: ++count, text: text?.replace(/(^|\s)[#;].*/s, '').trim() }))
      .filter(({ text }) => text !== '');
  }
}

/** Reports the first few entries that a command refuses, and counts them all. */
export class Refusals {
  count = 0;

  /** An argument has no line. */
  add(line: number | undefined, reason: string): void {
    if (++this.count > shownRefusals) return;
    remark('ERROR', line === undefined ? reason : `standard input:${line}: ${reason}`);
  }
}
