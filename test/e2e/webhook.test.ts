import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { expect, test } from 'vitest';
import { freePort, startFleet } from '../support/fleet.ts';
import { eventually, reaction, TestNode } from '../support/reaction.ts';
import { SECRET, webhookService } from '../support/webhook-services.ts';

const [A, B] = ['203.0.113.5', '203.0.113.6'];

const webhook = ({ url }, options, more) => ({ type: 'webhook', options: { url, ...options }, ...more });

/** A node whose filter bans through its `ban` key, in a firewall that needs no root. */
function banning(node, actions, { ban = '2h', ...top } = {}) {
  const firewall = { type: 'http', options: { listen: node.path('http.sock'), header: 'X-Real-IP' } };
  return node.configure({ ban, actions }, { firewall, ...top });
}

/** How many bans these messages tell of. */
const told = (service) => service.texts().reduce((sum, text) => sum + Number(/^(\d+) bans/.exec(text)?.[1] ?? 1), 0);

test('three daemons send one message for a ban, and none again after a restart', async () => {
  const service = await webhookService('discord');
  const nodes = await startFleet(['a', 'b', 'c'], (node) => ({
    actions: { ...node.banFor('2h'), tell: webhook(service, { format: 'discord' }) },
  }));
  const [, b] = nodes;
  await b.feed(`fail ${A}`);
  await eventually(() => expect(nodes.map((node) => node.recorded())).toEqual(nodes.map(() => [`ban ${A}`])));
  await b.stop();
  await b.start();
  await eventually(() => expect(b.recorded()).toEqual([`ban ${A}`, `ban ${A}`]));
  // A stop sends whatever waits, so nothing can come later.
  await Promise.all(nodes.map((node) => node.stop()));
  expect(service.texts()).toEqual([`Banned \`${A}\` for 2h by ssh.fail on b`]);
});

test('beside the ban key, it tells of a ban and of its end', async () => {
  const service = await webhookService('ntfy');
  const tell = webhook(service, { format: 'ntfy' });
  const node = await banning(new TestNode(), { tell, over: { ...tell, after: '2h' } }).start();
  await node.feed(`fail ${A}`);
  await eventually(() => expect(service.texts()).toEqual([`Banned ${A} for 2h by ssh.fail on ${hostname()}`]));
  expect(await node.banned()).toEqual([A]);
  await node.cli('flush', `ip=${A}`);
  await eventually(() => expect(service.texts()[1]).toBe(`The ban of ${A} by ssh.fail on ${hostname()} has ended`));
});

test("a flood becomes a few summaries within Slack's limit, and a stop sends the last", async () => {
  const service = await webhookService('slack');
  const node = await banning(new TestNode(), { tell: webhook(service, { format: 'slack' }) }).start();
  await node.feed(...Array.from({ length: 3000 }, (_, at) => `fail 198.18.${at >> 8}.${at & 255}`));
  await eventually(() => expect(told(service)).toBe(3000));
  await node.feed(`fail ${A}`, `fail ${B}`);
  await eventually(() => expect(node.log).toContain(`webhook ["${B}"]`));
  expect(await node.stop()).toBe(0);
  // On a loaded machine the last message may miss the time that a stop gives it, and is then kept.
  if (node.log.includes('kept for the next start')) await node.start();
  await eventually(() => expect(told(service)).toBe(3002));
  expect(service.messages.length).toBeLessThanOrEqual(6);
  expect(service.refused).toEqual([]);
});

test('a server that never answers delays no ban, and its messages outlast a restart', async () => {
  const service = Object.assign(await webhookService('json'), { answer: 'never' });
  const node = new TestNode();
  await node.configure({ actions: { ...node.banFor('2h'), tell: webhook(service) } }).start();
  await node.feed(`fail ${A}`);
  await eventually(() => expect(service.requests).toHaveLength(1));
  await node.feed(`fail ${B}`);
  await node.cli('flush', `ip=${A}`);
  await eventually(() => expect(node.recorded().sort()).toEqual([`ban ${A}`, `ban ${B}`, `unban ${A}`]));
  expect(await node.stop()).toBe(0);
  expect(node.log).toContain('kept for the next start: 2');
  const kept = node.path('state/plugin_data/webhook/unsent.json');
  expect(readFileSync(kept, 'utf8')).not.toContain(SECRET);
  service.answer = undefined;
  await node.start();
  await eventually(() => expect(told(service)).toBe(2));
  expect(existsSync(kept)).toBe(false);
});

