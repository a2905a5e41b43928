// A large list: how soon it is in the kernel, what it holds on to, and what it costs matching.
import { readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../../scripts/lib/daemons.mjs';
import { sshdLog, sshdRegexes } from '../inputs/sshd-log.mjs';
import { findTool } from '../lib/machine.mjs';
import { openNamespace, whyNoNamespace } from '../lib/namespace.mjs';
import { logOf, setUp, statusWhen, total } from '../lib/node-setup.mjs';
import { expectSameMatches } from '../lib/peers.mjs';
import { compared, count, cpuSeconds, duration, median, notMeasured, verdict } from '../lib/rows.mjs';
import { counting } from '../lib/scan.mjs';
import { wallTimeOf } from '../lib/timed.mjs';
import { activity, resident } from '../lib/usage.mjs';

/** In 240.0.0.0/8, scattered. None touches another, so none is joined. One in ten is a network. */
function entry(number) {
  const host = (Math.imul(number, 40_503) & 0x1fffff) << 3;
  return `240.${host >> 16}.${(host >> 8) & 255}.${host & 255}${number % 10 === 9 ? '/30' : ''}`;
}

const isNetwork = (text) => text.includes('/');

/** Addresses go into a plain set and networks into one of intervals, which is the quickest way. */
async function bareLoad(workshop, nft, entries, runs) {
  const file = join(workshop.directory, 'bare.nft');
  const set = (name, flags, elements) =>
    `add set inet bare ${name} { type ipv4_addr; ${flags} }\nadd element inet bare ${name} { ${elements.join(',')} }\n`;
  const addresses = entries.filter((text) => !isNetwork(text));
  const sets = set('addresses', '', addresses) + set('networks', 'flags interval;', entries.filter(isNetwork));
  writeFileSync(file, `add table inet bare\n${sets}`);
  const times = [];
  while (times.length < runs) {
    times.push((await nft('-f', file)).wall);
    await nft('delete table inet bare');
  }
  return median(times);
}

export default async function* ({ workshop, size }) {
  const entries = Array.from({ length: size(500_000, 5000) }, (_, number) => entry(number));
  const list = `${count(entries.length)} entries`;
  const why = whyNoNamespace();
  if (why) return yield notMeasured(`Lists of ${list}`, why);
  const [large, allowed, tiny] = ['large.txt', 'allowed.txt', 'tiny.txt'].map((name) => join(workshop.directory, name));
  writeFileSync(large, entries.join('\n'));
  writeFileSync(allowed, entries.join('\n').replace(/^240/gm, '241'));
  writeFileSync(tiny, entries[0]);
  const runs = size(3, 1);
  const { prefix, close } = await openNamespace();
  const beside = await openNamespace();
  const nft = (...args) => wallTimeOf([...prefix, findTool('nft'), ...args]);
  let daemons = 0;

  function daemonWith(lists) {
    const daemon = Object.assign(workshop.daemon(`lists-${++daemons}`), { prefix });
    setUp(daemon, { ssh: counting({ regex: sshdRegexes }) }, { createLog: false });
    const config = JSON.parse(readFileSync(daemon.configFile, 'utf8'));
    return daemon.configure({ ...config, firewall: 'nftables', lists });
  }

  /** A set is written whole before a chain is made for it. Returns the time from the start of the process. */
  async function startBlocking(daemon) {
    const began = performance.now();
    await daemon.start();
    const inForce = async () => /reaction-lists \{\s+chain/.test((await nft('list chains inet')).stdout);
    await until('the list to be in the kernel', inForce, { timeout: 300_000, interval: 100 });
    return performance.now() - began;
  }

  async function memoryWith(as, file) {
    const daemon = daemonWith({ big: { as, file } });
    await (as === 'block' ? startBlocking(daemon) : daemon.start());
    await sleep(size(30_000, 1000));
    const bytes = resident(daemon.child.pid);
    if (as === 'block' && file === large) {
      const found = (await nft('list table inet reaction-lists')).stdout.match(/\b240(\.\d+){3}(?=[,/\s])/g)?.length;
      if (found !== entries.length) throw new Error(`the kernel has ${found} of the ${list}`);
    }
    await daemon.stop();
    return bytes;
  }

  /** The CPU that a running daemon takes to read the log. */
  async function matching(daemon, log) {
    const before = activity(daemon.child.pid).cpu;
    symlinkSync(resolve(log), logOf(daemon));
    const done = ({ streams, queued_actions }) => streams[0].bytes >= statSync(log).size && queued_actions === 0;
    const status = await statusWhen(daemon, 'read the log', done, { interval: 200 });
    const cpu = activity(daemon.child.pid).cpu - before;
    await daemon.stop();
    rmSync(daemon.directory, { recursive: true });
    return { cpu, matches: total(status, 'matches'), name: 'a daemon with no list' };
  }

  try {
    const bare = {
      reference: await bareLoad(workshop, nft, entries, runs),
      name: '`nft -f`',
      unit: duration,
      limit: 5,
    };
    const [first, again] = [[], []];
    while (first.length < runs) {
      const daemon = daemonWith({ big: { as: 'block', file: large } });
      for (const times of [first, again]) {
        times.push(await startBlocking(daemon));
        await daemon.stop();
      }
    }
    yield compared(`First start, with a block list of ${list} into nftables`, { ...bare, ours: median(first) });
    yield compared('The next start, from the stored copy', { ...bare, ours: median(again) });

    for (const as of ['block', 'allow']) {
      const each = ((await memoryWith(as, large)) - (await memoryWith(as, tiny))) / entries.length;
      const work = `Memory at rest, ${as} list of ${list}`;
      yield { work, ours: `${count(each)} bytes an entry`, ...verdict('at most 100', each <= 100) };
    }

    const log = await sshdLog(size(2_000_000, 100_000));
    const both = { bad: { as: 'block', file: large }, good: { as: 'allow', file: allowed } };
    const [listed, plain] = [[], []];
    // The machine's speed drifts by more than the tenth that is allowed, so the two read at the same time.
    while (listed.length < size(5, 1)) {
      const pair = [daemonWith(both), Object.assign(daemonWith(undefined), { prefix: beside.prefix })];
      await Promise.all([startBlocking(pair[0]), pair[1].start()]);
      await sleep(size(20_000, 0));
      const [withLists, without] = await Promise.all(pair.map((daemon) => matching(daemon, log)));
      expectSameMatches(withLists, without);
      listed.push(withLists);
      plain.push(without);
    }
    const [ours, reference] = [listed, plain].map((results) => median(results.map(({ cpu }) => cpu)));
    const work = `The sshd log, beside a block list and an allow list of ${list} each`;
    yield compared(work, { ours, reference, name: 'no list', unit: cpuSeconds, limit: 1.1 });
  } finally {
    close();
    beside.close();
  }
}
