// Reads the command line from its definition, so that the man page and the completions cannot drift from it.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('../..', import.meta.url));

/** An option's value or an argument has `choices`, or `isPath`, or is free text. */
export async function describeCommandLine() {
  const program = await loadProgram();
  const help = program.createHelp();
  const commands = help.visibleCommands(program);
  const names = commands.map((command) => command.name());
  const optionsOf = (command) =>
    help.visibleOptions(command).map((option) => ({
      flags: [option.short, option.long].filter(Boolean),
      value: /[<[](.+)[>\]]$/.exec(option.flags)?.[1],
      isPath: option.flags.endsWith('<path>'),
      choices: option.argChoices,
      summary: option.description,
      details: help.optionDescription(option),
    }));
  return {
    name: program.name(),
    summary: program.description(),
    options: optionsOf(program),
    commands: commands.map((command) => ({
      name: command.name(),
      group: command.helpGroup().replace(/:$/, ''),
      summary: command.description(),
      options: optionsOf(command),
      operands: command.registeredArguments.map((argument) => ({
        name: argument.name(),
        required: argument.required,
        variadic: argument.variadic,
        isPath: argument.name() === 'FILE',
        choices: command.name() === 'help' ? names : argument.argChoices,
        summary: argument.description,
      })),
    })),
  };
}

async function loadProgram() {
  const outfile = join(root, 'build', `command-line-${process.pid}.mjs`);
  const leaveOutCommands = {
    name: 'leave-out-commands',
    setup: (bundler) => bundler.onResolve({ filter: /\/commands\// }, () => ({ external: true })),
  };
  await build({
    entryPoints: [join(root, 'src/node/cli/program.ts')],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
    plugins: [leaveOutCommands],
  });
  try {
    return (await import(pathToFileURL(outfile))).program();
  } finally {
    rmSync(outfile);
  }
}
