// A small server's ordinary week: a trickle of lines, and a ban now and then. All contenders read it side by side.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inSync, program, until } from '../../scripts/lib/daemons.mjs';
import { releasedProgram } from '../../scripts/lib/released.mjs';
import { NODE_VERSION } from '../../scripts/package/platform.mjs';
import { stageRuntime } from '../../scripts/package/runtime.mjs';
import { ipv4 } from '../inputs/addresses.mjs';
import { RETRY, trickle } from '../inputs/trickle.mjs';
import { startFail2ban } from '../lib/fail2ban-daemon.mjs';
import { fileLogger, journald, journalLogger } from '../lib/loggers.mjs';
import { findTool } from '../lib/machine.mjs';
import { Marks, touching } from '../lib/marks.mjs';
import { openNamespace, whyNoNamespace } from '../lib/namespace.mjs';
import { nftablesActions, noActions, setUp } from '../lib/node-setup.mjs';
import { compared, count, duration, median, megabytes, minutes, notMeasured, verdict } from '../lib/rows.mjs';
import { wallTimeOf } from '../lib/timed.mjs';
import { ratesOf, resident } from '../lib/usage.mjs';
import { countingWritebacks, STOCK_WRITEBACK, withStockWriteback } from '../lib/writeback.mjs';

const [day, week] = [86_400, 7 * 86_400];

const filter = (preset, actions) => ({ preset, retry: RETRY, retryperiod: '1h', actions });

function configure(daemon, { web, ssh }, { prefix }) {
  return Object.assign(daemon, { prefix }).configure({
    patterns: { ip: { type: 'ip', ignore: ['127.0.0.1', '::1'] } },
    streams: {
      web: { ...web.stream, filters: { probes: filter('http-probes', nftablesActions) } },
      ssh: { ...ssh.stream, filters: { login: filter('sshd', nftablesActions) } },
    },
  });
}

/** Starts all who read one kind of log. Each that bans has a network namespace, and so a firewall, to itself. */
async function startContenders(workshop, logger, packaged, onEnd) {
  const namespaces = [];
  while (namespaces.length < (packaged ? 4 : 3)) namespaces.push(await openNamespace());
  for (const { close } of namespaces) onEnd(close);
  const fail2ban = await startFail2ban(workshop, logger.sources, namespaces[0].prefix);
  onEnd(fail2ban.stop);
  const lone = await configure(workshop.daemon(`${logger.kind}-lone`), logger.sources, namespaces[1]).start();
  const fleet = await workshop.fleet([1, 2, 3].map((number) => `${logger.kind}-${number}`));
  const [member, ...peers] = fleet;
  await configure(member, logger.sources, namespaces[2]).start();
  for (const peer of peers) {
    const following = { ...filter('sshd', noActions()), cluster: { accept: ['*'] } };
    await setUp(Object.assign(peer, { prefix: namespaces[2].prefix }), { login: following }).start();
  }
  await inSync(fleet, { timeout: 120_000, interval: 100 });
  const floor = spawn(logger.floor.argv[0], logger.floor.argv.slice(1), { stdio: 'ignore' });
  onEnd(() => floor.kill());
  const children = [fail2ban.child, lone.child, member.child, floor];
  if (packaged) {
    const daemon = Object.assign(workshop.daemon(`${logger.kind}-packaged`), { program: packaged });
    children.push((await configure(daemon, logger.sources, namespaces[3]).start()).child);
  }
  return { logger, namespaces, children };
}

/** The program as the .deb and the tarball have it, on their own Node. */
async function packagedProgram({ directory }) {
  await stageRuntime(join(directory, 'packaged'));
  return join(directory, 'packaged/bin/reaction');
}

/** Whoever missed a ban would have had less to do. */
async function checkBans({ prefix }, expected) {
  await until(`${expected} bans to be in each firewall`, async () => {
    const { stdout } = await wallTimeOf([...prefix, findTool('nft'), 'list ruleset']);
    return stdout.match(/\b\d+(\.\d+){3}\b/g).length === expected;
  });
}

/** A daemon of its own reads both logs while the trickle goes on, and bans at once on a line that no other minds. */
async function startTimed(workshop, logger, name, program) {
  const daemon = Object.assign(workshop.daemon(`${logger.kind}-${name}`), { program });
  const filters = { mark: { regex: ['timed line from <ip>$'], actions: { ban: touching(daemon).ban } } };
  const streams = { web: { ...logger.sources.web.stream, filters }, ssh: { ...logger.sources.ssh.stream, filters } };
  await daemon.configure({ patterns: { ip: { type: 'ip' } }, streams }).start();
  return { daemon, marks: new Marks(daemon), delays: { web: [], ssh: [] } };
}

