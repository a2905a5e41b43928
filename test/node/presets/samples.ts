import { expect, test } from 'vitest';
import { LinePairs } from '../../../src/engine/line-pairs.ts';
import { Matcher } from '../../../src/engine/match/matcher.ts';
import { Pattern } from '../../../src/engine/match/pattern.ts';
import { framings, messagesOf } from '../../../src/node/presets/framings.ts';
import { loadPresets, presets } from '../../../src/node/presets/presets.ts';

await loadPresets();

/** The offender, over IPv4 and IPv6, and an innocent address that the offender names. */
export const A = '203.0.113.5';
export const A6 = '2001:db8::5';
export const V = '192.0.2.9';

const matchers = new Map();

const patterns = new Map([
  ['ip', new Pattern({ name: 'ip', type: 'ip', ignore: [], ignoreregex: [], ignorecidr: [] })],
]);

/** A filter with a preset, as a config makes it. */
export function presetFilter(preset, { regex = [], unwrap = false } = {}) {
  const rule = { type: 'regex', regex: [...presets[preset].regex, ...regex], messages: messagesOf(preset), unwrap };
  return new Matcher(rule, patterns, framings);
}

/**
 * The address of every offence that a preset sees in some lines, once for each time that it counts. `pasted` uses the
 * regexes that `reaction presets` prints instead.
 */
export function offences(preset, lines, pasted = false) {
  const key = `${preset} ${pasted}`;
  if (!matchers.has(key)) {
    matchers.set(
      key,
      pasted ? new Matcher({ type: 'regex', regex: presets[preset].regex }, patterns) : presetFilter(preset),
    );
  }
  const pairs = new LinePairs({ type: 'regex', regex: presets[preset].regex });
  return lines.flatMap((line) => {
    const result = matchers.get(key).matchLine(line);
    if (result.kind !== 'match') return [];
    const [address] = result.match.values;
    return Array(pairs.count(result.match, address, 0)).fill(address);
  });
}

/**
 * A test for each `[name, offences, ...messages]`. The messages must count the same under every prefix and
 * with trailing spaces, and not at all when another program logs or quotes them. Captured messages have neutral times,
 * ports and paths, and long lists in them are cut short.
 */
export function samples(preset, programs, cases) {
  const stamps = ['Jan  2 03:04:05', '2030-01-02T03:04:05.678901+00:00', '2030-01-02T03:04:05+0000'];
  const stamped = programs.flatMap((program) => stamps.map((stamp) => `${stamp} host.example ${program}: `));
  const own = ['', ...stamped, ...programs.map((program) => `${program}: `)];
  const foreign = ['app[7]: ', `app[7]: ${programs[0]}: `, `app[7]: ${own[1]}`].map(
    (tag) => `${stamps[0]} host ${tag}`,
  );
  for (const [name, expected, ...messages] of cases) {
    test(name, () => {
      const under = (prefix) => messages.map((message) => prefix + message);
      const padded = messages.map((message) => `${message} \t `);
      for (const pasted of [false, true]) {
        for (const prefix of own)
          expect(offences(preset, under(prefix), pasted), `prefix "${prefix}"`).toEqual(expected);
        expect(offences(preset, padded, pasted), 'trailing spaces').toEqual(expected);
        expect(offences(preset, foreign.flatMap(under), pasted)).toEqual([]);
      }
    });
  }
}
