// npm run demo [-- FILE]: three real daemons on loopback, one sshd log, and the bans on all three.
// No firewall is touched: the "ban" action only writes to a file.
// npm run demo -- --web: a busy fleet instead, which stays up with the page of `reaction web`.
import { appendFileSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { freePort, inSync, inWorkshop, until } from '../lib/daemons.mjs';
import { showWeb } from './web.mjs';

const given = process.argv[2];
// npm runs scripts in the project's folder, and a relative path means the user's.
const logFile = given
  ? resolve(process.env.INIT_CWD ?? '.', given)
  : fileURLToPath(new URL('sshd.log', import.meta.url));
const longestList = 20;
const lastLine = 'end of the demo log';

function configOf(node) {
  const record = (word) => ['sh', '-c', 'echo "$1" >> "$0"', node.path(word), '<ip>'];
  const fail = {
    regex: ['Failed password for .* from <ip> port'],
    retry: 3,
    retryperiod: '1h',
    cluster: { shared_count: true },
    actions: { ban: { cmd: record('ban') }, unban: { cmd: record('unban'), after: '1h' } },
  };
  const end = { regex: [`^${lastLine}$`], actions: { nothing: { cmd: ['true'] } } };
  return {
    patterns: { ip: { type: 'ip', ipv6mask: 64, ignore: ['127.0.0.1', '::1'] } },
    streams: { ssh: { type: 'file', options: { path: node.path('auth.log') }, filters: { end, fail } } },
  };
}

/** The addresses that a node's action has really been run for. */
function ran(node, word) {
  return existsSync(node.path(word)) ? readFileSync(node.path(word), 'utf8').split('\n').slice(0, -1) : [];
}

function heading(text) {
  console.log(`\n== ${text}\n`);
}

function run(node, ...args) {
  console.log(`${node.name}$ reaction ${args.join(' ')}`);
  node.cli(args, { stdio: 'inherit' });
  console.log();
}

/** Prints the commands as an administrator would type them. On real servers neither flag is needed. */
function joinByToken(admin, node) {
  const self = (it) => ['--name', it.name, '--address', it.address];
  console.log(`${admin.name}$ reaction invite`);
  const token = admin.cli(['invite', ...self(admin)], { stdio: 'pipe' }).trim();
  console.log(`${token.slice(0, 24)}...\n${node.name}$ reaction join ${token.slice(0, 24)}...`);
  console.log(node.cli(['join', '-', ...self(node)], { input: token }));
}

async function banFromLog(nodes) {
  const [first] = nodes;
  heading(`${first.name} reads ${given ?? 'a small sshd log'}. Three failed passwords ban an address.`);
  // A last line of its own shows when the whole log has been read.
  appendFileSync(first.path('auth.log'), Buffer.concat([readFileSync(logFile), Buffer.from(`\n${lastLine}\n`)]));
  const { bans } = await until('the log to be read', async () => {
    const [end, fail] = (await first.ask({ command: 'status' })).filters;
    return end.matches > 0 && fail;
  });
  const patience = { timeout: 60_000 + bans * 100 };
  await until('the bans to run everywhere', () => nodes.every((node) => ran(node, 'ban').length >= bans), patience);
  const banned = ran(first, 'ban');
  for (const address of banned.slice(0, longestList)) {
    const where = nodes.filter((node) => ran(node, 'ban').includes(address)).map((node) => node.name);
    console.log(`  ${address.padEnd(20)} banned on ${where.join(', ')}`);
  }
  if (bans > longestList) console.log(`  and ${bans - longestList} more`);
  console.log(bans > 0 ? `\n${bans} bans, each on all three nodes.` : 'No address in this log fails three times.');
}

async function catchSpreadOutAttack(nodes) {
  const bot = '198.51.100.77';
  heading(`A bot at ${bot} tries once on each server. No single log shows an attack.`);
  for (const [index, node] of nodes.entries()) {
    appendFileSync(
      node.path('auth.log'),
      `Mar  3 10:0${index}:00 ${node.name} sshd[3000]: Failed password for root from ${bot} port 4000 ssh2\n`,
    );
    console.log(`  one failure on ${node.name}`);
    await until('the match to spread', async () => {
      const [verdict] = (await nodes[0].ask({ command: 'why', value: bot })).filters;
      return verdict.banned || verdict.matches + verdict.peer_matches > index;
    });
  }
  await until('the bot to be banned', () => nodes.every((node) => ran(node, 'ban').includes(bot)));
  console.log(`  ${bot} is banned on all three, because their counts add up.\n`);
  await inSync(nodes);
  run(nodes[1], 'why', bot);

  heading('A flush on any node lifts a ban on all.');
  run(nodes[1], 'flush', `ip=${bot}`);
  await until('the unbans to run', () => nodes.every((node) => ran(node, 'unban').includes(bot)));
  console.log(`  ${bot} is unbanned on all three.`);
}

async function demo(workshop) {
  if (!statSync(logFile, { throwIfNoEntry: false })?.isFile()) throw new Error(`${logFile} is not a file`);
  const nodes = ['web1', 'web2', 'web3'].map((name) => workshop.daemon(name));
  heading('Three daemons start on loopback. No config names another node: they join by token.');
  for (const node of nodes) {
    node.address = `127.0.0.1:${await freePort()}`;
    writeFileSync(node.path('auth.log'), '');
  }
  await Promise.all(nodes.map((node) => node.configure(configOf(node)).start()));
  for (const node of nodes.slice(1)) joinByToken(nodes[0], node);
  await until('web2 to learn of web3', async () => (await nodes[1].ask({ command: 'peers' })).peers.length === 3);
  await inSync(nodes);
  console.log('They are connected, with no edit and no restart.');

  await banFromLog(nodes);
  await inSync(nodes);
  heading('web3 has read no line, and holds them all.');
  run(nodes[2], 'peers');
  run(nodes[2], 'show');
  await catchSpreadOutAttack(nodes);
}

// As with `npm run demo | head`.
process.stdout.on('error', () => process.exit(1));

try {
  await inWorkshop(process.argv.includes('--web') ? showWeb : demo);
  heading('Done. The daemons are stopped, and their files removed.');
} catch (error) {
  console.error(`The demo failed: ${error.message}`);
  process.exitCode = 1;
}
