import { expect, test } from 'vitest';
import { freePort, inSync, startFleet } from '../support/fleet.ts';
import { eventually, reaction, TestNode } from '../support/reaction.ts';

const [A, B, C] = ['203.0.113.5', '203.0.113.6', '203.0.113.7'];

test('what a dry run would ban is in the log, show, why, status, the metrics and replay', async () => {
  const listen = `127.0.0.1:${await freePort()}`;
  const node = await new TestNode().configure({ dry_run: true }, { metrics: { listen } }).start();
  await node.feed(`fail ${A}`);
  await eventually(() => expect(node.log).toContain(`ssh.fail: dry run: would ban ["${A}"] until `));
  expect((await node.json('show')).ssh.fail).toEqual({
    [A]: { dry_run: true, since: expect.any(String), until: expect.any(String) },
  });
  expect(await node.json('why', A)).toMatchObject({
    banned: false,
    filters: [{ would_ban_until: expect.any(String) }],
    lines: [{ text: `fail ${A}` }],
  });
  expect(await node.json('status')).toMatchObject({
    problems: [expect.stringContaining('every filter that bans has "dry_run"')],
    filters: [{ triggers: 1, bans: 0, would_ban: 1 }],
  });
  expect((await (await fetch(`http://${listen}/metrics`)).text()).split('\n')).toEqual(
    expect.arrayContaining(['reaction_bans{filter="ssh.fail"} 0', 'reaction_dry_run_bans{filter="ssh.fail"} 1']),
  );
  const replay = await reaction(['replay', '-c', node.configFile, '-f', 'json', 'ssh', '-'], { input: `fail ${A}\n` });
  expect(JSON.parse(replay.stdout).filters).toMatchObject([{ bans: 1, dry_run: true }]);
  await node.cli('flush');
  await node.stop();
  expect(node.recorded()).toEqual([]);
});

test('a reload into a dry run and back keeps bans and unbans paired, here and on a peer', async () => {
  const nodes = await startFleet(['a', 'b']);
  const [a, b] = nodes;
  const reload = (filter) => a.configure(filter, { cluster: a.cluster(nodes) }).cli('reload');
  const records = (node, ...lines) => eventually(() => expect(node.recorded()).toEqual(lines));
  await a.feed(`fail ${A}`);
  await records(b, `ban ${A}`);
  await reload({ dry_run: true });
  await records(b, `ban ${A}`, `unban ${A}`);
  await a.cli('trigger', 'ssh.fail', `ip=${B}`);
  await b.cli('trigger', 'ssh.fail', `ip=${C}`);
  await eventually(async () => expect((await a.json('why', C)).not_followed).toHaveLength(1));
  await inSync(nodes);
  await records(a, `ban ${A}`, `unban ${A}`);
  await reload({});
  for (const node of nodes) await records(node, `ban ${A}`, `unban ${A}`, `ban ${C}`);
  expect(await a.banned()).toEqual([C]);
});
