import { MAX_REPEATED } from './limits.ts';
import type { Pattern } from './pattern.ts';
import type { Regex } from './regex/regex.ts';
import { REPEATED } from './regex/tree.ts';
import type { LineResult } from './results.ts';

export const NO_MATCH: LineResult = { kind: 'none' };

/** Collects what a filter's patterns capture from a line, and turns it into a result. */
export class Captures {
  /** What the filter's regexes must capture, in slot order: the patterns, then the `repeated` group. */
  readonly names: readonly string[];
  private readonly texts: (string | undefined)[];

  constructor(private readonly patterns: readonly Pattern[]) {
    this.names = [...patterns.map((pattern) => pattern.name), REPEATED];
    this.texts = this.names.map(() => undefined);
  }

  clear(): void {
    for (let index = 0; index < this.texts.length; index++) this.texts[index] = undefined;
  }

  /** Copies out what `regex` has just found in `bytes`. */
  take({ slots }: Regex, bytes: Buffer): void {
    for (let index = 0; index < this.texts.length; index++) {
      const end = slots[2 * index + 1] as number;
      if (end >= 0) this.texts[index] = bytes.toString('utf8', slots[2 * index], end);
    }
  }

  result(regex: number): LineResult {
    const { patterns, texts } = this;
    const exact = new Array<string>(patterns.length);
    let values = exact;
    let rule: string | undefined;
    for (let index = 0; index < patterns.length; index++) {
      const text = texts[index];
      if (text === undefined) return NO_MATCH;
      const verdict = (patterns[index] as Pattern).judgeCaptured(text);
      if (verdict.kind === 'invalid') return NO_MATCH;
      exact[index] = verdict.exact;
      if (verdict.kind === 'ignored') rule ??= verdict.rule;
      else {
        if (values === exact && verdict.value !== verdict.exact) values = exact.slice();
        values[index] = verdict.value;
      }
    }
    if (rule !== undefined) return { kind: 'ignored', exact, rule };
    return { kind: 'match', match: { values, exact, regex, count: countOf(texts[patterns.length]) } };
  }
}

function countOf(repeated: string | undefined): number {
  if (repeated === undefined || !/^\d+$/.test(repeated)) return 1;
  return Math.max(1, Math.min(MAX_REPEATED, Number(repeated)));
}
