import { ask, narrowed } from '../../control/client.ts';
import { parseDuration } from '../../duration.ts';
import { limits } from '../../limits.ts';
import type { FlushAnswer } from '../../service/flush.ts';
import type { BanRow, ShowRequest } from '../../service/show.ts';
import { authorOf } from '../describe-entry.ts';
import { type DaemonOptions, type Format, socketOf } from '../options.ts';
import { type Cell, printData, printTable, remark } from '../output.ts';
import { localTime, roughly, shortTime } from '../times.ts';

interface Options extends DaemonOptions {
  limit?: string;
  local?: boolean;
  all?: boolean;
  origin?: string;
  since?: string;
  dryRun?: boolean;
}

interface Leaf {
  matches?: number;
  actions?: Record<string, string[]>;
  since?: string;
  until?: string;
  origins?: string[];
  manual?: { node?: string; user?: string; time: string; reason?: string }[];
  offenders?: number;
  dry_run?: true;
}

type Tree = Record<string, Record<string, Record<string, Leaf>>>;

export async function show(selectors: [string, string][], options: Options): Promise<void> {
  const request = selectionOf(selectors, options);
  await printRows(
    await ask(await socketOf(options), { command: narrowed('show', request), ...request }),
    options.format,
  );
}

export async function flush(selectors: [string, string][], options: Options): Promise<void> {
  const { local = false, all = false } = options;
  const { account } = await import('../targets.ts');
  const socket = await socketOf(options);
  const request = { ...selectionOf(selectors, options), local, all, user: account() };
  if (options.dryRun) {
    const rows = await ask(socket, { command: narrowed('preview-flush', request), ...request });
    await printRows(rows, options.format);
    return remark('INFO', `nothing was lifted: without --dry-run, the ${rows.length} listed would be flushed`);
  }
  if (!all && process.stdin.isTTY && process.stderr.isTTY)
    await (await import('../confirm-flush.ts')).confirmFlush(socket, request);
  await reportFlush([await ask(socket, { command: narrowed('flush', request), ...request })], options.format);
}

export async function unban(args: string[], options: Options): Promise<void> {
  const { readNetwork, spellTarget } = await import('../../../engine/targets.ts');
  const { account, readTargets } = await import('../targets.ts');
  const socket = await socketOf(options);
  const { entries, refusals } = await readTargets(args, (text) => spellTarget(readNetwork(text)));
  const answers: FlushAnswer[] = [];
  for (let start = 0; start < entries.length; start += limits.targetBatch) {
    const targets = entries.slice(start, start + limits.targetBatch).map(({ target }) => target);
    answers.push(await ask(socket, { command: 'unban', targets, local: options.local ?? false, user: account() }));
  }
  await reportFlush(answers, options.format);
  if (refusals.count > 0) throw new Error(`${refusals.count} refused; the other ${entries.length} were unbanned`);
}

function selectionOf(
  selectors: [string, string][],
  { limit, origin, since }: Options,
): Omit<ShowRequest, 'selectors' | 'targets'> & { selectors: [string, string][] } {
  return { selectors, limit, origin, since: since === undefined ? undefined : parseDuration(since) };
}

async function reportFlush(answers: readonly FlushAnswer[], format: Format): Promise<void> {
  const rows = answers.flatMap((answer) => answer.rows);
  await printRows(rows, format);
  const standing = answers.reduce((sum, answer) => sum + (answer.standing ?? 0), 0);
  // The rows show the bans as they were, with their unban still to come. A fleet's answer has a count of its own.
  if (!answers.some(({ fleet }) => fleet)) {
    const lifted = rows.filter(({ actions, until }) => actions.length > 0 || until).length - standing;
    remark('INFO', lifted > 0 ? `lifted ${countBans(lifted)}` : 'no ban was lifted');
  }
  if (standing > 0)
    remark('INFO', `${standing} of these ${standing === 1 ? 'stays' : 'stay'} banned, by bans that were not selected`);
  for (const { target, network, filter } of answers.flatMap(({ covered = [] }) => covered)) {
    const remedy = `"reaction unban ${network}" lifts that, and "reaction allow ${target}" makes an exception`;
    remark('WARN', `${target} lies in ${network}, which stays banned (${filter}): ${remedy}`);
  }
  for (const { fleet } of answers) if (fleet) reportLifts(fleet);
}

