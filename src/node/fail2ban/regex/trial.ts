/** Tries a translation on a jail's own log, to find a date in a place where the regex does not allow for it. */
import RE2 from 're2';
import { Matcher } from '../../../engine/match/matcher.ts';
import { Pattern } from '../../../engine/match/pattern.ts';
import type { PatternRule } from '../../../engine/rules.ts';
import type { Dates } from './dates.ts';

export const IP: PatternRule = { name: 'ip', type: 'ip', ignore: [], ignoreregex: [], ignorecidr: [] };

/** A line of the log, and the same as fail2ban's regexes see it. */
export type SampleLine = [whole: string, cut: string];

export function cutDates(sample: readonly string[], { forms, place }: Dates): SampleLine[] {
  if (forms.length === 0 || place === 'journal') return [];
  const date = new RE2(`(${place === 'start' ? '^\\W{0,2}' : '^|\\W'})(?:${forms.join('|')})`);
  return sample.map((line) => [line, line.replace(date, '$1')]);
}

/** How many lines `undated` matches once their date is cut, while `dated` finds no address in them, or another. */
export function countMisses(undated: string, dated: string, sample: readonly SampleLine[]): number {
  if (sample.length === 0) return 0;
  const patterns = new Map([['ip', new Pattern(IP)]]);
  const finder = (regex: string): ((line: string) => string | undefined) => {
    const matcher = new Matcher({ type: 'regex', regex: [regex] }, patterns);
    return (line) => {
      const result = matcher.matchLine(line);
      return result.kind === 'match' ? result.match.exact[0] : undefined;
    };
  };
  const [theirs, ours] = [finder(undated), finder(dated)];
  return sample.filter(([whole, cut]) => {
    const address = theirs(cut);
    return address !== undefined && address !== ours(whole);
  }).length;
}
