import { readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { hostname } from 'node:os';
import Sqlite from 'better-sqlite3';
import { expect, onTestFinished, test, vi } from 'vitest';
import { eventually, reaction } from '../support/reaction.ts';
import {
  agreeOn,
  allEnforce,
  expectSecret,
  formFleet,
  invite,
  isListening,
  joinWith,
  peersOf,
  selfFlags,
  startNode,
  startNodes,
  statusOf,
  succeed,
} from '../support/token-fleet.ts';

vi.setConfig({ testTimeout: 180_000 });
const [A, B, C, D] = ['203.0.113.1', '203.0.113.2', '203.0.113.3', '203.0.113.4'];

test('daemons with no cluster key form a fleet, stay in it over a reload and a restart, and leave it', async () => {
  const nodes = await startNodes(['web1', 'web2']);
  const [web1, web2] = nodes;
  await Promise.all([web1.feed(`fail ${A}`), web2.feed(`fail ${B}`)]);
  await Promise.all([allEnforce([web1], [A]), allEnforce([web2], [B])]);
  // An edit that has not been reloaded, even a broken one, has no part in a join.
  const config = readFileSync(web2.configFile);
  writeFileSync(web2.configFile, '{');

  const { stdout, stderr } = await succeed(web1.cli('invite', ...selfFlags(web1)));
  expect(stdout).toMatch(/^reaction1_\w+\n$/);
  expect(stderr).toContain(`as web1, at ${web1.address}`);
  expect(stderr).toContain(`root key is in ${web1.path('state/root.key')}. It belongs off this server`);
  expect(statSync(web1.path('state/root.key')).mode & 0o777).toBe(0o600);
  const joined = await succeed(reaction(['join', '-', ...selfFlags(web2), '-s', web2.socket], { input: stdout }));
  expect(joined.stdout).toBe(`Joined the fleet "reaction" as web2, at ${web2.address}, with trust full.\n`);
  await allEnforce(nodes, [A, B]);
  expect((await succeed(joinWith(web2, stdout))).stdout).toMatch(/^Already in the fleet/);
  expect(await web2.json('peers')).toMatchObject([
    { name: 'web1', admin: true },
    { name: 'web2', admin: false, self: true },
  ]);
  expect((await web2.json('show')).ssh.fail[A].origins).toEqual(['web1']);
  expect(nodes.map((node) => node.recorded().length)).toEqual([2, 2]);
  expectSecret(stdout.trim(), nodes);

  writeFileSync(web2.configFile, config);
  expect(await web2.json('reload')).toEqual({ warnings: [], needs_restart: [] });
  await web2.stop('SIGKILL');
  await web1.feed(`fail ${C}`);
  await web2.start();
  await allEnforce(nodes, [A, B, C]);
  await agreeOn(nodes);
  for (const node of nodes)
    expect(await statusOf(node)).toMatchObject({ healthy: true, warnings: [], cluster: { peers: 1 } });

  expect((await succeed(web2.cli('leave'))).stdout).toBe('Left the fleet "reaction". This node is standalone.\n');
  await web2.feed(`fail ${D}`);
  await allEnforce([web2], [B, D]);
  for (const restart of [false, true]) {
    if (restart) await web2.stop().then(() => web2.start());
    expect([await statusOf(web2), await isListening(web2)]).toMatchObject([{ healthy: true, cluster: null }, false]);
  }
  expect(await web2.cli('leave')).toMatchObject({ code: 1, stderr: expect.stringContaining('is in no fleet') });
  await allEnforce([web1], [A, B, C]);

  await succeed(joinWith(web2, await invite(web1)));
  await allEnforce(nodes, [A, B, C, D]);
  expect((await succeed(web1.cli('leave'))).stderr).toContain('It was the only admin');
});

test('each token that cannot work gets its own message, and leaves no port, key or record behind', async () => {
  const [admin, member, stranger, node] = await startNodes(['admin', 'member', 'stranger', 'node']);
  const used = await invite(admin);
  await succeed(joinWith(member, used));
  const [good, expired] = [await invite(admin), await admin.json('invite', '--expires', '1ms')];
  const cancelled = await admin.json('invite');
  expect(await admin.json('invite', '--cancel', cancelled.id)).toEqual({ id: cancelled.id, evicted: [] });
  const foreign = await invite(stranger);
  const refused = async (command, message, token = good) => {
    const { code, stdout, stderr } = await command;
    expect({ code, stdout, stderr }).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(message) });
    expect(stderr).not.toContain(token.slice(20, 50));
  };

  await refused(joinWith(member, foreign), /another fleet/, foreign);
  await refused(member.cli('invite'), /admin/);
  await refused(admin.cli('invite', '--cancel', good), /a token was given in place of/);
  await stranger.stop();
  const mistyped = good.slice(0, 70) + (good[70] === 'a' ? 'b' : 'a') + good.slice(71);
  for (const [token, message] of [
    [good.slice(0, -20), /cut short/],
    [mistyped, /mistyped/],
    [expired.token, /expired/],
    [used, /used already/],
    [cancelled.token, /cancelled/],
    [foreign, new RegExp(`${stranger.address}.*refused`)],
  ]) {
    await refused(joinWith(node, token), message, token);
  }
  await refused(node.cli('join', good, '--name', 'member', '--address', node.address), /name/);
  await refused(node.cli('join', good, '--address', '0.0.0.0:7340'), /no node can dial/);
  const busy = createServer().listen(Number(node.address.split(':')[1]), '127.0.0.1');
  onTestFinished(() => void busy.close());
  await refused(joinWith(node, good), /port is already in use/);
  await refused(node.cli('invite', ...selfFlags(node)), /port is already in use/);
  await new Promise((resolve) => busy.close(resolve));

  expect([await statusOf(node), await isListening(node)]).toMatchObject([{ healthy: true, cluster: null }, false]);
  await node.stop();
  expect(readdirSync(node.path('state')).filter((name) => name.includes('key'))).toEqual([]);
  const state = new Sqlite(node.path('state/state.sqlite'), { readonly: true });
  const stored = "SELECT key FROM cluster UNION SELECT name FROM settings WHERE name IN ('enrolment', 'roster')";
  expect(state.prepare(stored).all()).toEqual([]);
  state.close();
  await agreeOn([admin, member]);
  for (const token of [good, used, cancelled.token]) expectSecret(token, [admin, member, node]);

  await node.start();
  await succeed(joinWith(node, good));
  const states = (await member.json('invite', '--list')).map(({ state, members }) => `${state} ${members}`);
  expect(states).toEqual(expect.arrayContaining(['used member', 'cancelled ']));
});

