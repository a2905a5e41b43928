// Whether a daemon that holds many bans stays responsive while it starts thousands of commands.
import { readFileSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { until } from '../../scripts/lib/daemons.mjs';
import { ipv4, range } from '../inputs/addresses.mjs';
import { Marks, touching } from '../lib/marks.mjs';
import { banAtOnce, logFailures, noActions, setUp, startReading, untilBanned } from '../lib/node-setup.mjs';
import { count, duration, median, verdict } from '../lib/rows.mjs';

const monitor = fileURLToPath(new URL('../lib/stall-monitor.cjs', import.meta.url));

/** Since the last call. */
function longestStall(daemon) {
  rmSync(daemon.path('stall'), { force: true });
  daemon.child.kill('SIGUSR2');
  return until('the stall monitor', () => Number(readFileSync(daemon.path('stall'), 'utf8')));
}

async function timeShow(daemon, address) {
  const began = performance.now();
  const rows = await daemon.ask({ command: 'show', selectors: [['ip', address]] });
  if (rows.length !== 1) throw new Error(`show gave ${rows.length} rows for ${address}`);
  return performance.now() - began;
}

export default async function* ({ workshop, size }) {
  const held = range(ipv4, 0, size(100_000, 3000));
  const [fresh, ...burst] = range(ipv4, held.length, 1 + size(5000, 500));
  const daemon = workshop.daemon('node');
  const marks = new Marks(daemon);
  setUp(daemon, { held: { regex: ['^held <ip>$'], actions: noActions() }, ssh: banAtOnce(touching(daemon)) });
  const NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ''} --require ${JSON.stringify(monitor)}`;
  await startReading(daemon, { env: { ...process.env, NODE_OPTIONS, STALL_FILE: daemon.path('stall') } });
  for (let from = 0; from < held.length; from += 1000) {
    await daemon.ask({ command: 'trigger', filter: 'log.held', values: [], lines: held.slice(from, from + 1000) });
  }
  await untilBanned(daemon, held.length);
  await sleep(1000);
  await longestStall(daemon);

  const began = performance.now();
  logFailures(daemon, burst);
  await until('the burst to begin', () => marks.times.size >= burst.length / 5, { timeout: 300_000 });
  const [done, written] = [marks.times.size, performance.now()];
  logFailures(daemon, [fresh]);
  const delay = (await marks.timeOf(fresh)) - written;
  const [ahead, waiting] = [[...marks.times.keys()].indexOf(fresh) - done, burst.length - done];
  const stallWithoutShow = await longestStall(daemon);

  const shows = [];
  do {
    shows.push(await timeShow(daemon, held[(shows.length * 7919) % held.length]));
    await sleep(500);
  } while (marks.times.size <= burst.length && shows.length < 600);
  await untilBanned(daemon, held.length + burst.length + 1);
  const took = Math.max(...marks.times.values()) - began;
  const stall = Math.max(stallWithoutShow, await longestStall(daemon));

  const slowest = Math.max(...shows);
  yield { work: `A burst of ${count(burst.length)} commands, ${count(held.length)} bans held`, ours: duration(took) };
  yield {
    work: '`show` for one address meanwhile',
    ours: `median ${duration(median(shows))}, slowest ${duration(slowest)}`,
    ...verdict('answers within 1 s', slowest <= 1000),
  };
  yield {
    work: 'A new ban meanwhile',
    ours: `${duration(delay)}, after ${count(ahead)} of ${count(waiting)} waiting commands`,
    ...verdict('goes before 99% of them', ahead <= waiting / 100),
  };
  yield {
    work: 'Longest event-loop stall',
    ours: `${duration(stall)}; before any \`show\`, ${duration(stallWithoutShow)}`,
  };
}