/** This build and the release are timed on the same lines. */
async function delayRows(workshop, logger, rounds, release) {
  const builds = [
    await startTimed(workshop, logger, 'delay', program),
    await startTimed(workshop, logger, 'released-delay', release),
  ];
  // By then the access log has been found to be busy.
  await sleep(10_000);
  for (let round = 0; round < 2 * rounds; round++) {
    const [log, address] = [round % 2 ? 'ssh' : 'web', ipv4(60_000 + round)];
    const written = performance.now();
    logger[log](`timed line from ${address}`);
    for (const { marks, delays } of builds) delays[log].push((await marks.timeOf(address)) - written);
    // Uneven, so that the lines fall anywhere between two looks.
    await sleep(500 + ((round * 137) % 500));
  }
  for (const { daemon } of builds) await daemon.stop();
  const [ours, released] = builds.map(({ delays }) => delays);
  const spell = (times) => `${duration(median(times))}; ${duration(Math.max(...times))}`;
  const row = (pace, log) => ({
    work: `From a line to its command, \`${logger.kind}\` streams, ${pace} log: median; longest`,
    ours: spell(ours[log]),
    reference: `version 0.1.0: ${spell(released[log])}`,
  });
  return [row('quiet', 'ssh'), { ...row('busy', 'web'), ...verdict('at most 600 ms', Math.max(...ours.web) <= 600) }];
}

function* writtenRows({ logger }, [fail2ban, lone, member], how = '') {
  const row = (who, ours) =>
    compared(`Written in a day, \`${logger.kind}\` streams, ${who}${how}`, {
      ours: ours.written * day,
      reference: fail2ban.written * day,
      name: 'fail2ban',
      unit: megabytes,
      limit: 4,
    });
  yield row('standalone', lone);
  yield row('one of three nodes', member);
}

function* rowsOf({ logger, children }, [fail2ban, lone, member, floor, packaged]) {
  const of = `\`${logger.kind}\` streams`;
  const cpu = (ours) => ({ ours: ours.cpu * week, reference: fail2ban.cpu * week, name: 'fail2ban', unit: minutes });
  yield compared(`CPU in a week, ${of}, standalone`, { ...cpu(lone), limit: 0.4 });
  yield compared('The same', { ...cpu(lone), reference: floor.cpu * week, name: logger.floor.name });
  yield compared(`CPU in a week, ${of}, one of three nodes`, { ...cpu(member), limit: 0.7 });
  const [reference, ours, , , ofPackage] = children.map(({ pid }) => resident(pid));
  const memory = { reference, name: 'fail2ban', unit: megabytes };
  yield compared(`Memory, ${of}, standalone`, { ...memory, ours });
  if (!packaged) return;
  const asPackaged = `standalone, as packaged with Node ${NODE_VERSION}`;
  yield compared(`CPU in a week, ${of}, ${asPackaged}`, cpu(packaged));
  yield compared(`Memory, ${of}, ${asPackaged}`, { ...memory, ours: ofPackage });
}

export default async function* ({ workshop, size }) {
  const why = whyNoNamespace() ?? (findTool('fail2ban-server') ? undefined : 'the package fail2ban is not installed');
  if (why) return yield notMeasured('A week on a small server', why);
  // Now, since building it would halt the trickle.
  const release = releasedProgram();
  const packaged = await packagedProgram(workshop).catch((error) => error);
  if (packaged instanceof Error) yield notMeasured('A week as packaged', packaged.message.split('\n')[0]);
  const ends = [];
  const stopper = new AbortController();
  try {
    const loggers = [fileLogger(workshop)];
    if (existsSync(journald)) loggers.push(await journalLogger(workshop));
    else yield notMeasured('A week with `journald` streams', 'the package systemd is not installed');
    ends.push(...loggers.map(({ close }) => close));
    const groups = [];
    const built = packaged instanceof Error ? undefined : packaged;
    for (const logger of loggers) groups.push(await startContenders(workshop, logger, built, (end) => ends.push(end)));
    const bans = trickle(loggers, stopper.signal);
    await sleep(size(50_000, 25_000));
    const ratesIn = (window) => Promise.all(groups.map(({ children }) => ratesOf(children, window)));
    const { directory } = workshop;
    const window = size(300_000, 50_000);
    const { result: rates, writebacks } = await countingWritebacks(directory, () => ratesIn(window));
    const stockRates = await withStockWriteback(directory, () => ratesIn(size(5, 1) * STOCK_WRITEBACK));
    const delays = await Promise.all(loggers.map((logger) => delayRows(workshop, logger, size(30, 5), release)));
    stopper.abort();
    for (const namespace of groups.flatMap(({ namespaces }) => namespaces)) await checkBans(namespace, await bans);
    for (const [index, group] of groups.entries()) {
      yield* rowsOf(group, rates[index]);
      yield* writtenRows(group, rates[index]);
      yield* writtenRows(group, stockRates[index], ', with a writeback every 30 s');
      yield* delays[index];
    }
    yield { work: `Writebacks that this machine made by itself in ${duration(window)}`, ours: count(writebacks) };
  } finally {
    stopper.abort();
    for (const end of ends.reverse()) await end();
  }
}