test("a node takes the cluster's name from the token, unless its config names another", async () => {
  const cluster = (more) => (node) => ({ cluster: { listen: node.address, ...more } });
  const [admin, bare, unnamed, other] = await Promise.all([
    startNode('admin', {}, cluster({ name: 'shop' })),
    startNode('bare'),
    startNode('unnamed', {}, cluster({})),
    startNode('other', {}, cluster({ name: 'blog' })),
  ]);
  expect(await admin.json('invite')).toMatchObject({ name: hostname().split('.')[0], address: admin.address });
  await formFleet([admin, bare, unnamed]);
  expect(await joinWith(other, await invite(admin))).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/"shop".*"blog"/),
  });

  await unnamed.stop().then(() => unnamed.start());
  expect(unnamed.log).not.toContain('WARN');
  await unnamed.feed(`fail ${A}`);
  await allEnforce([admin, bare, unnamed], [A]);
  await admin.feed(`fail ${B}`);
  await allEnforce([admin, bare, unnamed], [A, B]);
  await succeed(unnamed.cli('leave'));
  await allEnforce([unnamed], [A]);
  expect(await statusOf(unnamed)).toMatchObject({ healthy: true, cluster: { name: 'reaction', peers: 0 } });
});

test('the members from one reusable token are one node for a quorum, also while a restart restores their bans', async () => {
  const [admin, one, two] = await startNodes(['admin', 'one', 'two'], { cluster: { quorum: 2 } });
  const token = await invite(admin, '--reusable');
  for (const node of [one, two]) await succeed(joinWith(node, token));
  await agreeOn([admin, one, two]);
  await Promise.all([one.feed(`fail ${A}`), two.feed(`fail ${A}`), admin.feed(`fail ${B}`)]);
  await eventually(async () => expect((await peersOf(admin)).map(({ bans }) => bans)).toEqual([1, 1, 1]));
  await admin.stop().then(() => admin.start());
  await agreeOn([admin, one, two]);

  const [{ id }] = await admin.json('invite', '--list');
  expect((await admin.json('invite', '--cancel', id, '--evict')).evicted.sort()).toEqual(['one', 'two']);
  await agreeOn([admin]);
  await admin.feed(`fail ${C}`);
  await allEnforce([admin], [B, C]);
  expect(admin.recorded()).not.toContain(`ban ${A}`);
});

test('a node loads neither libp2p nor Automerge until it has a use for them', async () => {
  const node = await startNode('node');
  await node.stop().then(() => node.start([], { env: { ...process.env, NODE_DEBUG: 'esm' } }));
  const loaded = () => {
    const code = [...new Set(node.log.match(/file:\/\/\S+\.js\b/g))].map((url) => readFileSync(new URL(url), 'utf8'));
    return ['/meshsub/', 'automerge.wasm'].filter((mark) => code.some((text) => text.includes(mark)));
  };
  expect(await joinWith(node, 'reaction1_cut')).toMatchObject({ code: 1 });
  await succeed(node.cli('reload'));
  await eventually(() => expect(node.log).toContain('reloaded the config'));
  expect(loaded()).toEqual([]);
  await invite(node);
  await eventually(() => expect(loaded()).toHaveLength(2));
});

test('a first invite that fails leaves no root key, and the next one writes root.key', async () => {
  const node = await startNode('founder');
  const rootKeys = () => readdirSync(node.path('state')).filter((name) => name.startsWith('root'));
  // The node's own key is written after the root key, and this link is in its way.
  symlinkSync(node.path('nowhere'), node.path('state/node.key'));
  expect(await node.cli('invite', ...selfFlags(node))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('cannot write the key file'),
  });
  expect(rootKeys()).toEqual([]);
  rmSync(node.path('state/node.key'));
  await invite(node);
  expect(rootKeys()).toEqual(['root.key']);
});
