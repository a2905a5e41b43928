// Five real daemons on loopback, which get all their bans by reading generated logs. Their firewall is of the type
// `http`, on a socket that nothing asks, so the kernel is not touched.
import { appendFileSync, renameSync, writeFileSync } from 'node:fs';
import { inSync, until } from '../lib/daemons.mjs';
import { attacker, attacks, attacksPerHour, pick, random } from './attacks.mjs';

const roles = {
  web1: ['ssh.login', 'nginx.probes', 'nginx.auth'],
  web2: ['ssh.login', 'nginx.probes', 'nginx.auth'],
  mail: ['ssh.login', 'mail.sasl'],
  git: ['ssh.login'],
  bastion: ['ssh.login'],
};
const retry = 3;
const [minute, hour] = [60_000, 3_600_000];
const pastHours = 25;

const logOf = (node, filter) => node.path(`${filter.split('.')[0]}.log`);

function configOf(node) {
  const streams = {};
  for (const name of roles[node.name]) {
    const [stream, filter] = name.split('.');
    const { preset, ban } = attacks[name];
    streams[stream] ??= { type: 'file', options: { path: logOf(node, name) }, filters: {} };
    streams[stream].filters[filter] = { preset, retry, retryperiod: '1h', ban };
  }
  const firewall = { type: 'http', options: { listen: node.path('firewall.sock'), header: 'X-Forwarded-For' } };
  return { firewall, follow: ['*'], streams };
}

/** The lines that earn one ban, of which the last is written at this time. */
function attack(node, filter, time) {
  const ip = attacker();
  return Array.from({ length: retry }, (_, index) => {
    const at = time - (retry - 1 - index) * 2000;
    return { at, log: logOf(node, filter), text: `${attacks[filter].line(at, node.name, ip)}\n` };
  });
}

/** What a log holds when it appears is backlog, so each line counts at its own time. Returns how many there are. */
function writePast(node, now) {
  const lines = [];
  for (let time = now - pastHours * hour; time < now - minute; time += minute) {
    for (const filter of roles[node.name]) {
      const chance = attacksPerHour(filter, (now - time) / hour) / 60;
      if (random() < chance) lines.push(...attack(node, filter, time + Math.floor(random() * minute)));
    }
  }
  lines.sort((one, other) => one.at - other.at);
  for (const log of new Set(lines.map((line) => line.log))) {
    writeFileSync(`${log}.new`, lines.flatMap((line) => (line.log === log ? line.text : [])).join(''));
    renameSync(`${log}.new`, log);
  }
  return lines.length;
}

/** Resolves with the daemons once they have read the past day and agree. */
export async function startBusyFleet(workshop) {
  const nodes = await workshop.fleet(Object.keys(roles));
  await Promise.all(nodes.map((node) => node.configure(configOf(node)).start()));
  await inSync(nodes);
  const now = Date.now();
  for (const [node, lines] of nodes.map((node) => [node, writePast(node, now)])) {
    await until(
      `${node.name} to read its logs`,
      async () => {
        const { filters } = await node.ask({ command: 'status' });
        return filters.reduce((sum, { matches, ignored }) => sum + matches + ignored, 0) >= lines;
      },
      { interval: 200 },
    );
  }
  nodes[0].cli(['allow', '198.51.100.0/28', '--reason', 'office'], { stdio: 'pipe' });
  nodes[0].cli(['allow', '198.51.100.20', '--for', '7d', '--reason', 'uptime monitor'], { stdio: 'pipe' });
  nodes[1].cli(['ban', '198.19.250.0/24', '--for', '30d', '--reason', 'scraper farm'], { stdio: 'pipe' });
  await inSync(nodes, { interval: 200 });
  return nodes;
}

/** Appends one more attack to the log of some node. */
export function attackNow(nodes) {
  const node = pick(nodes);
  for (const { log, text } of attack(node, pick(roles[node.name]), Date.now())) appendFileSync(log, text);
}
