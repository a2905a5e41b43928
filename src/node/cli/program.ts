import { Command, InvalidArgumentError, Option } from 'commander';
import { defaultConfig } from '../config/paths.ts';
import { defaultSocket } from '../control/socket-path.ts';
import type { LogLevel } from '../log/logger.ts';
import { version } from '../version.ts';
import { addMembershipCommands } from './membership-commands.ts';

/** The command line. Each command's code is imported when it runs, so that the small ones start quickly. */
export function program(): Command {
  const reaction = new Command('reaction')
    .description('Reads logs, bans offenders, and shares the bans with your other servers.')
    .version(`reaction ${version}`, '-V, --version')
    // A command's arguments are in its own help. In the list they would leave no room for what it does.
    .configureHelp({ subcommandTerm: (command) => command.name(), minWidthToWrap: 20 })
    .showHelpAfterError('Add --help to see the usage.')
    .exitOverride();
  const withConfig = (name: string, summary: string): Command =>
    reaction
      .command(name)
      .description(summary)
      .option('-c, --config <path>', 'config file or directory', defaultConfig);
  const withDaemon = (name: string, summary: string): Command =>
    reaction
      .command(name)
      .description(summary)
      .option('-s, --socket <path>', `the daemon's socket (default: ${defaultSocket})`)
      .option('-c, --config <path>', "find the socket in this config's runtime_directory");
  const selecting = (name: string, summary: string): Command =>
    withDaemon(name, summary)
      .argument('[NAME=VALUE...]', "select by a pattern's value: an address, a network, or else a regex", collectPairs)
      .option('-l, --limit <STREAM[.FILTER]>', 'select one stream or filter')
      .option('--origin <NAME>', 'select the bans that one node made')
      .option('--since <DURATION>', 'select the bans made or extended in this time, as in 1h')
      .addOption(format('yaml', 'json', 'table'));

  reaction.commandsGroup('Running:');
  withConfig('init', 'write a first config for the services and the firewall on this machine').action(
    run(async () => (await import('./commands/init-schema.ts')).init),
  );
  withConfig('import-fail2ban', "write a config from fail2ban's enabled jails, and say what differs")
    .argument('[DIR]', "fail2ban's config", '/etc/fail2ban')
    .option('--bans', 'also bring its live bans, with their time left; only those if the config exists')
    .addOption(format('table', 'json', 'yaml'))
    .action(run(async () => (await import('./commands/import-fail2ban.ts')).importFail2ban));
  withConfig('start', 'run the daemon')
    .option('-s, --socket <path>', 'the socket to make (default: reaction.sock in runtime_directory)')
    .option('-l, --loglevel <level>', 'DEBUG, INFO, WARN or ERROR; overrides log_level', parseLevel)
    .action(
      run(async () => {
        (await import('../daemon/heap.ts')).keepHeapSmall();
        return (await import('./commands/start.ts')).start;
      }),
    );
  withDaemon('status', 'show the streams, filters, actions and cluster; exit 1 if anything is unhealthy')
    .option('--local', 'judge only whether this node protects itself')
    .addOption(format('table', 'json', 'yaml'))
    .action(run(async () => (await import('./commands/status.ts')).status));
  withDaemon('web', 'serve a live page of the fleet and its bans, on loopback, until interrupted')
    .option('--listen <HOST:PORT>', 'a loopback address; port 0 picks a free one', '127.0.0.1:0')
    .addOption(format('table', 'json', 'yaml'))
    .action(run(async () => (await import('./commands/web.ts')).web));
  withDaemon('reload', 'apply the config as it now is, as SIGHUP does, and report the outcome')
    .addOption(format('table', 'json', 'yaml'))
    .action(run(async () => (await import('./commands/reload-rotate.ts')).reload));
  withDaemon('rotate', 'compact the state file').action(
    run(async () => (await import('./commands/reload-rotate.ts')).rotate),
  );
  withDaemon('clean', 'with no daemon running, take our tables, sets and rules out of the kernel').action(
    run(async () => (await import('./commands/clean.ts')).clean),
  );

  reaction.commandsGroup('Bans:');
  selecting('show', 'list matches and bans').action(run(async () => (await import('./commands/bans.ts')).show));
  withDaemon('why', 'explain why a value is banned or not, and how to lift it')
    .argument('<VALUE>', 'an address, or any other value of a pattern')
    .addOption(format('table', 'json', 'yaml'))
    .action(run(async () => (await import('./commands/why.ts')).why));
  withDaemon('history', 'list the bans, lifts and allow entries of the last 30 days, newest first; of the whole fleet')
    .argument('[VALUE]', 'an address, a network, or any other value of a pattern')
    .option('--since <DURATION>', 'only this far back, as in 12h')
    .option('--top', 'list the addresses, networks, filters and origins with the most bans')
    .option('-n, --count <N>', 'no more rows than this (default: 10 with --top, 50 for a plain table, or else all)')
    .addOption(format('table', 'json', 'yaml'))
    .action(run(async () => (await import('./commands/history.ts')).history));
  selecting('flush', 'lift bans and forget matches; in a cluster, on every node')
    .addOption(new Option('--local', 'lift on this node alone'))
    .addOption(new Option('--all', 'confirm that everything is to be lifted, on every node'))
    .option('--dry-run', 'list what would be lifted, and lift nothing')
    .action(run(async () => (await import('./commands/bans.ts')).flush));
  withDaemon('ban', 'block addresses or networks in the firewall; in a cluster, on every node')
    .argument('<TARGET...>', 'an address or a network; "-" reads a list from standard input')
    .option('--for <DURATION>', 'how long', '24h')
    .option('--reason <TEXT>', 'for show and why')
    .option('--local', 'ban on this node alone')
    .option('-y, --yes', 'ban even if that cuts off your own SSH connection')
    .addOption(format('table', 'json', 'yaml'))
    .action(run(async () => (await import('./commands/ban.ts')).ban));
  withDaemon('unban', 'lift all bans of addresses or networks, and of what lies inside; in a cluster, on every node')
    .argument('<TARGET...>', 'an address or a network; "-" reads a list from standard input')
    .option('--local', 'lift on this node alone')
    .addOption(format('yaml', 'json', 'table'))
    .action(run(async () => (await import('./commands/bans.ts')).unban));
  withDaemon('allow', 'end and prevent the bans of addresses or networks, on every node; with none, list the entries')
    .argument('[TARGET...]', 'an address or a network; "-" reads a list from standard input')
    .option('--for <DURATION>', 'how long (default: for good)')
    .option('--reason <TEXT>', 'why, for the list and for "reaction why"')
    .option('--remove', 'remove the entries of these targets')
    .option('--local', 'on this node alone')
    .addOption(format('table', 'json', 'yaml'))
    .action(run(async () => (await import('./commands/allow.ts')).allow));
  withDaemon('trigger', "run a filter's actions by hand")
    .argument('<STREAM.FILTER>')
    .argument(
      '[NAME=VALUE...]',
      'a value for each pattern; with none, or with "-", one ban per line of standard input',
      collectValues,
    )
    .action(run(async () => (await import('./commands/trigger.ts')).trigger));

  withDaemon('lists', "show each list's size, age and last error")
    .argument('[NAME...]')
    .option('--refresh', 'fetch or read them now; exit 1 if that fails')
    .option('--accept', 'the same, and take a list that is empty or has shrunk')
    .addOption(format('table', 'json', 'yaml'))
    .action(run(async () => (await import('./commands/lists.ts')).lists));

  reaction.commandsGroup('Cluster:');
  addMembershipCommands((name, summary) => withDaemon(name, summary).addOption(format('table', 'json', 'yaml')));
  withDaemon('peers', 'show each node of the cluster, and why any is out of reach')
    .addOption(format('table', 'json', 'yaml'))
    .action(run(async () => (await import('./commands/peers.ts')).peers));
  reaction
    .command('id')
    .description("print this node's peer id, making its key if there is none")
    .option('-c, --config <path>', `config file or directory (default: ${defaultConfig}, if it exists)`)
    .option('-s, --socket <path>', 'ask the daemon on this socket')
    .addOption(format('table', 'json', 'yaml'))
    .action(run(async () => (await import('./commands/keys.ts')).id));
  reaction
    .command('keygen')
    .description('write a new key, never over an old one, and print its peer id')
    .argument('<FILE>')
    .addOption(format('table', 'json', 'yaml'))
    .action(run(async () => (await import('./commands/keys.ts')).keygen));

  reaction.commandsGroup('Writing a config:');
  withConfig('test-config', 'check the config, and print it as merged')
    .addOption(format('yaml', 'json'))
    .option('-v, --verbose', 'first list the files that were read')
    .action(run(async () => (await import('./commands/test-config.ts')).testConfig));
  withConfig('test-regex', "try a regex, with the config's patterns")
    .argument('<REGEX>')
    .argument('[LINE]', 'default: each line of standard input')
    .action(run(async () => (await import('./commands/test-lines.ts')).testRegex));
  withConfig('test-filter', 'try a filter of the config')
    .argument('<STREAM.FILTER>')
    .argument('[LINE]', 'default: each line of standard input')
    .action(run(async () => (await import('./commands/test-lines.ts')).testFilter));
  withConfig('replay', "report what a stream's filters would have banned in old logs; runs no action")
    .argument('<STREAM>')
    .argument('<FILE...>', 'plain or gzipped, in any order; "-" is standard input')
    .addOption(format('table', 'json', 'yaml'))
    .action(run(async () => (await import('./commands/replay.ts')).replay));
  reaction
    .command('presets')
    .description('list the shipped filters, or print the regexes of one')
    .argument('[NAME]')
    .option('--suggest <file>', 'tell which presets recognise a log, plain or gzipped; - is standard input')
    .addOption(format('table', 'json', 'yaml'))
    .action(run(async () => (await import('./commands/presets.ts')).presets));
  reaction
    .command('schema')
    .description("print the config's JSON Schema, for editors")
    .action(run(async () => (await import('./commands/init-schema.ts')).schema));
  // So that a script or an alias can pass the same -c and -s to every command.
  for (const command of reaction.commands) {
    for (const flags of ['-c, --config <path>', '-s, --socket <path>']) {
      if (!command.options.some((option) => option.flags === flags)) command.addOption(new Option(flags).hideHelp());
    }
  }
  return reaction.commandsGroup('Help:').helpCommand('help [command]', 'show the usage of a command');
}

function run(load: () => Promise<(...args: never[]) => unknown>): (...args: unknown[]) => Promise<void> {
  return async (...args) => void (await (await load())(...(args as never[])));
}

/** The first is the default. */
function format(...formats: string[]): Option {
  return new Option('-f, --format <format>', 'output format').choices(formats).default(formats[0]);
}

function collectPairs(argument: string, earlier: [string, string][] = []): [string, string][] {
  const at = argument.indexOf('=');
  if (at < 1) throw new InvalidArgumentError(`Write NAME=VALUE, as in ip=${argument}`);
  return [...earlier, [argument.slice(0, at), argument.slice(at + 1)]];
}

/** A lone "-" becomes a pair with no name. */
function collectValues(argument: string, earlier: [string, string][] = []): [string, string][] {
  return argument === '-' ? [...earlier, ['', argument]] : collectPairs(argument, earlier);
}

function parseLevel(text: string): LogLevel {
  const level = text.toUpperCase().replace(/^FATAL$/, 'ERROR');
  if (level === 'DEBUG' || level === 'INFO' || level === 'WARN' || level === 'ERROR') return level;
  throw new InvalidArgumentError('The levels are DEBUG, INFO, WARN and ERROR.');
}
