// Usage: node scripts/soak/soak.mjs [MINUTES]
// Three nodes on loopback under steady offences, flushes and reloads, one of them killed again and again.
// Exits with 1 unless they end in agreement, with every unban run, and with level memory, descriptors and disk.
import { setTimeout as sleep } from 'node:timers/promises';
import { inSync, inWorkshop } from '../lib/daemons.mjs';
import { levelVerdicts, mebibytes } from './level.mjs';
import { Load } from './load.mjs';
import { SoakNode } from './node.mjs';
import { actionVerdicts, agreement, health } from './outcome.mjs';

const MINUTE = 60_000;
const minutes = Number(process.argv[2] ?? 20);
if (!(minutes >= 2 && minutes <= 600)) {
  console.error('usage: soak.mjs [MINUTES], from 2 to 600; the default is 20');
  process.exit(2);
}
/** In seconds. The number of live bans must be steady well before the warm-up ends. */
const lengths = { fast: Math.min(60, Math.round(6 * minutes)), slow: Math.min(90, Math.round(9 * minutes)) };

/** Repeats each activity until the time is up, or until one of them fails. */
async function keepUp(activities, end) {
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(), end - Date.now());
  const repeat = async ([interval, work]) => {
    for (let due = Date.now() + interval; ; due = Math.max(due + interval, Date.now())) {
      await sleep(Math.max(0, due - Date.now()), undefined, { signal: stop.signal }).catch(() => {});
      if (stop.signal.aborted) return;
      await work();
    }
  };
  const results = await Promise.allSettled(activities.map((activity) => repeat(activity).finally(() => stop.abort())));
  clearTimeout(timer);
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

async function soak(nodes) {
  await Promise.all(nodes.map((node) => node.start()));
  await inSync(nodes.map(({ daemon }) => daemon));
  const load = new Load(nodes, nodes.at(-1));
  await load.fillKeptLines();

  let start = Date.now();
  const samples = new Map(nodes.map((node) => [node, []]));
  const keep = (node, sample) =>
    samples.get(node).push({ quarter: Math.floor((4 * (Date.now() - start)) / (minutes * MINUTE)), ...sample });
  const sample = () => {
    for (const node of load.steady) keep(node, node.sample());
    // A new process has no leak to show, but its state file may.
    keep(load.victim, { state: load.victim.stateSize() });
  };
  const weigh = async () => {
    for (const node of load.steady) keep(node, await node.weigh());
  };
  const report = async () => {
    const latest = (node, measure) => samples.get(node).findLast((taken) => measure in taken)[measure];
    const column = (measure, show, among = load.steady) => among.map((node) => show(latest(node, measure))).join(', ');
    const counts = Object.entries(load.counts).map(([name, count]) => `${count} ${name}`);
    console.log(
      `${Math.round((Date.now() - start) / MINUTE)} min: ${counts.join(', ')} | ${(await nodes[0].banned()).length} banned` +
        ` | live ${column('live', mebibytes)} | resident ${column('resident', mebibytes)}` +
        ` | slowest rejoin ${(load.slowestRejoin / 1000).toFixed(1)} s` +
        ` | descriptors ${column('descriptors', String)} | state ${column('state', mebibytes, nodes)}`,
    );
  };
  // Seldom, since a forced collection could hide growth of the resident memory.
  const weighing = Math.min(2 * MINUTE, (minutes * MINUTE) / 8);
  await weigh();
  start = Date.now();
  const watching = [
    [2000, sample],
    [weighing, weigh],
    [MINUTE, report],
  ];
  await keepUp([...load.activities(), ...watching], start + minutes * MINUTE + 1000);

  return [
    await agreement(nodes),
    ...(await actionVerdicts(load, lengths.slow * 1000)),
    ...(await Promise.all(nodes.map(health))),
    ...nodes.flatMap((node) =>
      levelVerdicts(node.name, samples.get(node), node === load.victim ? ['state'] : undefined),
    ),
  ];
}

function printComplaints({ name, daemon }) {
  const lines = daemon.log.split('\n').filter((line) => /\b(WARN|ERROR)\b/.test(line));
  for (const line of lines.slice(-20)) console.log(`${name}: ${line}`);
}

await inWorkshop(async (workshop) => {
  const nodes = (await workshop.fleet(['a', 'b', 'c'])).map((daemon) => new SoakNode(daemon, lengths));
  console.log(
    `Soaking a, b and c for ${minutes} minutes, with bans of ${lengths.fast} s and ${lengths.slow} s. c gets killed.`,
  );
  const verdicts = await soak(nodes).catch((error) => [{ ok: false, text: error.stack }]);
  const failed = verdicts.filter(({ ok }) => !ok).length;
  if (failed > 0) nodes.forEach(printComplaints);
  for (const { ok, text } of verdicts) console.log(`${ok ? 'ok    ' : 'FAILED'} ${text}`);
  console.log(`${verdicts.length - failed} passed, ${failed} failed`);
  process.exitCode = failed > 0 ? 1 : 0;
});
