import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { covers } from '../../../engine/match/network.ts';
import { defaultConfig, waitingBansPath } from '../../config/paths.ts';
import { listFiles } from '../../config/sources/files.ts';
import { banRequests, type WaitingBan, waitingBansText } from '../../config/waiting-bans.ts';
import { ask, NoDaemon } from '../../control/client.ts';
import { configText } from '../../fail2ban/config-text.ts';
import type { Host } from '../../fail2ban/jail.ts';
import { type LiveBans, liveBans } from '../../fail2ban/live-bans.ts';
import { type Plan, planImport } from '../../fail2ban/plan.ts';
import { counts, jailData, jailReport } from '../../fail2ban/report.ts';
import { findAdministrator } from '../../init/administrator.ts';
import { configFileAt, create, refuseIfConfigured } from '../../init/init.ts';
import { journalOf } from '../../init/logs.ts';
import { hasProgram, type Machine, realFiles, thisMachine } from '../../init/machine.ts';
import { pureFtpdLogsAddresses } from '../../init/packaged-servers.ts';
import { takesOnlyKeys } from '../../init/sshd-config.ts';
import { messageOf, shellWord } from '../../log/escape.ts';
import { type DaemonOptions, socketOf } from '../options.ts';
import { print, printData, remark } from '../output.ts';
import { readConfig } from '../read-config.ts';
import { account } from '../targets.ts';

interface Options extends DaemonOptions {
  config: string;
  bans?: boolean;
}

/** What became of fail2ban's bans. `file` is where they wait, if no daemon took them. */
interface BansOutcome {
  count: number;
  file: string | null;
  left_out: string[];
}

export async function importFail2ban(from: string, options: Options): Promise<void> {
  const [directory, config] = [resolve(from), resolve(options.config)];
  const [existing] = options.bans ? await listFiles(config).catch(() => []) : [];
  const onlyBans = existing !== undefined;
  const file = existing?.path ?? (await newConfigFile(config));
  const host = hostOf(thisMachine());
  const plan = await planImport(directory, realFiles, host);
  const live = options.bans ? sparing(host.administrator, liveBans(plan, Date.now())) : undefined;
  if (!onlyBans) await writeConfig(plan, file, live !== undefined);
  const bans = live && (await bringBans(live, file, onlyBans || options.socket ? await socketOf(options) : undefined));

  if (options.format !== 'table') {
    const jails = onlyBans ? [] : plan.jails.map(jailData);
    const notes = onlyBans ? [] : plan.notes.map(({ text }) => text);
    return printData({ file: onlyBans ? null : file, jails, notes, bans: bans ?? null }, options.format);
  }
  const written = [...jailReport(plan), '', `Wrote ${file}. It bans with ${plan.firewall}. ${counts(plan)}`];
  print(...(onlyBans ? [`${file} exists, and was left as it is.`] : written), ...(bans ? bansReport(bans) : []));
  if (!onlyBans) print('', ...nextSteps(plan, config));
}

async function newConfigFile(config: string): Promise<string> {
  if (/\.json(?:net)?$/i.test(config))
    throw new Error('the config is written in YAML: give -c a name that ends in .yml');
  const file = configFileAt(config);
  if (file !== config) await refuseIfConfigured(config);
  return file;
}

function hostOf(machine: Machine): Host {
  return {
    units(names) {
      const log = journalOf(machine, names);
      return log?.type === 'journald' ? log.units : undefined;
    },
    hasProgram: (name) => hasProgram(machine, name),
    sshTakesOnlyKeys: takesOnlyKeys(machine.files),
    pureFtpdLogsAddresses: pureFtpdLogsAddresses(machine.files),
    administrator: findAdministrator(machine),
  };
}

async function writeConfig(plan: Plan, file: string, withBans: boolean): Promise<void> {
  if (!plan.jails.some(({ stream }) => stream)) {
    throw new Error(['no jail could be imported, so nothing was written:', ...jailReport(plan)].join('\n'));
  }
  if (withBans && existsSync(waitingBansPath(file))) {
    throw new Error(`${waitingBansPath(file)} is left from an earlier import, so nothing was written: delete it`);
  }
  await create(file, configText(plan));
  const { warnings } = await readConfig(file).catch((error) => {
    throw new Error(`${file} was written, but needs an edit:\n${messageOf(error)}`);
  });
  for (const { place, message } of warnings) remark('WARN', `${place}: ${message}`);
}

/** A ban that fail2ban had on one port would now cut the administrator's own connection. */
function sparing(administrator: string | undefined, live: LiveBans): LiveBans {
  const isOwn = ({ target }: WaitingBan): boolean =>
    target === administrator || (administrator !== undefined && target.includes('/') && covers(target, administrator));
  const own = live.bans.filter(isOwn).map(({ target }) => `Left out: ${target}, from which you are connected.`);
  return { bans: live.bans.filter((ban) => !isOwn(ban)), leftOut: [...live.leftOut, ...own] };
}

/** Hands the bans to the daemon on `socket`, or else leaves them beside the config. */
async function bringBans(
  { bans, leftOut }: LiveBans,
  config: string,
  socket: string | undefined,
): Promise<BansOutcome> {
  const outcome: BansOutcome = { count: 0, file: null, left_out: [...leftOut] };
  if (bans.length === 0) return outcome;
  if (socket === undefined || !(await isRunning(socket))) {
    const file = waitingBansPath(config);
    if (existsSync(file))
      throw new Error(`no daemon is running, and ${file} already exists: start the daemon, or delete that`);
    await create(file, waitingBansText(bans));
    return { ...outcome, count: bans.length, file };
  }
  for (const request of banRequests(bans, Date.now)) {
    const { banned, kept, refused, failed } = await ask(socket, { command: 'ban', ...request, user: account() });
    if (failed) throw new Error(`${failed.count} are not blocked yet, so keep fail2ban running: ${failed.error}`);
    outcome.count += banned + kept;
    if (refused[0]) outcome.left_out.push(`Left out: ${refused.length}, such as this: ${refused[0].reason}.`);
  }
  return outcome;
}

/** Throws if a daemon runs that could not ban. */
async function isRunning(socket: string): Promise<boolean> {
  try {
    await ask(socket, { command: 'ban', targets: [], length: 1, reason: '', local: true });
    return true;
  } catch (error) {
    if (error instanceof NoDaemon) return false;
    throw error;
  }
}

function bansReport({ count, file, left_out }: BansOutcome): string[] {
  const bans = `${count} live ${count === 1 ? 'ban' : 'bans'}`;
  if (count + left_out.length === 0) return ['fail2ban has no live bans.'];
  return [
    file ? `Wrote ${file}, with ${bans}. The daemon takes it when it starts.` : `Brought ${bans} to the daemon.`,
    ...left_out,
  ];
}

function nextSteps({ directory, administrator, jails }: Plan, config: string): string[] {
  const flag = config === defaultConfig ? '' : ` -c ${shellWord(config)}`;
  const from = directory === '/etc/fail2ban' ? '' : ` ${shellWord(directory)}`;
  return [
    ...(administrator ? [`Your address, ${administrator}, is never banned.`] : []),
    ...(jails.some(({ notes }) => notes.some(({ doubt }) => doubt))
      ? ['What is marked with ! goes unprotected once fail2ban stops: see to that first.']
      : []),
    'Read the config, and leave fail2ban running until the last step:',
    `  1. reaction start${flag}, or start its service`,
    `  2. reaction status${flag}`,
    `  3. reaction import-fail2ban${from}${flag} --bans, for the bans that fail2ban has by then`,
    '  4. Stop and disable fail2ban',
  ];
}
