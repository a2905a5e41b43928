import { type Address, reformatAddress } from '../../engine/match/address.ts';
import { Ignores } from '../../engine/match/ignores.ts';
import type { PatternRule } from '../../engine/rules.ts';
import type { AddressRanges } from '../plugin-api/api.ts';
import { compare, RANGE_FAMILIES, RangesBuilder, step, subtract, WIDTH } from '../plugin-api/ranges.ts';
import { limits } from './limits.ts';

/**
 * Takes the single addresses that an `ignoreregex` matches out of a block list. A firewall knows no regexes, so it
 * cannot let them through as it does the other ignores. Networks stay whole.
 */
export function withoutRegexIgnores(ranges: AddressRanges, pattern: PatternRule | undefined): AddressRanges {
  if (!pattern || pattern.ignoreregex.length === 0) return ranges;
  const ignores = new Ignores({ ...pattern, ignore: [], ignorecidr: [] }, []);
  const ignored = new RangesBuilder();
  for (const family of RANGE_FAMILIES) {
    const [words, width] = [ranges[family], WIDTH[family]];
    for (let at = 0; at < words.length; at += 2 * width) {
      for (const address of shortRun(words, at, width)) {
        if (ignores.byText(reformatAddress(address, ''))) ignored.addRange(address, address);
      }
    }
  }
  return subtract(ranges, ignored.build());
}

/** The addresses of a range, or none if there are many. Neighbours in a list have been joined into one range. */
function shortRun(words: Uint32Array, at: number, width: number): Address[] {
  const run: Address[] = [];
  const next = words.slice(at, at + width);
  while (run.length < limits.regexRun) {
    const parts = width === 1 ? [24, 16, 8, 0] : [16, 0];
    run.push([...next].flatMap((word) => parts.map((shift) => (word >>> shift) & (width === 1 ? 0xff : 0xffff))));
    if (compare(next, 0, words, at + width, width) === 0) return run;
    step(next, 0, width, 1);
  }
  return [];
}
