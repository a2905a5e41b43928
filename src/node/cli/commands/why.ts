import { ask } from '../../control/client.ts';
import { shellWord } from '../../log/escape.ts';
import { wrap } from '../../log/wrap.ts';
import type { FilterVerdict, HolderReport, Why } from '../../service/why.ts';
import { authorOf, describeEntry } from '../describe-entry.ts';
import { printEvents } from '../event-table.ts';
import { type DaemonOptions, socketOf } from '../options.ts';
import { print, printData } from '../output.ts';
import { localTime, roughly, shortTime } from '../times.ts';

export async function why(value: string, options: DaemonOptions): Promise<void> {
  const answer = await ask(await socketOf(options), { command: 'why', value });
  // The command must reach the same daemon as this one did.
  for (const command of [answer.lift_command, answer.allow_command]) {
    if (options.socket !== undefined) command?.push('-s', options.socket);
    else if (options.config !== undefined) command?.push('-c', options.config);
  }
  if (options.format !== 'table') return printData(answer, options.format);

  const { until, lift_command: lift, allow_command: allow, lines, history = [] } = answer;
  print(
    answer.banned
      ? [
          `${answer.value} is `,
          { text: 'banned', colour: 'red' },
          until ? ` until ${localTime(until)} (${roughly(Date.parse(until) - Date.now())} from now).` : '.',
        ]
      : [`${answer.value} is `, { text: 'not banned', colour: 'green' }, '.'],
  );
  const paragraphs = paragraphsOf(answer).filter((paragraph) => paragraph.length > 0);
  if (paragraphs.length + lines.length === 0) print('This node has no match, ban or ignore rule for it.');
  for (const paragraph of paragraphs) print('', ...paragraph.flatMap(fit));
  // Lines of a log and commands are left whole, so that they can be copied.
  if (lines.length > 0)
    print('', 'Lines seen on this node:', ...lines.map(({ filter, text }) => `  ${filter}: ${text}`));
  if (history.length > 0) {
    print('', answer.more_history ? 'Its latest events ("reaction history" has more):' : 'Its past:');
    printEvents(history);
  }
  const offers = [
    ...(lift ? [`To lift it: ${lift.map(shellWord).join(' ')}`] : []),
    ...(allow ? [`To keep it from being banned: ${allow.map(shellWord).join(' ')}`] : []),
  ];
  if (offers.length > 0) print('', ...offers);
}

/** A sentence that is too long for the terminal goes on further in. */
function fit(line: string): string[] {
  const indent = line.startsWith('  ') ? '  ' : '';
  return wrap(line.slice(indent.length), process.stdout.columns || 80, indent, `${indent}    `);
}

function paragraphsOf({
  filters,
  ignored,
  banned,
  lists = [],
  allowed = [],
  not_followed: notFollowed,
  lifted,
  failed_actions: failed = [],
}: Why): string[][] {
  return [
    failed.map(
      ({ action, error, tries, retrying }) =>
        `But action ${action} has not worked, in ${tries} ${tries === 1 ? 'try' : 'tries'}: ${error}. It will ${retrying ? '' : 'not '}be tried again.`,
    ),
    allowed.map((entry) => `Allowed: ${describeEntry(entry)}`),
    lists.map((name) => `On the block list ${name}${banned ? '' : ', but let through'}`),
    ...filters.map(describeFilter),
    ignored
      .filter(({ rule }) => !allowed.some(({ target }) => rule === `allow ${target}`))
      .map(({ pattern, rule }) => describeRule(pattern, rule)),
    notFollowed.flatMap((ban) => [`Not followed here: the ban ${makerOf(ban)}: ${ban.reason}`, `  ${termsOf(ban)}`]),
    lifted.map(({ filter, by, time }) => `Lifted at ${localTime(time)} by ${by} (${filter})`),
  ];
}

function describeFilter(verdict: FilterVerdict): string[] {
  const { filter, values, until, holders, quorum, matches, peer_matches: others, retry, offence } = verdict;
  const nodes = new Set(holders.map((holder) => holder.node)).size;
  const heldBack = `not banned: quorum is ${quorum}, and only ${nodes} ${nodes === 1 ? 'node holds' : 'nodes hold'} it`;
  const { would_ban_until: wouldBan, widened_from: offenders, let_through: passes } = verdict;
  const free = wouldBan
    ? `would be banned until ${localTime(wouldBan)}, but for dry_run`
    : nodes > 0
      ? heldBack
      : 'not banned';
  const state = until ? `banned until ${localTime(until)}${passes ? ', but this one is let through' : ''}` : free;
  const named = Object.entries(values).map(([name, value]) => `${name}=${value}`);
  return [
    `${filter}, ${named.join(' ')}: ${state}`,
    ...(offenders
      ? [`  widened from the bans of ${offenders.join(', ')}`]
      : holders.map((holder) => `  ${makerOf(holder)}, ${termsOf(holder)}`)),
    ...(matches + others > 0
      ? [`  ${matches} of ${retry} matches here${others > 0 ? `, and ${others} on other nodes` : ''}`]
      : []),
    ...(nodes === 0 && offence ? [`  offence ${offence} is remembered, so the next ban will be longer`] : []),
  ];
}

function describeRule(pattern: string, rule: string): string {
  const list = /^allow: list (.*)/.exec(rule)?.[1];
  return list === undefined ? `Pattern ${pattern} ignores it: ${rule}` : `On the allow list ${list}`;
}

function makerOf({ node, filter, manual }: HolderReport): string {
  return `by ${authorOf({ user: manual?.user, origin: node })}${manual ? ', by hand' : ` (${filter})`}`;
}

function termsOf({ since, until, offence, manual }: HolderReport): string {
  const period = `from ${shortTime(since)} to ${shortTime(until)}`;
  if (!manual) return `offence ${offence}, ${period}`;
  return manual.reason ? `${period} (${manual.reason})` : period;
}
