// Daemons with nothing to do. They all idle at once, so that the wait is shared.
import { setTimeout as sleep } from 'node:timers/promises';
import { openNamespace, whyNoNamespace } from '../lib/namespace.mjs';
import { nftablesActions, setUp, startFleet, startReading } from '../lib/node-setup.mjs';
import { compared, count, duration, megabytes, notMeasured } from '../lib/rows.mjs';
import { activity, bareNode, resident } from '../lib/usage.mjs';

const commands = { ban: { cmd: ['true', '<ip>'] }, unban: { cmd: ['true', '<ip>'], after: '24h' } };
const filters = (actions = commands) => ({ ssh: { preset: 'sshd', retry: 3, retryperiod: '1h', actions } });

/** Each daemon's CPU and wake-ups in an hour, going by one window. */
async function hourly(daemons, window) {
  const began = performance.now();
  const before = daemons.map(({ child }) => activity(child.pid));
  await sleep(window);
  const windows = 3_600_000 / (performance.now() - began);
  return daemons.map(({ child }, index) => {
    const { cpu, wakeUps } = activity(child.pid);
    return { cpu: (cpu - before[index].cpu) * windows, wakeUps: (wakeUps - before[index].wakeUps) * windows };
  });
}

const cpuRow = (work, { cpu, wakeUps }) => ({ work, ours: `${duration(cpu * 1000)}, ${count(wakeUps)} wake-ups` });

export default async function* ({ workshop, size }) {
  const why = whyNoNamespace();
  const namespace = why ? undefined : await openNamespace();
  try {
    const fleet = await startFleet(workshop, 'idle', 3, () => filters());
    const lone = [await startReading(setUp(workshop.daemon('lone'), filters()))];
    if (namespace) {
      const daemon = Object.assign(workshop.daemon('firewall'), { prefix: namespace.prefix });
      lone.push(await startReading(setUp(daemon, filters(nftablesActions))));
    }
    const [bare] = await Promise.all([bareNode(), sleep(size(45_000, 2000))]);
    const costs = await hourly([...lone, ...fleet], size(60_000, 5000));
    const memory = (work, daemons, limit) => {
      const ours = Math.max(...daemons.map(({ child }) => resident(child.pid)));
      return compared(work, { ours, reference: bare, name: 'bare `node`', unit: megabytes, limit });
    };
    const [firewallMemory, firewallCpu] = ['memory', 'CPU per hour'].map((what) => `Idle ${what}, with nftables`);
    yield memory('Idle memory, standalone', [lone[0]], 1.7);
    yield why ? notMeasured(firewallMemory, why) : memory(firewallMemory, [lone[1]], 1.7);
    yield memory('Idle memory, in a cluster of three', fleet, 2.6);
    yield cpuRow('Idle CPU per hour, standalone', costs[0]);
    yield why ? notMeasured(firewallCpu, why) : cpuRow(firewallCpu, costs[1]);
    yield cpuRow('Idle CPU per hour, in a cluster of three', costs.slice(lone.length).sort((a, b) => b.cpu - a.cpu)[0]);
  } finally {
    namespace?.close();
  }
}
