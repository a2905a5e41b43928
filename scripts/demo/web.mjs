// The demo's --web: a busy fleet, and `reaction web` on one of its nodes.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { program } from '../lib/daemons.mjs';
import { attackNow, startBusyFleet } from './busy-fleet.mjs';

const attackEvery = 15_000;

/** Starts `reaction web`, which ends with this process. Resolves once it has printed its URL. */
export async function serveWeb(socket, { args = [], ...options } = {}) {
  const child = spawn(program, ['web', '-s', socket, ...args], { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  const stop = () => child.kill();
  process.on('exit', stop);
  const exited = once(child, 'close').finally(() => process.off('exit', stop));
  const web = { child, exited, stdout: '', stderr: '' };
  child.stderr.on('data', (text) => (web.stderr += text));
  child.stdout.on('data', (text) => (web.stdout += text));
  await Promise.race([once(child.stdout, 'data'), exited]);
  if (!web.stdout) throw new Error(`reaction web has ended: ${web.stderr}`);
  return Object.assign(web, { url: web.stdout.split('\n')[0] });
}

export async function showWeb(workshop) {
  console.log('Five daemons start on loopback, and read a day of generated logs. No firewall is touched.');
  const nodes = await startBusyFleet(workshop);
  const web = await serveWeb(nodes[0].socket);
  console.log(`\n${nodes[0].name}$ reaction web\n${web.stdout.trim()}\n`);
  console.log(`Open that URL. Another attack comes every ${attackEvery / 1000} seconds, until you press Ctrl-C.`);
  const timer = setInterval(() => attackNow(nodes), attackEvery);
  await web.exited;
  clearInterval(timer);
}
