import { execFileSync, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { describeCommandLine } from '../../scripts/package/command-line.mjs';
import { bashCompletion, fishCompletion, zshCompletion } from '../../scripts/package/completions.mjs';
import { manPage } from '../../scripts/package/man-page.mjs';
import { program } from '../../src/node/cli/program.ts';
import { scratchDirectory } from '../support/scratch.ts';

// Needs zsh, fish and mandoc.

const commandLine = await describeCommandLine();

// Bash and zsh complete only at a terminal, so zsh's zpty types the line and a Tab, then has the result printed.
const TYPE = String.raw`
zmodload zsh/zpty
zpty shell "$1"
zpty -w shell "$2; echo RE''ADY"
zpty -r shell output '*READY*'
zpty -wn shell "$3"$'\t\001echo GOT""=\005 END\n'
zpty -r shell output '*GOT=* END*'
print -r -- $output
zpty -d shell`;

function typed(cwd, shell, setup, line) {
  const env = { PATH: process.env.PATH, HOME: cwd, TERM: 'dumb' };
  const screen = execFileSync('zsh', ['-fc', TYPE, 'zsh', shell, setup, line], { cwd, env, timeout: 30_000 });
  return /GOT=.*?(\S+) END/.exec(screen.toString())[1];
}

/** Each gives the last word of a line once it is completed. */
const shells = {
  bash(cwd, line) {
    writeFileSync(join(cwd, 'completion'), bashCompletion(commandLine));
    // Bash would write its history as it ends, which may be while the folder is being removed.
    return typed(cwd, 'bash --norc', 'unset HISTFILE; source completion', line);
  },
  zsh(cwd, line) {
    writeFileSync(join(cwd, '_reaction'), zshCompletion(commandLine));
    return typed(cwd, 'zsh -f', 'bindkey -e; fpath+=($PWD); autoload compinit; compinit -u -D', line);
  },
  fish(cwd, line) {
    writeFileSync(join(cwd, 'completion'), fishCompletion(commandLine));
    const args = ['--no-config', '-c', 'source completion; complete -C $argv[1]', line];
    const env = { PATH: process.env.PATH, HOME: cwd };
    return execFileSync('fish', args, { cwd, env, encoding: 'utf8' }).replace(/\t.*/g, '').trim();
  },
};

describe.each(Object.keys(shells))('%s completes', (shell) => {
  test.each([
    ['reaction pee', 'peers'],
    ['reaction --ver', '--version'],
    ['reaction flush --lo', '--local'],
    ['reaction show -f j', 'json'],
    ['reaction show --format=j', '--format=json'],
    ['reaction start -c ssh', 'ssh.yml'],
    ['reaction replay web ssh', 'ssh.yml'],
    ['reaction help key', 'keygen'],
  ])('%s to %s', (line, word) => {
    const folder = scratchDirectory();
    writeFileSync(join(folder, 'ssh.yml'), '');
    expect(shells[shell](folder, line)).toBe(word);
  });
});

test('the man page is valid, and has every command and option', () => {
  const input = manPage(commandLine, '1.0.0', new Date(0));
  expect(spawnSync('mandoc', ['-Tlint', '-Wwarning'], { input, encoding: 'utf8' }).stdout).toBe('');
  const text = execFileSync('mandoc', ['-Tascii'], { input, encoding: 'utf8' }).replace(/.[\b]/g, '');
  for (const command of program().commands) {
    const section = text.split(/^ {7}reaction /m).find((part) => part.split(/\s/)[0] === command.name());
    expect(section, command.name()).toBeDefined();
    for (const option of command.options.filter(({ hidden }) => !hidden)) expect(section).toContain(option.long);
  }
});
