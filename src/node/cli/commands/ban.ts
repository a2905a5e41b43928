import { checkReason } from '../../../engine/targets.ts';
import { ask } from '../../control/client.ts';
import { parseDuration } from '../../duration.ts';
import { limits } from '../../limits.ts';
import type { BanAnswer } from '../../service/ban.ts';
import { refusedByPeers } from '../../service/ban-reach.ts';
import { findLockOut } from '../lock-out.ts';
import { type DaemonOptions, socketOf } from '../options.ts';
import { print, printData, remark } from '../output.ts';
import { askYesOrNo } from '../question.ts';
import { account, readTargets, type Targets } from '../targets.ts';
import { localTime } from '../times.ts';

interface Options extends DaemonOptions {
  for: string;
  reason?: string;
  local?: boolean;
  yes?: boolean;
}

export async function ban(args: string[], options: Options): Promise<void> {
  const { reason = '', local = false } = options;
  const terms = { command: 'ban', length: parseDuration(options.for), reason, user: account(), local } as const;
  checkReason(reason);
  const socket = await socketOf(options);
  // What stops the whole command, such as the lack of a firewall, is said before a list is read or a question asked.
  await ask(socket, { ...terms, targets: [] });
  const { entries, refusals } = await readTargets(args);
  if (!options.yes) await confirmLockOut(socket, entries);

  const answers: BanAnswer[] = [];
  for (let start = 0; start < entries.length; start += limits.targetBatch) {
    const batch = entries.slice(start, start + limits.targetBatch);
    const answer = await ask(socket, { ...terms, targets: batch.map(({ target }) => target) });
    for (const { index, reason: why } of answer.refused) refusals.add(batch[index]?.line, why);
    answers.push(answer);
  }
  await report(answers, entries, refusals.count, options);
}

async function report(
  answers: BanAnswer[],
  entries: Targets['entries'],
  refused: number,
  options: Options,
): Promise<void> {
  const sum = (count: (answer: BanAnswer) => number | undefined): number =>
    answers.reduce((total, answer) => total + (count(answer) ?? 0), 0);
  const [banned, kept, unshared] = [sum((it) => it.banned), sum((it) => it.kept), sum((it) => it.fleet?.unshared)];
  const until = banned > 0 ? new Date(Math.max(...answers.map((it) => it.until))).toISOString() : null;
  const unconfirmed = [...new Set(answers.flatMap((it) => it.fleet?.unconfirmed ?? []))];
  const name = (count: number): string =>
    entries.length === 1 ? `${entries[0]?.target}` : `${count} ${count === 1 ? 'target' : 'targets'}`;

  if (options.format !== 'table')
    await printData({ banned, until, kept, refused, unshared, unconfirmed }, options.format);
  else if (until) print(`Banned ${name(banned)} until ${localTime(until)}.`);
  if (kept > 0)
    remark('INFO', `${name(kept)}: already banned for longer, which stays. To shorten a ban, unban it first`);
  if (answers.some((it) => it.blindToRegex))
    remark('WARN', 'a banned network also blocks what "ignoreregex" matches in it: allow those addresses');
  if (unshared > 0) remark('WARN', `${name(unshared)}: banned on this node only, for lack of room in the ban set`);
  const distrust = refusedByPeers({ unconfirmed, trust: answers.find((it) => it.fleet)?.fleet?.trust });
  if (distrust) {
    remark('WARN', distrust);
  } else if (unconfirmed.length > 0) {
    const condition = 'They will when they catch up, if they give this node full trust and run 0.2.0 or later';
    remark('WARN', `these peers have not confirmed it: ${unconfirmed.join(', ')}. ${condition}`);
  } else if (answers.some((it) => it.fleet) && unshared < banned) {
    remark('INFO', 'every peer has got it');
  }
  const error = answers.find((it) => it.failed)?.failed?.error;
  if (error)
    throw new Error(`${name(sum((it) => it.failed?.count))}: not blocked yet, and will be tried again: ${error}`);
  if (refused === 0) return;
  if (refused + banned + kept === 1) process.exitCode = 1;
  else throw new Error(`${refused} refused; the other ${banned + kept} are banned`);
}

/** Throws if a target covers the SSH connection that this command runs in, unless the administrator agrees. */
async function confirmLockOut(socket: string, entries: Targets['entries']): Promise<void> {
  const found = await findLockOut(socket, entries);
  if (!found) return;
  const { covering, client } = found;
  const place = covering.line === undefined ? '' : ` (line ${covering.line})`;
  const danger = `banning ${covering.target}${place} would cut off your own SSH connection, from ${client}`;
  const agreed = await askYesOrNo(`WARN ${danger}. Ban anyway?`);
  if (agreed === undefined)
    throw new Error(`${danger}, so nothing was banned. Run "reaction allow ${client}" first, or add --yes`);
  if (!agreed) throw new Error('nothing was banned');
}
