import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { eventually, reaction, TestNode } from '../support/reaction.ts';

const [A, B, C] = ['203.0.113.5', '203.0.113.6', '203.0.113.7'];
const filter = { exclude: ['^backup ', ' monitor$'] };

test('test-filter says that a line was excluded, and by what', async () => {
  const { configFile } = new TestNode().configure(filter);
  expect(await reaction(['test-filter', '-c', configFile, 'ssh.fail', `fail ${A} monitor`])).toEqual({
    code: 0,
    stdout: `excluded (exclude 2): fail ${A} monitor\n`,
    stderr: 'INFO the line matches, but so does exclude 2, " monitor$"\n',
  });
});

test('replay leaves excluded lines out', async () => {
  const node = new TestNode().configure(filter);
  writeFileSync(node.path('old.log'), `2026-01-01T10:00:00Z fail ${A} monitor\n2026-01-01T10:00:01Z fail ${B}\n`);
  const { stdout } = await reaction(['replay', '-c', node.configFile, 'ssh', node.path('old.log'), '-f', 'json']);
  expect(stdout).toContain(B);
  expect(stdout).not.toContain(A);
});

test('a reload applies a changed exclude to the next line, and keeps the bans', async () => {
  const node = await new TestNode().configure(filter).start();
  await node.feed(`fail ${A} monitor`, `fail ${B}`);
  await eventually(() => expect(node.recorded()).toEqual([`ban ${B}`]));
  node.configure({ exclude: [String.raw`\.7$`] });
  expect((await node.cli('reload')).code).toBe(0);
  await node.feed(`fail ${C}`, `fail ${A} monitor`);
  await eventually(() => expect(node.recorded()).toEqual([`ban ${B}`, `ban ${A}`]));
  expect((await node.banned()).sort()).toEqual([A, B]);
});
