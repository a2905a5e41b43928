import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, program, TestNode } from '../support/reaction.ts';
import { byUser, httpFirewall, patterns, post, send, startWeb } from '../support/web.ts';

async function served(options) {
  const node = new TestNode();
  const streams = {
    ssh: node.stream({ fail: { regex: ['^fail <ip>'], actions: node.banFor('1h') }, user: byUser(node) }),
  };
  await node.configure({}, { patterns, streams, firewall: httpFirewall(node) }).start();
  const web = await startWeb(node, options);
  const call = async (name, body) => JSON.parse((await post(`${web.url}api/${name}`, body)).text);
  return { node, web, call };
}

test('web prints its URL and the tunnel, keeps the secret to standard output, and ends on an interrupt', async () => {
  const { node, web } = await served();
  const [, port, secret] = /^http:\/\/127\.0\.0\.1:(\d+)\/([\w-]{32})\/$/.exec(web.url);
  expect(web.stdout).toContain(`ssh -N -L ${port}:127.0.0.1:${port} alice@198.51.100.1`);
  for (const file of ['', 'page.js', 'page.css', 'icon.svg']) expect((await send(web.url + file)).status).toBe(200);
  expect((await send(`http://127.0.0.1:${port}/`)).status).toBe(403);
  for (const command of ['invite', 'trigger', 'flush', 'reload', 'leave'])
    expect((await post(`${web.url}api/${command}`)).status).toBe(404);
  const visible = ['cmdline', 'environ'].map((name) => readFileSync(`/proc/${web.child.pid}/${name}`, 'utf8'));
  web.child.kill('SIGINT');
  expect(await web.exited).toEqual([0, null]);
  expect([...visible, web.stderr, node.log].join()).not.toContain(secret);
  expect(readFileSync(join(dirname(program), 'LICENSES.txt'), 'utf8')).toMatch(/^preact \d.*^uplot \d/ms);
});

test('web does not start without a daemon, or off loopback', async () => {
  const node = new TestNode();
  expect(await node.cli('web')).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('no daemon') });
  const open = await node.cli('web', '--listen', '203.0.113.5:0');
  expect(open).toMatchObject({ code: 1, stderr: expect.stringContaining('is not on loopback') });
});

test("a ban of the administrator's own SSH address needs a second yes, unless that address is allowed", async () => {
  const { node, call } = await served({ client: '203.0.113.9' });
  const ban = { value: '203.0.113.0/24', duration: '1h' };
  expect((await call('review', { ...ban, kind: 'ban' })).answer.cutsOff).toBe('203.0.113.9');
  expect((await call('ban', ban)).error).toContain('would cut off your own SSH connection');
  expect((await node.json('why', '203.0.113.9')).banned).toBe(false);
  expect((await call('ban', { ...ban, cutOff: true })).answer.summary).toBe('Banned 203.0.113.0/24.');
  expect((await node.json('why', '203.0.113.9')).filters[0].holders[0].manual.user).toBe('alice');
  await call('allow', { value: '203.0.113.9' });
  expect((await call('review', { ...ban, kind: 'ban' })).answer.cutsOff).toBeNull();
});

test('an unban of a name lifts that name alone, though it reads as a regex or a network', async () => {
  const { node, call } = await served();
  await node.feed('fail 203.0.113.5', 'user bob', 'user .*', 'user 203.0.113.0/24', 'user 203.0.113.7');
  await eventually(() => expect(node.recorded('ban')).toHaveLength(5));
  for (const value of ['.*', '203.0.113.0/24']) await call('unban', { value, pattern: 'user' });
  const { bans } = (await call('bans', { search: '', offset: 0, limit: 10 })).answer;
  expect(bans.map(({ value }) => value).sort()).toEqual(['203.0.113.5', '203.0.113.7', 'bob']);
});

test('bad input is named, and a field that the page does not have reaches no daemon', async () => {
  const { node, call } = await served();
  const errorOf = async (name, body) => (await call(name, body)).error;
  expect(await errorOf('review', { kind: 'ban', value: '203.0.113.500', duration: '1h' })).toContain('not an address');
  expect(await errorOf('review', { kind: 'ban', value: '203.0.113.5', duration: '1w' })).toContain('here 7d');
  expect(await errorOf('allow', { value: '0.0.0.0/0' })).toContain('too wide');
  expect(await errorOf('unban', { value: '' })).toContain('not an address');
  expect(await errorOf('bans', { search: '', offset: 0, limit: 1e6 })).toContain('"limit"');
  await node.feed('fail 203.0.113.5');
  await eventually(() => expect(node.recorded()).toHaveLength(1));
  const { answer } = await call('history', { limit: 5, command: 'flush', selectors: [], all: true, local: true });
  expect(answer.events).toMatchObject([{ event: 'ban' }]);
  expect(await node.banned()).toEqual(['203.0.113.5']);
});
