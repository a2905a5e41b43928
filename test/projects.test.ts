import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import config, { SLOW } from '../vitest.config.ts';

const root = fileURLToPath(new URL('..', import.meta.url));
const read = (path) => readFileSync(join(root, path), 'utf8');
const files = readdirSync(join(root, 'test'), { recursive: true })
  .filter((file) => /\.(test|spec)\.\w+$/.test(file))
  .map((file) => `test/${file}`);

test('every test file belongs to exactly one project', () => {
  const list = ['node_modules/vitest/vitest.mjs', 'list', '--filesOnly', '--json'];
  const listed = JSON.parse(execFileSync(process.execPath, list, { cwd: root, encoding: 'utf8' }));
  expect(listed.map(({ file }) => relative(root, file)).sort()).toEqual(files.toSorted());
});

test('the list of slow files names only files that exist', () => {
  expect(files).toEqual(expect.arrayContaining(SLOW));
});

test('.ci/run runs every project, once', () => {
  const { scripts } = JSON.parse(read('package.json'));
  const commands = [...read('.ci/run').matchAll(/^npm (?:run )?(\S+)/gm)].map(([, name]) => scripts[name]);
  const run = [...commands.join(' ').matchAll(/--project (\w+)/g)].map(([, name]) => name);
  expect(run.sort()).toEqual(config.test.projects.map(({ test }) => test.name).sort());
});