function reportLifts(fleet: NonNullable<FlushAnswer['fleet']>): void {
  const { lifted, refused, unconfirmed, offences } = fleet;
  if (refused > 0)
    remark('WARN', `${countBans(refused)} lifted on this node only: its trust does not let it lift them elsewhere`);
  if (offences > 0)
    remark('INFO', `cleared ${offences} offence ${offences === 1 ? 'number' : 'numbers'} for the whole fleet`);
  if (lifted === 0) remark('INFO', 'no shared ban was lifted');
  else if (unconfirmed.length === 0) remark('INFO', `lifted ${countBans(lifted)}, and every peer has confirmed it`);
  else
    remark(
      'WARN',
      `lifted ${countBans(lifted)}. These peers have not got it yet, and will when they catch up: ${unconfirmed.join(', ')}`,
    );
}

function countBans(bans: number): string {
  return `${bans} ${bans === 1 ? 'ban' : 'bans'}`;
}

async function printRows(rows: readonly BanRow[], format: Format): Promise<void> {
  if (format !== 'table') return printData(treeOf(rows), format);
  const sorted = rows.toSorted(
    (a, b) => compare(a.filter, b.filter) || compare(a.values.join(' '), b.values.join(' ')),
  );
  const columns = Object.entries({
    FILTER: (row) => row.filter,
    VALUE: (row) => row.values.join(' '),
    MATCHES: (row) => row.matches,
    ...(rows.some(({ since }) => since) && { SINCE: ({ since }) => (since ? shortTime(since) : '') }),
    PENDING: (row) => pendingOf(row)[0] ?? '',
    ...(rows[0]?.origins && { ORIGINS: ({ origins = [] }) => origins.toSorted().join(', ') }),
    // Beside the origins there is no room left for a heading, and the notes go below their rows.
    ...(rows.some((row) => noteOf(row) !== '') && { [rows[0]?.origins ? '' : 'NOTE']: noteOf }),
  } satisfies Record<string, (row: BanRow) => Cell>);
  printTable(
    columns.map(([name]) => name),
    sorted.map((row) => columns.map(([, cellOf]) => cellOf(row))),
  );
}

/** Each pending action once, with its last time. The first is the one that ends the ban. */
function pendingOf({ actions }: BanRow): string[] {
  const last = new Map(actions.toSorted((a, b) => a[1] - b[1]));
  const sorted = [...last].sort((a, b) => b[1] - a[1] || compare(a[0], b[0]));
  return sorted.map(([name, due]) => `${name} in ${roughly(due - Date.now())}`);
}

function noteOf(row: BanRow): string {
  const { manual = [], offenders, dryRun, until } = row;
  return [
    ...pendingOf(row).slice(1),
    ...manual.map(({ node, user, time, reason }) => {
      const author = authorOf({ user, origin: node });
      return `${author && `by ${author} `}at ${shortTime(time)}${reason ? `: ${reason}` : ''}`;
    }),
    ...(offenders ? [`widened from ${offenders} addresses`] : []),
    ...(dryRun ? [until ? `dry run: would be banned until ${shortTime(until)}` : 'dry run'] : []),
  ].join('; ');
}

function compare(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

/** Stream, filter, then the values joined by spaces. Keys are sorted, and zero or empty fields left out. */
export function treeOf(rows: readonly BanRow[]): Tree {
  // With no prototype, because a stranger's value may be `__proto__`.
  const branch = <Value>(parent: Record<string, Value>, key: string): Value => (parent[key] ??= Object.create(null));
  const tree: Tree = Object.create(null);
  const sorted = rows
    .map((row) => {
      const [stream = '', ...rest] = row.filter.split('.');
      return { row, stream, filter: rest.join('.'), key: row.values.join(' ') };
    })
    .sort((a, b) => compare(a.stream, b.stream) || compare(a.filter, b.filter) || compare(a.key, b.key));
  for (const { row, stream, filter, key } of sorted) {
    const leaf = branch(branch(branch(tree, stream), filter), key);
    if (row.matches > 0) leaf.matches = (leaf.matches ?? 0) + row.matches;
    for (const [name, due] of row.actions.toSorted((a, b) => compare(a[0], b[0]) || a[1] - b[1])) {
      const actions: Record<string, string[]> = leaf.actions ?? Object.create(null);
      actions[name] ??= [];
      actions[name].push(localTime(due));
      leaf.actions = actions;
    }
    if (row.since) leaf.since = localTime(row.since);
    if (row.until) leaf.until = localTime(row.until);
    if (row.origins?.length) leaf.origins = [...new Set([...(leaf.origins ?? []), ...row.origins])].sort();
    if (row.manual?.length) {
      leaf.manual = row.manual.map(({ node, user, time, reason }) => ({
        node,
        user,
        time: localTime(time),
        reason: reason || undefined,
      }));
    }
    if (row.offenders) leaf.offenders = row.offenders;
    if (row.dryRun) leaf.dry_run = true;
  }
  return tree;
}
