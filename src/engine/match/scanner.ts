import { Buffer, isUtf8 } from 'node:buffer';
import { Line } from './line.ts';
import { isTooLong } from './line-buffer.ts';
import type { Matcher } from './matcher.ts';
import type { Match } from './results.ts';

/** `filter` is an index into the scanner's matchers. `line` may be called during the call only. */
export interface ScanSink {
  match(filter: number, match: Match, line: () => string): void;
  ignored(filter: number, exact: readonly string[], rule: string, line: () => string): void;
  unreadable(filter: number, reason: string, line: () => string): void;
  tooLong(): void;
}

/** Runs a stream's filters over blocks of lines. */
export class Scanner {
  private readonly line = new Line();

  constructor(
    private readonly matchers: readonly Matcher[],
    private readonly sink: ScanSink,
  ) {}

  scan(block: Buffer): void {
    const { sink, line } = this;
    for (let start = 0, end = 0; start < block.length; start = end + 1) {
      end = block.indexOf(0x0a, start);
      if (end < 0) end = block.length;
      if (isTooLong(block, start, end)) {
        sink.tooLong();
        continue;
      }
      const raw = block.subarray(start, end);
      const bytes = isUtf8(raw) ? raw : Buffer.from(raw.toString());
      line.moveTo(bytes, 0, bytes.length);
      this.matchers.forEach((matcher, filter) => {
        const result = matcher.matchLine(bytes.toString());
        if (result.kind === 'match') sink.match(filter, result.match, line.text);
        else if (result.kind === 'ignored') sink.ignored(filter, result.exact, result.rule, line.text);
        else if (result.kind === 'unreadable') sink.unreadable(filter, result.reason, line.text);
      });
    }
    line.release();
  }
}
