import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { configJsonSchema } from '../../../src/node/config/json-schema.ts';
import { everything, load, sample } from './samples.ts';

const schema = JSON.parse(JSON.stringify(configJsonSchema()));
const validator = z.fromJSONSchema(schema);

function keysOf(node) {
  if (typeof node !== 'object' || node === null) return [];
  return [...Object.entries(node.properties ?? {}), ...Object.values(node).flatMap(keysOf)];
}

test.each([
  everything,
  sample({ top: { log_level: 'Warn', concurrency: '4', state_rotation_interval: null, start: null } }),
  sample({ action: { cmd: ['a', 1.5, true], after: '10 Secs', oneshot: 'yes', env: { A: 1 }, scope: null } }),
  sample({ action: { after: 0 }, filter: { cluster: false, escalate: true, preset: ['sshd'] } }),
  sample({ stream: { eof: { behavior: 'exit', note: 'tolerated' } }, filter: { cluster: null, preset: 'sshd' } }),
])('accepts valid config %#, and its printed form', async (config) => {
  const { merged } = await load(config);
  expect(validator.safeParse(config).error).toBeUndefined();
  expect(validator.safeParse(merged).error).toBeUndefined();
});

test('accepts a part of a directory', () => {
  expect(validator.safeParse({ streams: { ssh: { cmd: ['a'] } }, cluster: { peers: {} } }).success).toBe(true);
});

test.each([
  { top: { stream: {} } },
  { top: { log_level: 'loud' } },
  { top: { concurrency: -1 } },
  { stream: { cmd: 'a' } },
  { stream: { cmd: [] } },
  { filter: { cluster: { quorom: 2 } } },
  { action: { after: '1 week' } },
  { action: { after: 60 } },
  { action: { oneshot: 'maybe' } },
])('refuses %j', (change) => {
  expect(validator.safeParse(sample(change)).success).toBe(false);
});

test('describes every key, and gives the defaults', () => {
  expect(keysOf(schema).filter(([, key]) => !key.description)).toEqual([]);
  expect(Object.fromEntries(keysOf(schema)).timeout.default).toBe('5m');
});

test('has no key that the reference lacks', () => {
  const reference = readFileSync(new URL('../../../docs/configuration.md', import.meta.url), 'utf8');
  const names = keysOf(schema).map(([name]) => name);
  expect(names.length).toBeGreaterThan(60);
  expect(names.filter((name) => !reference.includes(`${name}\``))).toEqual([]);
});
