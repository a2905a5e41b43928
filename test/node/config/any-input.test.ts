import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { ConfigError } from '../../../src/node/config/problem.ts';
import { everything, loadConfig, write } from './samples.ts';

/** Any input gives a config that prints as itself, or a ConfigError with one line for each problem. */
async function survives(inputs, numRuns) {
  const directory = write({});
  const property = fc.asyncProperty(inputs, async ([name, content]) => {
    writeFileSync(join(directory, name), content);
    const outcome = await loadConfig(join(directory, name)).catch((error) => error);
    if (outcome instanceof ConfigError) {
      expect(outcome.message.split('\n')).toHaveLength(outcome.problems.length);
      return;
    }
    if (outcome instanceof Error) throw outcome;
    writeFileSync(join(directory, 'merged.json'), JSON.stringify(outcome.merged));
    expect((await loadConfig(join(directory, 'merged.json'))).merged).toEqual(outcome.merged);
  });
  await fc.assert(property, { seed: 1, numRuns });
}

test('survives arbitrary bytes', async () => {
  const signs = fc.string({
    unit: fc.constantFrom(...'a1 \n\t-:?,[]{}#&*!|>\'"%@\\', '<<', '---', ': '),
    maxLength: 30,
  });
  await survives(fc.tuple(fc.constantFrom('c.yml', 'c.json'), fc.oneof(fc.uint8Array(), signs)), 1500);
});

test('survives damaged text', async () => {
  const text = stringify(everything);
  const damaged = fc
    .tuple(fc.nat(text.length), fc.nat(12), fc.string({ maxLength: 3 }))
    .map(([at, cut, insert]) => ['c.yml', text.slice(0, at) + insert + text.slice(at + cut)]);
  await survives(damaged, 300);
});

test('survives any value under any key', async () => {
  const pathsOf = (value) =>
    typeof value === 'object'
      ? Object.entries(value).flatMap(([key, child]) => [[key], ...pathsOf(child).map((path) => [key, ...path])])
      : [];
  const values = fc.oneof(fc.constantFrom(undefined, null, '', 0, true, [], {}, [[]]), fc.jsonValue({ maxDepth: 2 }));
  const changed = fc.tuple(fc.constantFrom(...pathsOf(everything)), values).map(([path, value]) => {
    const config = structuredClone(everything);
    path.slice(0, -1).reduce((parent, key) => parent[key], config)[path.at(-1)] = value;
    return ['c.json', JSON.stringify(config)];
  });
  await survives(changed, 600);
});
