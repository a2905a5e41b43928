import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { MAX_FILE_BYTES, MAX_FILES, MAX_PROBLEMS, MAX_TOKENS } from '../../../src/node/config/limits.ts';
import { containing, errorsOf, load, loadDirectory, sample, YAML } from './samples.ts';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const definitions = (first, count, next) =>
  `${YAML}definitions:\n  - &a0 ${first}\n${times(count, (i) => `  - &a${i + 1} ${next(`*a${i}`)}\n`).join('')}`;

test('takes an ignore list of 40,000 addresses', async () => {
  const ignore = times(40_000, (index) => `198.18.${index >> 8}.${index & 255}`);
  const { config } = await load(stringify(sample({ pattern: { ignore } })));
  expect(config.patterns[0].ignore).toEqual(ignore);
});

test('takes thousands of uses of an anchor', async () => {
  const actions = times(2000, (index) => `          a${index}: *ban\n`).join('');
  const { config } = await load(YAML.replace('ban:', 'ban: &ban') + actions);
  expect(config.streams[0].filters[0].actions).toHaveLength(2001);
});

test.each([
  ['a large file', () => `${YAML}#${'x'.repeat(MAX_FILE_BYTES)}`, 'limit of 4 MiB for one file'],
  ['many tokens', () => '\n'.repeat(MAX_TOKENS + 1), 'tokens'],
  ['deep brackets', () => `a: ${'['.repeat(1_000_000)}`, 'deeper than the limit of 64'],
  ['deep dashes', () => '- '.repeat(1_000_000), 'deeper than the limit of 64'],
  ['deep aliases', () => definitions('x', 100, (a) => `[${a}]`), 'deeper than the limit of 64'],
  ['aliases of aliases', () => definitions('x', 12, (a) => `[${times(9, () => a)}]`), 'limit of 500000 values'],
  ['aliases of long text', () => definitions('x'.repeat(1e6), 2, (a) => `[${times(9, () => a)}]`), '32 MiB of text'],
])('refuses %s', async (_, make, message) => {
  expect(await errorsOf(load(make()))).toEqual(containing(message));
});

test('bounds the files of a directory, in number and in size', async () => {
  const files = (count, text) => Object.fromEntries(times(count, (index) => [`${index}.yml`, text]));
  expect(await errorsOf(loadDirectory(files(MAX_FILES + 1, '')))).toEqual(containing('over the limit of 1000'));
  expect(await errorsOf(loadDirectory(files(6, '#'.repeat(MAX_FILE_BYTES))))).toEqual(containing('16 MiB in all'));
});

test('counts the problems that it does not list', async () => {
  const errors = await errorsOf(load(YAML + times(MAX_PROBLEMS + 50, (index) => `key${index}: 1\n`).join('')));
  expect(errors).toHaveLength(MAX_PROBLEMS + 1);
  expect(errors.at(-1)).toBe('c.yml: and 50 more');
});
