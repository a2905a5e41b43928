// How many requests the http firewall's /check answers, beside a server that does nothing.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { freePort } from '../../scripts/lib/daemons.mjs';
import { ipv4, range } from '../inputs/addresses.mjs';
import { banAtOnce, logFailures, logOf, setUp, startReading, untilBanned } from '../lib/node-setup.mjs';
import { compared, count, median, verdict } from '../lib/rows.mjs';
import { activity } from '../lib/usage.mjs';

const BARE = `http.createServer((_, response) => response.writeHead(204).end())
  .listen(process.argv[1], '127.0.0.1', () => console.log())`;
const CONNECTIONS = 32;
const PROXY = '198.51.100.7';

/** Asks once about each client, as nginx would. Resolves to the answers for each second of the server's CPU time. */
async function rateOf({ pid, port }, clients, expectedRefusals) {
  let [next, refusals] = [0, 0];
  const converse = (resolve, reject) => {
    const socket = connect(port, '127.0.0.1').on('error', reject);
    const ask = () => {
      if (next === clients.length) return socket.end(resolve);
      socket.write(`GET /check HTTP/1.1\r\nHost: reaction\r\nX-Forwarded-For: ${clients[next++]}, ${PROXY}\r\n\r\n`);
    };
    socket.on('connect', ask).on('data', (answer) => {
      const status = answer.toString('latin1', 9, 12);
      if (status === '403') refusals++;
      else if (status !== '204') reject(new Error(`an unexpected answer: ${answer}`));
      ask();
    });
  };
  const before = activity(pid).cpu;
  await Promise.all(Array.from({ length: CONNECTIONS }, () => new Promise(converse)));
  if (refusals !== expectedRefusals) throw new Error(`${refusals} requests were refused, not ${expectedRefusals}`);
  return clients.length / (activity(pid).cpu - before);
}

export default async function* ({ workshop, size }) {
  const [bans, requests] = [size(100_000, 3000), size(10_000, 2000)];
  const [warmUp, rounds] = size([10, 15], [0, 1]);
  const [banned, others] = [range(ipv4, 0, bans), range(ipv4, bans, 3 * requests)];
  const [port, barePort] = [await freePort(), await freePort()];
  const firewall = { type: 'http', options: { listen: `127.0.0.1:${port}`, header: 'X-Forwarded-For' } };
  const filters = { ssh: { ...banAtOnce({}), ban: '24h' } };
  const daemon = setUp(workshop.daemon('check'), {});
  const streams = { log: { type: 'file', options: { path: logOf(daemon) }, filters } };
  await startReading(daemon.configure({ firewall, proxies: [PROXY], streams }));
  logFailures(daemon, banned);
  await untilBanned(daemon, bans);
  const bare = spawn('node', ['-e', BARE, barePort]);
  try {
    await once(bare.stdout, 'data');
    for (const [oneIn, who] of [
      [10, 'a tenth'],
      [1, 'all'],
    ]) {
      const [ours, theirs] = [[], []];
      for (let round = 0; round < warmUp + rounds; round++) {
        const numbers = Array.from({ length: requests }, (_, index) => round * requests + index);
        const clients = numbers.map((n) => (n % oneIn ? others[n % others.length] : banned[n % bans]));
        ours.push(await rateOf({ pid: daemon.child.pid, port }, clients, requests / oneIn));
        theirs.push(await rateOf({ pid: bare.pid, port: barePort }, clients, 0));
      }
      const rates = {
        ours: median(ours.slice(warmUp)),
        reference: median(theirs.slice(warmUp)),
        name: 'a bare 204',
        unit: (rate) => `${count(rate)}/s`,
      };
      const row = compared(`\`/check\` with ${count(bans)} bans, ${who} of the clients banned`, rates);
      yield oneIn === 1 ? row : { ...row, ...verdict('at least 0.7x', rates.ours >= 0.7 * rates.reference) };
    }
  } finally {
    bare.kill();
  }
}
