// Daemons with nothing to do. They all idle at once, so that the wait is shared.
import { setTimeout as sleep } from 'node:timers/promises';
import { inSync, program } from '../../scripts/lib/daemons.mjs';
import { releasedProgram } from '../../scripts/lib/released.mjs';
import { openNamespace, whyNoNamespace } from '../lib/namespace.mjs';
import { nftablesActions, setUp, startReading } from '../lib/node-setup.mjs';
import { compared, count, duration, megabytes, notMeasured } from '../lib/rows.mjs';
import { bareNode, ratesOf, resident } from '../lib/usage.mjs';

const commands = { ban: { cmd: ['true', '<ip>'] }, unban: { cmd: ['true', '<ip>'], after: '24h' } };
const filters = (actions = commands) => ({ ssh: { preset: 'sshd', retry: 3, retryperiod: '1h', actions } });

const WITH_BOTH = 'in a cluster of three, with nftables';
const MEMORY_LIMITS = { standalone: 1.7, 'with nftables': 1.7, 'in a cluster of three': 2.6 };

/** Three nodes of one build. With a network namespace, the first has a firewall there. */
async function startThree(workshop, name, program, namespace) {
  const prefix = namespace?.prefix ?? [];
  const fleet = await workshop.fleet([1, 2, 3].map((number) => `${name}-${number}`));
  for (const [index, daemon] of fleet.entries()) {
    await startReading(
      setUp(Object.assign(daemon, { prefix, program }), filters(namespace && index === 0 ? nftablesActions : commands)),
    );
  }
  await inSync(fleet, { timeout: 120_000, interval: 100 });
  return fleet;
}

const hour = 3600;
const perHour = (cpu) => duration(cpu * hour * 1000);

/** The daemons of one build, by the words that their rows have for them. */
async function startBuild(workshop, name, program, namespaces) {
  const lone = async (kind, prefix, actions) => [
    await startReading(setUp(Object.assign(workshop.daemon(`${name}-${kind}`), { prefix, program }), filters(actions))),
  ];
  const kinds = { standalone: await lone('lone', [], commands) };
  if (namespaces) kinds['with nftables'] = await lone('firewall', namespaces[0].prefix, nftablesActions);
  kinds['in a cluster of three'] = await startThree(workshop, `${name}-idle`, program);
  if (namespaces) kinds[WITH_BOTH] = (await startThree(workshop, `${name}-both`, program, namespaces[1])).slice(0, 1);
  return kinds;
}

/** For each kind, the most CPU and the most memory of its daemons. */
async function costsOf(kinds, window) {
  const costs = Object.entries(kinds).map(async ([kind, daemons]) => {
    const children = daemons.map(({ child }) => child);
    const [busiest] = (await ratesOf(children, window)).sort((a, b) => b.cpu - a.cpu);
    return [kind, { ...busiest, memory: Math.max(...children.map(({ pid }) => resident(pid))) }];
  });
  return Object.fromEntries(await Promise.all(costs));
}

export default async function* ({ workshop, size }) {
  const why = whyNoNamespace();
  const namespaces = [];
  try {
    while (!why && namespaces.length < 4) namespaces.push(await openNamespace());
    const builds = [
      await startBuild(workshop, 'today', program, why ? undefined : namespaces.slice(0, 2)),
      await startBuild(workshop, 'released', releasedProgram(), why ? undefined : namespaces.slice(2)),
    ];
    const [bare] = await Promise.all([bareNode(), sleep(size(45_000, 2000))]);
    const [today, released] = await Promise.all(builds.map((kinds) => costsOf(kinds, size(120_000, 5000))));
    const name = 'version 0.1.0';
    for (const [kind, limit] of Object.entries(MEMORY_LIMITS)) {
      if (!today[kind]) continue;
      const memory = { ours: today[kind].memory, unit: megabytes };
      yield compared(`Idle memory, ${kind}`, { ...memory, reference: bare, name: 'bare `node`', limit });
      yield compared('The same', { ...memory, reference: released[kind].memory, name, limit: 1 });
    }
    for (const [kind, { cpu, wakeUps }] of Object.entries(today)) {
      const limit = kind === WITH_BOTH ? 0.125 : undefined;
      const row = compared(`Idle CPU per hour, ${kind}`, {
        ours: cpu,
        reference: released[kind].cpu,
        name,
        unit: perHour,
        limit,
      });
      yield { ...row, ours: `${row.ours}, ${count(wakeUps * hour)} wake-ups` };
    }
    if (why) yield notMeasured('Idle memory and CPU, with nftables', why);
  } finally {
    for (const { close } of namespaces) close();
  }
}
