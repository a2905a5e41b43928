/** Tries every preset on a log. */
import { LinePairs } from '../../engine/line-pairs.ts';
import type { FormatWarning } from '../../engine/match/framing.ts';
import { Matcher } from '../../engine/match/matcher.ts';
import { Pattern } from '../../engine/match/pattern.ts';
import type { MatchRule } from '../../engine/match/rule.ts';
import { Scanner } from '../../engine/match/scanner.ts';
import { limits } from '../limits.ts';
import { SampledFormatWatch } from '../lines/format-watch.ts';
import type { LineFrame } from '../lines/frame.ts';
import { LineBuffer } from '../lines/line-buffer.ts';
import { refuseCrAlone } from '../lines/log-input.ts';
import { signOf } from './format-signs.ts';
import { framings, messagesOf } from './framings.ts';
import { loadPresets, presets } from './presets.ts';

export interface Suggestions {
  /** Whether the whole log was read. */
  complete: boolean;
  /** Those that count something in it or read its format, the one with most offences first. */
  presets: { name: string; offences: number }[];
  /** Those whose program seems to have written it, in a format that they cannot read. */
  unreadable: FormatWarning[];
}

export async function suggestPresets(log: AsyncIterable<Buffer>, maxBytes = limits.suggestBytes): Promise<Suggestions> {
  await loadPresets();
  const ip = new Pattern({ name: 'ip', type: 'ip', ignore: [], ignoreregex: [], ignorecidr: [] });
  const trials = Object.entries(presets).map(([name, { regex }]) => new Trial(name, regex, ip));
  const scanner = new Scanner(
    trials.map(({ matcher }) => matcher),
    {
      match(index, match) {
        const trial = trials[index] as Trial;
        trial.offences += trial.pairs.count(match, match.values.join(), 0);
      },
      ignored() {},
      unreadable() {},
      tooLong() {},
    },
  );
  const complete = await readLines(log, maxBytes, (block) => scanner.scan(block));
  return {
    complete,
    presets: trials
      .filter(({ offences, readsFormat }) => offences > 0 || readsFormat)
      .map(({ name, offences }) => ({ name, offences }))
      .sort((one, other) => other.offences - one.offences),
    unreadable: scanner.formatWarnings.filter((warning) => warning !== undefined),
  };
}

/** One preset's findings so far. */
class Trial {
  readonly matcher: Matcher;
  readonly pairs: LinePairs;
  offences = 0;
  readsFormat = false;

  constructor(
    readonly name: string,
    regex: string[],
    ip: Pattern,
  ) {
    const rule: MatchRule = { type: 'regex', regex, messages: messagesOf(name) };
    const judge = (frame: LineFrame) => {
      const sign = signOf(name, frame);
      this.readsFormat ||= sign === 'readable';
      return sign;
    };
    this.matcher = new Matcher(rule, new Map([['ip', ip]]), {
      ...framings,
      watch: () => new SampledFormatWatch(judge),
    });
    this.pairs = new LinePairs(rule);
  }
}

/** False if it stopped at `maxBytes`. The line that is cut there is left out. */
async function readLines(
  log: AsyncIterable<Buffer>,
  maxBytes: number,
  take: (block: Buffer) => void,
): Promise<boolean> {
  let isFirst = true;
  function lines(block: Buffer): void {
    if (isFirst) refuseCrAlone(block);
    isFirst = false;
    take(block);
  }
  const buffer = new LineBuffer({ lines, tooLong() {} });
  let left = maxBytes;
  for await (const chunk of log) {
    buffer.push(chunk.subarray(0, left));
    left -= chunk.length;
    if (left < 0) return false;
  }
  buffer.end();
  return true;
}
