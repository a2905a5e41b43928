import { mkdirSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { hasProgram, realFiles } from '../../../src/node/init/machine.ts';
import { scratchDirectory } from '../../support/scratch.ts';

test('a program is an executable file on the PATH', () => {
  const bin = scratchDirectory();
  writeFileSync(`${bin}/a-program`, '', { mode: 0o755 });
  writeFileSync(`${bin}/a-text`, '', { mode: 0o644 });
  mkdirSync(`${bin}/a-folder`);
  const machine = { files: realFiles, env: { PATH: `${bin}/missing:${bin}` }, parentPid: 0 };
  expect(realFiles.list(bin).filter((name) => hasProgram(machine, name))).toEqual(['a-program']);
});

test('what cannot be read looks absent', () => {
  const directory = scratchDirectory();
  expect([realFiles.read(directory), realFiles.list(`${directory}/missing`)]).toEqual([undefined, undefined]);
});
