import { expect, test } from 'vitest';
import { createFleet, freePort } from '../support/fleet.ts';
import { eventually } from '../support/reaction.ts';

test('/metrics counts with no address as a label, and /healthz follows status', async () => {
  const [node] = await createFleet(['a']);
  const listen = `127.0.0.1:${await freePort()}`;
  const actions = { ban: { cmd: ['test', '<ip>', '=', '203.0.113.5'] }, unban: { cmd: ['true'], after: '1h' } };
  await node.configure({ actions }, { cluster: node.cluster([node]), metrics: { listen } }).start();
  const get = (path) => fetch(`http://${listen}${path}`);
  await node.feed('fail 203.0.113.5');
  await eventually(async () =>
    expect(await (await get('/metrics')).text()).toContain('reaction_action_runs_total{action="ssh.fail.ban"} 1'),
  );
  expect([(await get('/healthz')).status, (await get('/')).status]).toEqual([200, 404]);

  await node.feed('fail 203.0.113.6');
  await eventually(async () => expect((await get('/healthz')).status).toBe(503));
  const samples = (await (await get('/metrics')).text()).split('\n').filter((line) => /^\w/.test(line));
  expect(samples).toEqual(
    expect.arrayContaining(['reaction_healthy 0', 'reaction_bans{filter="ssh.fail"} 2', 'reaction_cluster_peers 0']),
  );
  expect(samples.filter((line) => !line.startsWith('reaction_') || line.includes('203.0.113'))).toEqual([]);
});
