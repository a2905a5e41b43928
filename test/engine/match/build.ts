import { Matcher } from '../../../src/engine/match/matcher.ts';
import { Pattern } from '../../../src/engine/match/pattern.ts';
import { Scanner } from '../../../src/engine/match/scanner.ts';

export const A = '203.0.113.5';
export const V = '192.0.2.9';

export const rule = (name, options = {}) => ({
  name,
  type: options.regex === undefined ? 'ip' : 'regex',
  ignore: [],
  ignoreregex: [],
  ignorecidr: [],
  ...options,
});

export const pattern = (options) => new Pattern(rule('p', options));

const patternsOf = (options) =>
  new Map(Object.entries(options).map(([name, option]) => [name, new Pattern(rule(name, option))]));

export const regexFilter = (regex, patterns = { ip: {} }) =>
  new Matcher({ type: 'regex', regex: [regex].flat() }, patternsOf(patterns));

/** `fields` maps dotted paths to a regex, `{ equals }` or `{ exists }`. */
export function structFilter(fields, patterns = { ip: {} }) {
  const rules = Object.entries(fields).map(([dotted, test]) => {
    const path = dotted.split('.');
    if (typeof test === 'string') return { path, test: 'regex', regex: test };
    return 'equals' in test ? { path, test: 'equals', value: test.equals } : { path, test: 'exists', ...test };
  });
  return new Matcher({ type: 'struct', fields: rules }, patternsOf(patterns));
}

/** The values that a line gives, joined by spaces, or undefined. */
export function captured(matcher, line) {
  const result = matcher.matchLine(line);
  return result.kind === 'match' ? result.match.values.join(' ') : undefined;
}

export function recordingScanner(matchers) {
  const events = [];
  const scanner = new Scanner(matchers, {
    match: (filter, match, line) => events.push({ kind: 'match', filter, match, line: line() }),
    ignored: (filter, exact, rule, line) => events.push({ kind: 'ignored', filter, exact, rule, line: line() }),
    unreadable: (filter, reason, line) => events.push({ kind: 'unreadable', filter, reason, line: line() }),
    tooLong: () => events.push({ kind: 'tooLong' }),
  });
  return { scanner, events };
}

/** Cuts `bytes` into chunks of the given sizes, used in turn. */
export function* chunksOf(bytes, sizes) {
  for (let at = 0, turn = 0; at < bytes.length; turn++) {
    const size = sizes[turn % sizes.length];
    yield bytes.subarray(at, at + size);
    at += size;
  }
}
