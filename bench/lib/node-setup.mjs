// Configures daemons for the benchmark, feeds them and reads their progress.
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { inSync, until } from '../../scripts/lib/daemons.mjs';
import { failedLogin, sshdRegexes } from '../inputs/sshd-log.mjs';
import { sum } from './usage.mjs';

const nothing = { type: 'nothing' };
export const noActions = (after = '24h') => ({ ban: nothing, unban: { ...nothing, after } });

export const nftablesActions = {
  ban: { type: 'nftables', options: { set: 'bans' } },
  unban: { type: 'nftables', options: { set: 'bans', action: 'delete' }, after: '24h' },
};

/** Bans at the first failed login. */
export const banAtOnce = (actions = noActions()) => ({ regex: sshdRegexes.slice(0, 1), actions });

/** In a folder of its own, so that the daemon's other files do not wake the stream. */
export const logOf = (daemon) => daemon.path('logs/input.log');

/** Gives a daemon one `file` stream, `log`, with these filters. The file starts empty, unless it is to come later. */
export function setUp(daemon, filters, { createLog = true } = {}) {
  mkdirSync(daemon.path('logs'));
  if (createLog) writeFileSync(logOf(daemon), '');
  // A copy, because a daemon that runs as root refuses a plugin in another user's checkout.
  const path = daemon.path('plugin.mjs');
  writeFileSync(path, readFileSync(new URL('action-plugin.mjs', import.meta.url)), { mode: 0o600 });
  const types = Object.values(filters).flatMap(({ actions }) => Object.values(actions).map(({ type }) => type));
  return daemon.configure({
    patterns: { ip: { type: 'ip', ignore: ['127.0.0.1', '::1'] } },
    plugins: types.includes('nothing') || types.includes('mark') ? { bench: { path } } : undefined,
    streams: { log: { type: 'file', options: { path: logOf(daemon) }, filters } },
  });
}

/** Waits until the stream follows its file. Lines written before that would count as old. */
export async function startReading(daemon, options) {
  await daemon.start(options);
  const isRead = ({ streams }) => streams[0].bytes > 0;
  await until(`${daemon.name} to read its log`, async () => {
    appendFileSync(logOf(daemon), 'ready\n');
    return isRead(await daemon.ask({ command: 'status' }));
  });
  return daemon;
}

/** Starts a cluster in which each node has the filters that `filtersOf` gives it, and waits until it is in sync. */
export async function startFleet(workshop, name, nodes, filtersOf) {
  const fleet = await workshop.fleet(Array.from({ length: nodes }, (_, index) => `${name}-${index + 1}`));
  for (const daemon of fleet) await startReading(setUp(daemon, filtersOf(daemon)));
  await inSync(fleet, { timeout: 120_000, interval: 100 });
  return fleet;
}

export function logFailures(daemon, addresses) {
  appendFileSync(logOf(daemon), addresses.map(failedLogin).join(''));
}

/** Waits for a status that meets the condition, and returns it. Gives up at once if the daemon or an action fails. */
export async function statusWhen(daemon, what, condition, { interval = 100 } = {}) {
  const failure = (status) => status.actions.find(({ failures }) => failures > 0)?.last_failure;
  const poll = async () => {
    if (!daemon.running) return true;
    const status = await daemon.ask({ command: 'status' });
    return (failure(status) || condition(status)) && status;
  };
  const status = await until(`${daemon.name} to ${what}`, poll, { timeout: 300_000, interval });
  if (!daemon.running) throw new Error(`${daemon.name} exited:\n${daemon.log.slice(-2000)}`);
  if (failure(status)) throw new Error(`an action of ${daemon.name} failed: ${failure(status).error}`);
  return status;
}

export const total = (status, field) => sum(status.filters.map((filter) => filter[field]));

/** How many `ban` actions have ended. */
export const bansRun = ({ actions }) =>
  sum(actions.filter(({ name }) => name.endsWith('.ban')).map(({ runs }) => runs));

export function untilBanned(daemon, bans, options) {
  const done = (status) => bansRun(status) >= bans && status.queued_actions === 0;
  return statusWhen(daemon, `act on ${bans} bans`, done, options);
}
