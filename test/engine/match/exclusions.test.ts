import { expect, test } from 'vitest';
import { rulesOf } from '../../../src/node/config/compile.ts';
import { containing, errorsOf, filterOf, lines, load, sample } from '../../node/config/samples.ts';
import { A, recordingScanner, V } from './build.ts';

/** What a filter makes of each line, which must be the same line by line and in a block. */
async function judge(filter, texts, more = {}) {
  const { config } = await load(sample({ filter, ...more }));
  const matcher = () => rulesOf(config).matchers.get('ssh.fail');
  const single = matcher();
  const results = texts.map((text) => single.matchLine(text));
  const { scanner, events } = recordingScanner([matcher()]);
  scanner.scan(Buffer.from(texts.join('\n')));
  const reported = results.map(({ kind }) => kind).filter((kind) => kind !== 'excluded' && kind !== 'none');
  expect(events.map(({ kind }) => kind)).toEqual(reported);
  return results.map((result) => (result.kind === 'excluded' ? `excluded by ${result.by}` : result.kind));
}

const FAILED = (user) => `sshd[8]: Failed password for ${user} from ${A} port 4022 ssh2`;
const wrapped = (line) => JSON.stringify({ log: `${line}\n`, stream: 'stdout', time: '2026-12-21T10:00:00Z' });

test('an excluded line does not count, and the next line of the same address does', async () => {
  const texts = [`from ${A}`, `from ${A} monitor`, `backup from ${A}`, `from ${A}`, 'monitor'];
  expect(await judge({ exclude: ['monitor$', '^backup'] }, texts)).toEqual([
    'match',
    'excluded by 0',
    'excluded by 1',
    'match',
    'none',
  ]);
});

test('an excluded line of an ignored address is not reported as ignored', async () => {
  const texts = ['from 127.0.0.1 monitor', 'from 127.0.0.1'];
  expect(await judge({ exclude: ['monitor'] }, texts)).toEqual(['excluded by 0', 'ignored']);
});

test('a struct filter is excluded by the text of its line', async () => {
  const filter = { type: 'struct', regex: undefined, options: { fields: { ip: '<ip>' } }, exclude: ['"path":"/up"'] };
  const texts = [`{"ip":"${A}","path":"/up"}`, `{"ip":"${A}","path":"/"}`, '"path":"/up"'];
  expect(await judge(filter, texts)).toEqual(['excluded by 0', 'match', 'unreadable']);
});

test("beside a preset it sees the whole line, with or without a container's wrapper", async () => {
  const filter = { regex: undefined, preset: 'sshd', exclude: [String.raw`^sshd\[\d+\]: Failed password for git `] };
  const texts = [FAILED('git'), wrapped(FAILED('git')), FAILED('root'), wrapped(FAILED('root'))];
  expect(await judge(filter, texts)).toEqual(['excluded by 0', 'excluded by 0', 'match', 'match']);
});

test("it sees what the filter's own regexes see", async () => {
  const filter = { exclude: ['"stream"', '^backup'] };
  const texts = [wrapped(`from ${A}`), wrapped(`backup from ${A}`)];
  expect(await judge(filter, texts)).toEqual(['excluded by 0', 'excluded by 0']);
  expect(await judge(filter, texts, { stream: { unwrap: true } })).toEqual(['match', 'excluded by 1']);
});

test('a pattern in it stands for any whole value, ignored or not, and may stand twice', async () => {
  const texts = [`from ${A} via ${V}`, `from ${A} via 127.0.0.1`, `from ${A} via ${V}.example.net`];
  expect(await judge({ exclude: ['<ip> via <ip>'] }, texts)).toEqual(['excluded by 0', 'excluded by 0', 'match']);
});

test('a pattern in it is not captured, and its flags do not widen the pattern', async () => {
  const patterns = { ip: { type: 'ip', ignore: [V] }, user: { regex: '[a-z]+' } };
  const loaded = await load(sample({ top: { patterns }, filter: { exclude: ['(?i)as <user>'] } }));
  expect(filterOf(loaded).patterns).toEqual(['ip']);
  const rules = rulesOf(loaded.config);
  expect(rules.matchers.get('ssh.fail').matchLine(`from ${A} AS BOB`).kind).toBe('excluded');
  expect(rules.patterns.get('user').judge('BOB').kind).toBe('invalid');
});

test('a filter without it has the same rule as with an empty list', async () => {
  expect(filterOf(await load(sample({ filter: { exclude: [] } }))).match).toEqual(filterOf(await load(sample())).match);
});

test.each([
  ['a(', 'never closed'],
  ['(?!a)b', 'lookaround'],
  ['', 'excludes every line'],
  ['monitor|', 'excludes every line'],
  ['^.+$', 'excludes every line'],
])('%j is refused', async (regex, message) => {
  const errors = await errorsOf(load(sample({ filter: { exclude: ['fine', regex] } })));
  expect(errors).toEqual(containing(message));
});

test('a name that is no pattern gets a warning', async () => {
  const { warnings } = await load(sample({ filter: { exclude: ['from <HOST>'] } }));
  expect(lines(warnings)).toEqual(containing('<HOST> is no pattern'));
});
