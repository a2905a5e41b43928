/** The YAML of an imported config. Written as text, because its comments are half of its use. */
import { formatDuration } from '../duration.ts';
import { escapeText, printable } from '../log/escape.ts';
import { wrap } from '../log/wrap.ts';
import type { ImportedFilter, ImportedJail } from './jail.ts';
import type { Log } from './logs.ts';
import type { Sourced } from './matching.ts';
import type { Note } from './notes.ts';
import type { Plan } from './plan.ts';
import type { Terms } from './terms.ts';

const WIDTH = 110;

const indented = (lines: readonly string[]): string[] => lines.map((line) => line && `  ${line}`);

/** Single quotes leave a regex as it is, but cannot spell out a control character. */
const quoted = (text: string): string =>
  printable(text) === text ? `'${text.replaceAll("'", "''")}'` : escapeText(JSON.stringify(text));

/** YAML would read some bare words as booleans or null. */
const nameOf = (name: string): string =>
  /^[a-z][\w-]*$/i.test(name) && !/^(?:true|false|yes|no|on|off|null|y|n)$/i.test(name) ? name : quoted(name);
const listOf = (items: readonly string[]): string => `[${items.map(quoted).join(', ')}]`;

const comment = ({ text, doubt }: Note): string[] =>
  wrap(printable(doubt ? `CHECK: ${text}` : text), WIDTH, '# - ', '#   ');

export function configText({ directory, firewall, ignores, administrator, jails, notes }: Plan): string {
  const addresses = ignores.filter((entry) => !entry.includes('/'));
  const networks = ignores.filter((entry) => entry.includes('/'));
  const own = administrator
    ? [`- ${quoted(administrator)} # where you were connected from when you ran the import`]
    : [];
  const none = "- '::1' # Add your own address here, so that you cannot lock yourself out";
  const ignored = [...addresses.map((address) => `- ${quoted(address)}`), ...own];
  const recidives = jails.flatMap(({ outcome, stream }) => (outcome === 'recidive' && stream ? [stream.name] : []));
  return `${[
    `# Written by \`reaction import-fail2ban\` from ${printable(directory)}.`,
    '# A filter with `dry_run` bans nobody: do what each CHECK above it says, then remove that key.',
    '# After a change, run `reaction test-config`, then `reaction reload`.',
    ...notes.flatMap(comment),
    '',
    `firewall: ${firewall}`,
    "follow: ['*'] # in a cluster, block whoever the other servers ban, whatever their services. It opens no port",
    '',
    'patterns:',
    '  ip:',
    '    type: ip',
    '    # ipv6mask: 64 # fail2ban bans single addresses, but one IPv6 client has a whole /64 to choose from',
    '    # Never banned, beside this machine, its gateways and its resolvers.',
    ...(ignored.length > 0 || networks.length === 0
      ? ['ignore:', ...indented(ignored.length > 0 ? ignored : [none])]
      : []
    ).map((line) => `    ${line}`),
    ...(networks.length > 0 ? ['    ignorecidr:', ...networks.map((network) => `      - ${quoted(network)}`)] : []),
    '',
    'streams:',
    ...indented(jails.flatMap((jail, index) => [...(index > 0 ? [''] : []), ...jailLines(jail, recidives)])),
  ].join('\n')}\n`;
}

function jailLines({ name, outcome, notes, stream, isRepeat }: ImportedJail, recidives: readonly string[]): string[] {
  const heading = [`# The jail ${printable(name)}${stream ? '' : ' is NOT imported'}`, ...notes.flatMap(comment)];
  if (!stream) return heading;
  const told = outcome === 'recidive' || isRepeat ? [] : recidives;
  const filters = stream.filters.flatMap((filter) => [
    `${filter.name}:`,
    ...indented(filterLines(filter, stream.terms, told)),
  ]);
  return [
    ...heading,
    `${nameOf(stream.name)}:`,
    ...indented([...logLines(stream.log), 'filters:', ...indented(filters)]),
  ];
}

function logLines(log: Log): string[] {
  if (log.type === 'cmd') return [`cmd: ${listOf(log.cmd)}`];
  const options = Object.entries(log.type === 'virtual' ? {} : log.options).flatMap(([key, value]) =>
    value?.length ? [`${key}: ${typeof value === 'string' ? quoted(value) : listOf(value)}`] : [],
  );
  return [`type: ${log.type}`, ...(options.length > 0 ? [`options: { ${options.join(', ')} }`] : [])];
}

function regexLines(key: string, regexes: readonly Sourced[]): string[] {
  const items = regexes.flatMap(({ text, from }, index) => [
    ...(from && from !== regexes[index - 1]?.from ? [`# ${from}`] : []),
    `- ${quoted(text)}`,
  ]);
  return items.length > 0 ? [`${key}:`, ...indented(items)] : [];
}

function filterLines(
  filter: ImportedFilter,
  { retry, retryperiod, ban, escalate }: Terms,
  recidives: readonly string[],
): string[] {
  const growth = Object.entries(escalate ?? {}).flatMap(([key, value]) =>
    value === undefined ? [] : [`${key}: ${key === 'factor' ? value : formatDuration(value)}`],
  );
  const tell = (to: string): string =>
    `${nameOf(to)}: { type: virtual, options: { to: ${nameOf(to)}, send: 'ban <ip>' }, oneshot: true }`;
  return [
    ...(filter.dryRun ? ['dry_run: true'] : []),
    ...(filter.preset ? [`preset: ${filter.preset}`] : []),
    ...regexLines('regex', filter.regex),
    ...regexLines('exclude', filter.exclude),
    ...(retry > 1 ? [`retry: ${retry}`, `retryperiod: ${formatDuration(retryperiod)}`] : []),
    `ban: ${formatDuration(ban)}`,
    ...(escalate ? [`escalate: { ${growth.join(', ')} }`] : []),
    ...(recidives.length > 0 ? ['actions:', ...indented(recidives.map(tell))] : []),
  ];
}
