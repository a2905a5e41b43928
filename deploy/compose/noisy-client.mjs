// Fails to log in to the first of the named nodes, and only visits the others. Reports who still answers.
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';

const nodes = process.argv.slice(2);
const end = Date.now() + 3_600_000;

/** A firewall that drops packets shows as silence, which a refused connection is not. */
function visit(host, path) {
  return new Promise((resolve) => {
    get({ host, port: 8080, path, agent: false, signal: AbortSignal.timeout(2000) }, (response) => {
      response.resume();
      resolve('open');
    }).on('error', (error) => resolve(error.name === 'AbortError' ? 'blocked' : 'down'));
  });
}

let reported;
while (Date.now() < end) {
  const states = await Promise.all(nodes.map(async (node) => `${node} ${await visit(node, '/')}`));
  const report = states.join(', ');
  if (report !== reported) console.log(report);
  reported = report;
  if ((await visit(nodes[0], '/login')) === 'open') console.log(`wrong password sent to ${nodes[0]}`);
  await sleep(1000);
}
console.log('Giving up after an hour.');
