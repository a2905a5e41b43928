// Shell completions, from what `describeCommandLine` returns.

const quote = (text) => `'${text.replaceAll("'", `'\\''`)}'`;
const flagsOf = (options) => options.flatMap(({ flags }) => flags);

export function bashCompletion({ name, options, commands }) {
  const words = (list) => `words=${quote(list.join(' '))}`;
  const offer = ({ choices, isPath }) => (choices ? words(choices) : isPath ? 'paths=1' : ':');
  const commandCase = (command) => [
    `      ${command.name})`,
    '        case $previous:$current in',
    ...command.options
      .filter(({ value }) => value)
      .map((option) => `          ${option.flags.map((flag) => `${flag}:*`).join(' | ')}) ${offer(option)} ;;`),
    `          *:-*) ${words(flagsOf(command.options))} ;;`,
    `          *) ${offer(command.operands.at(-1) ?? {})} ;;`,
    '        esac',
    '        ;;',
  ];
  return `# shellcheck shell=bash
_${name}() {
  local current=$2 previous=$3 words='' paths=''
  # Bash splits --format=json at the equals sign.
  [[ $previous == = ]] && previous=\${COMP_WORDS[COMP_CWORD - 2]}
  if ((COMP_CWORD == 1)); then
    case $current in
      -*) ${words(flagsOf(options))} ;;
      *) ${words(commands.map((command) => command.name))} ;;
    esac
  else
    case \${COMP_WORDS[1]} in
${commands.flatMap(commandCase).join('\n')}
    esac
  fi
  [[ $paths ]] && compopt -o default
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}
complete -F _${name} ${name}
`;
}

export function zshCompletion({ name, options, commands }) {
  const text = (words) => words.replace(/[[\]:\\]/g, '\\$&');
  const offer = ({ choices, isPath }) => (choices ? `(${choices.join(' ')})` : isPath ? '_files' : '( )');
  const optionSpecs = (option) =>
    option.flags.map((flag) => {
      const start = `(${option.flags.join(' ')})${flag}`;
      const summary = `[${text(option.summary)}]`;
      if (!option.value) return start + summary;
      return `${start}${flag.startsWith('--') ? '=' : '+'}${summary}:${text(option.value)}:${offer(option)}`;
    });
  const operandSpec = (operand) =>
    `${operand.variadic ? '*' : operand.required ? '' : ':'}:${text(operand.name)}:${offer(operand)}`;
  const commandCase = (command) => {
    const specs = [...command.options.flatMap(optionSpecs), ...command.operands.map(operandSpec)];
    return `      ${command.name}) _arguments ${specs.map(quote).join(' \\\n        ')} ;;`;
  };
  return `#compdef ${name}

local curcontext=$curcontext state state_descr line
local -A opt_args
local -a subcommands=(
${commands.map((command) => `  ${quote(`${command.name}:${command.summary}`)}`).join('\n')}
)

_arguments -C ${options.flatMap(optionSpecs).map(quote).join(' ')} ':command:->command' '*::argument:->argument' && return
case $state in
  command) _describe command subcommands ;;
  argument)
    case $words[1] in
${commands.map(commandCase).join('\n')}
    esac
    ;;
esac
`;
}

export function fishCompletion({ name, options, commands }) {
  const text = (words) => `'${words.replace(/['\\]/g, '\\$&')}'`;
  const offer = ({ choices, isPath }) => (choices ? [`-a ${text(choices.join(' '))}`] : isPath ? ['-F'] : []);
  const line = (condition, ...parts) => [`complete -c ${name} -n ${text(condition)}`, ...parts].join(' ');
  const optionLine = (condition, option) =>
    line(
      condition,
      ...option.flags.map((flag) => (flag.startsWith('--') ? `-l ${flag.slice(2)}` : `-s ${flag.slice(1)}`)),
      ...(option.value ? [option.isPath ? '-r' : '-x', ...offer(option)] : []),
      `-d ${text(option.summary)}`,
    );
  const commandLines = (command) => {
    const within = `__${name}_command_is ${command.name}`;
    const operand = offer(command.operands.at(-1) ?? {});
    return [
      line('__fish_use_subcommand', `-a ${command.name}`, `-d ${text(command.summary)}`),
      ...command.options.map((option) => optionLine(within, option)),
      ...(operand.length > 0 ? [line(within, ...operand)] : []),
    ];
  };
  return `function __${name}_command_is
    set -l words (commandline -opc)
    test "$words[2]" = $argv[1]
end

complete -c ${name} -f
${[...options.map((option) => optionLine('__fish_use_subcommand', option)), ...commands.flatMap(commandLines)].join('\n')}
`;
}