test('Retry-After is obeyed, also across a restart', async () => {
  const service = await webhookService('slack');
  service.answer = { status: 429, headers: { 'retry-after': '6' } };
  const node = await banning(new TestNode(), { tell: webhook(service, { format: 'slack' }) }).start();
  await node.feed(`fail ${A}`);
  await eventually(() => expect(node.log).toContain('429 Too Many Requests'));
  service.answer = undefined;
  await node.stop();
  await node.start();
  await eventually(() => expect(told(service)).toBe(1));
  expect(service.requests[1].at - service.requests[0].at).toBeGreaterThan(5900);
});

test('a refusal shows in status and no secret shows anywhere, and a reload with a new URL delivers', async () => {
  const [wrong, right] = [await webhookService('json'), await webhookService('json')];
  wrong.answer = { status: 403, body: `no such hook: ${wrong.url}` };
  const listen = `127.0.0.1:${await freePort()}`;
  const node = new TestNode();
  const configure = (service) => {
    const tell = webhook(service, { headers: { Authorization: `Bearer ${SECRET}` } });
    return banning(node, { tell }, { log_level: 'DEBUG', metrics: { listen } });
  };
  await configure(wrong).start();
  await node.feed(`fail ${A}`);
  const problem = expect.stringMatching(/^webhook: ssh\.fail\.tell: the server answered 403 Forbidden.* 1 unsent/);
  await eventually(async () => expect((await node.json('status')).problems).toEqual([problem]));
  expect(await node.json('status', '--local')).toMatchObject({ healthy: true, warnings: [problem] });

  const commands = [['status'], ['show'], ['why', A]].flatMap((args) => [args, [...args, '-f', 'json']]);
  const outputs = await Promise.all(commands.map((args) => node.cli(...args)));
  outputs.push(await reaction(['test-config', '-c', node.configFile]));
  const files = readdirSync(node.path('state'), { recursive: true }).map((name) => node.path(`state/${name}`));
  const shown = [
    ...outputs.map(({ stdout, stderr }) => stdout + stderr),
    ...files.filter((path) => statSync(path).isFile()).map((path) => readFileSync(path, 'latin1')),
    await (await fetch(`http://${listen}/metrics`)).text(),
    node.log,
  ].join('\n');
  expect(shown).toContain('url: https://(redacted)');
  for (const secret of [SECRET, new URL(wrong.url).host]) expect(shown).not.toContain(secret);

  configure(right);
  expect((await node.cli('reload')).code).toBe(0);
  await eventually(() => expect(told(right)).toBe(1));
  expect((await node.json('status')).problems).toEqual([]);
});

test('a reload that removes a failing webhook says how much is lost', async () => {
  const service = Object.assign(await webhookService('json'), { answer: { status: 500 } });
  const node = await banning(new TestNode(), { tell: webhook(service) }).start();
  await node.feed(`fail ${A}`);
  await eventually(async () => expect((await node.json('status')).warnings.join()).toContain('500'));
  banning(node, {});
  await node.cli('reload');
  await eventually(() => expect(node.log).toContain('is no longer a webhook, so its unsent notifications are lost: 1'));
});

test.each([
  ['webhook', 'webhook'],
  ['webhook', 'chat'],
  ['http', 'calls'],
])("a config's own type %s, in the plugin %s, runs in place of the built-in, and is no oneshot", async (type, name) => {
  const node = new TestNode();
  const path = node.path('webhook.mjs');
  writeFileSync(path, `export default ({ log }) => ({ actions: { ${type}: (use) => log.info(use.options.word) } });`);
  const actions = { ...node.banFor('2h'), tell: { type, options: { word: 'our own' } } };
  await node.configure({ actions }, { plugins: { [name]: { path, check_root: false } } }).start();
  await node.feed(`fail ${A}`);
  await eventually(() => expect(node.log).toContain('our own'));
  await node.stop();
  await node.start();
  await eventually(() => expect(node.log).toContain('our own'));
});
