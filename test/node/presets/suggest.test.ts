import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { unpacked } from '../../../src/node/lines/log-input.ts';
import { suggestPresets } from '../../../src/node/presets/suggest.ts';
import { failure, headers, jsonFile, probe } from '../lines/framed.ts';
import { combined } from './access-lines.ts';
import { nextcloud } from './app-lines.ts';
import { A } from './samples.ts';

const textOf = (lines) => Buffer.from(lines.map((line) => `${line}\n`).join(''));
const suggest = async (bytes) => suggestPresets(await unpacked(Readable.from([bytes], { objectMode: false })));
const counts = ({ presets }) => Object.fromEntries(presets.map(({ name, offences }) => [name, offences]));

test('each preset that finds an offence is named with its count, the highest first', async () => {
  const unknown = [`Invalid user a from ${A} port 1`, failure(A, 'invalid user a')];
  const lines = [...unknown.map((line) => headers.classic('sshd') + line), ...Array(2).fill(jsonFile(probe()))];
  const found = await suggest(gzipSync(textOf(lines)));
  expect(found.presets[0]).toEqual({ name: 'http-probes', offences: 2 });
  expect(counts(found)).toMatchObject({ sshd: 1, 'nginx-auth': 0 });
  expect(counts(found)).not.toHaveProperty('postfix');
  expect(found.complete).toBe(true);
});

test('a log without an offence is recognised by its format', async () => {
  expect(counts(await suggest(textOf([nextcloud('Not found')])))).toEqual({ nextcloud: 0 });
});

test("a program's log in another format gets that preset's advice", async () => {
  const line = '2030-01-02 03:04:05,678 WARN  [org.keycloak.events] (t-1) type="LOGIN_ERROR"';
  expect(await suggest(textOf(Array(5).fill(line)))).toMatchObject({
    presets: [],
    unreadable: [{ preset: 'keycloak', sample: line }],
  });
});

test('an empty log is recognised by none, and one with CR alone is refused', async () => {
  expect((await suggest(Buffer.alloc(0))).presets).toEqual([]);
  await expect(suggest(Buffer.from(`${probe()}\r${probe()}\r`))).rejects.toThrow(/CR alone/);
});

test('an endless log is read up to the limit, without the line that is cut there', async () => {
  const block = textOf([combined('/.env', 404)]);
  async function* endless() {
    for (;;) yield block;
  }
  const found = await suggestPresets(endless(), 4 * block.length - 2);
  expect([found.complete, counts(found)['http-probes']]).toEqual([false, 3]);
});

test('a gzipped log that is cut short is an error, also if that shows before it is read', async () => {
  const log = await unpacked(Readable.from([gzipSync(probe()).subarray(0, 30)], { objectMode: false }));
  await new Promise((resolve) => log.once('close', resolve));
  await expect(suggestPresets(log)).rejects.toThrow(/unexpected end of file/);
});
